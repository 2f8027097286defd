"""The price of one call, fixed at its start, and its charge for any length."""

from dataclasses import dataclass
from decimal import Decimal
from enum import StrEnum
from functools import lru_cache
from typing import NamedTuple

from countries.currency import CHARGE_DECIMALS, PRICE_DECIMALS, VAT_DECIMALS, Percent

# So fine that one second at any minute price, with any VAT added, is a whole number of ticks.
TICKS_PER_UNIT: int = 60 * 10 ** (PRICE_DECIMALS + 2 + VAT_DECIMALS)
_STEPS = [Decimal(1).scaleb(-decimals) for decimals in range(CHARGE_DECIMALS + 1)]


class Per(StrEnum):
    MINUTE = "minute"
    CALL = "call"
    PULSE = "pulse"


class Charge(NamedTuple):
    billed_seconds: int
    gross: Decimal
    net: Decimal
    vat: Decimal
    allowance_seconds: int


class Meter(NamedTuple):
    """An answered call costs `call_ticks` plus each unit that it starts.

    Integers only, so that a store script can repeat the sum for a live call.
    """

    call_ticks: int
    first_unit_ms: int
    first_unit_ticks: int
    unit_ms: int
    unit_ticks: int

    def units_started(self, ms: int) -> int:
        return 1 + max(0, -((self.first_unit_ms - ms) // self.unit_ms)) if ms else 0

    def units_within(self, ms: int) -> int:
        return 1 + (ms - self.first_unit_ms) // self.unit_ms if ms >= self.first_unit_ms else 0

    def seconds(self, units: int) -> int:
        return (self.first_unit_ms + (units - 1) * self.unit_ms + 999) // 1000 if units else 0

    def ticks(self, units: int) -> int:
        return self.first_unit_ticks + (units - 1) * self.unit_ticks if units else 0


@dataclass(frozen=True, slots=True)
class Quote:
    plan: str
    edition: str
    band: str
    source: str
    # The row that set the price, such as "mobile" or "Alaszka any".
    item: str
    unit_price: Decimal  # gross
    per: Per
    meter: Meter
    vat_percent: Percent
    uses_allowance: bool = False
    decimals: int = 2  # of the charge
    # The plan's, for a line that has none of its own.
    spending_limit: Decimal | None = None
    max_call_seconds: int = 0

    @property
    def connection_fee(self) -> Decimal:
        fee = Decimal(self.meter.call_ticks) / TICKS_PER_UNIT
        return fee - self.unit_price if self.per is Per.CALL else fee

    @property
    def is_free(self) -> bool:
        return not (self.meter.call_ticks or self.meter.first_unit_ticks or self.meter.unit_ticks)

    def charge(self, seconds: int, allowance_left: int = 0) -> Charge:
        """`allowance_left` is the line's unused included time in seconds. It pays for whole units."""
        if seconds < 0:
            raise ValueError("a call cannot last less than 0 seconds")
        allowance = allowance_left if self.uses_allowance else 0
        return _charge(self.meter, self.vat_percent, self.decimals, seconds, allowance)


def in_ticks(amount: Decimal) -> int:
    return int(amount * TICKS_PER_UNIT)


def timed_meter(call_ticks: int, minute_ticks: int, first_seconds: int, unit_seconds: int) -> Meter:
    second = minute_ticks // 60
    return Meter(
        call_ticks, first_seconds * 1000, second * first_seconds, unit_seconds * 1000, second * unit_seconds
    )


# Most calls share a few prices and last a few minutes.
@lru_cache(maxsize=16384)
def _charge(meter: Meter, vat_percent: Percent, decimals: int, seconds: int, allowance_left: int) -> Charge:
    units = meter.units_started(seconds * 1000)
    included = min(units, meter.units_within(allowance_left * 1000))
    ticks = meter.call_ticks + meter.ticks(units) - meter.ticks(included) if units else 0
    gross = _half_up(ticks * 10**decimals, TICKS_PER_UNIT)
    vat, per = vat_percent.as_integer_ratio()
    net = _half_up(gross * 100 * per, 100 * per + vat)
    step = _STEPS[decimals]
    return Charge(
        meter.seconds(units), gross * step, net * step, (gross - net) * step, meter.seconds(included)
    )


def _half_up(numerator: int, denominator: int) -> int:
    return (2 * numerator + denominator) // (2 * denominator)
