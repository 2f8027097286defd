"""A currency, and the precision of prices and charges in any."""

from decimal import ROUND_HALF_UP, Decimal
from typing import NamedTuple

PRICE_DECIMALS = 6
CHARGE_DECIMALS = 4  # at most; also of any amount in the store
VAT_DECIMALS = 3
# A whole rate is an int, as JSON has always shown it.
Percent = int | Decimal
_HUNDREDTH = Decimal("0.01")


class Currency(NamedTuple):
    code: str  # ISO 4217
    decimals: int  # of a total: 0 for the yen and the forint
    unit: str  # after an amount, in text for the operator

    def total(self, amount: Decimal) -> Decimal:
        return rounded(amount, self.decimals)

    def text(self, amount: Decimal | str) -> str:
        return f"{amount if isinstance(amount, str) else format(amount, 'f')} {self.unit}"


def rounded(amount: Decimal, decimals: int) -> Decimal:
    return amount.quantize(Decimal(1).scaleb(-decimals), ROUND_HALF_UP)


def decimals_of(amount: Decimal) -> int:
    """How many it needs."""
    exponent = amount.normalize().as_tuple().exponent
    assert isinstance(exponent, int)
    return max(0, -exponent)


def plain(amount: Decimal) -> Decimal:
    """With two decimals, or as many more as it needs."""
    hundredths = amount.quantize(_HUNDREDTH)
    return hundredths if hundredths == amount else amount.normalize()


def as_percent(rate: Decimal) -> Percent:
    return int(rate) if rate == int(rate) else rate.normalize()
