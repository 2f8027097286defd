"""Money as the store holds it. lua/prelude.lua is the other side of this.

A total is text, in hundredths of the currency, with up to two decimals of its own: "600" is 6.00, and
"12.34" is 0.1234. What live calls have cost is in sixtieths of that, as prices are by the minute.
"""

from decimal import ROUND_DOWN, Decimal
from functools import lru_cache

from countries.currency import CHARGE_DECIMALS, decimals_of, plain
from rating.quote import TICKS_PER_UNIT, Meter

_TICKS_IN_A_SIXTIETH = TICKS_PER_UNIT // 6000


def load_amount(stored: str) -> Decimal:
    return plain(Decimal(stored).scaleb(-2))


def dump_amount(amount: Decimal) -> str:
    assert decimals_of(amount) <= CHARGE_DECIMALS
    return f"{amount.scaleb(2).normalize():f}"


def load_live(stored: str, decimals: int) -> Decimal:
    return plain((Decimal(stored) / 6000).quantize(Decimal(1).scaleb(-max(2, decimals)), ROUND_DOWN))


@lru_cache(maxsize=16384)
def split_meter(meter: Meter) -> tuple[tuple[int, ...], tuple[int, ...]]:
    """In whole sixtieths, and any ticks left over. A script's doubles hold each part exactly."""
    wholes, rests = zip(*(divmod(each, _TICKS_IN_A_SIXTIETH) for each in meter[::2]), strict=True)
    return (wholes[0], meter.first_unit_ms, wholes[1], meter.unit_ms, wholes[2]), rests if any(rests) else ()
