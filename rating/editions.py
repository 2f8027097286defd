"""The rows of a tariff, and how each edition changes the one before it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from enum import StrEnum
from typing import NamedTuple, TypeVar

from countries.currency import Percent, plain
from rating.calendar import Band, Days
from rating.places import LineType
from rating.quote import Per

EVERY_PLAN = "*"

_Key = TypeVar("_Key")


class Unpriced(StrEnum):
    # The row is gone, and a less specific one may price the call.
    WITHDRAWN = "withdrawn"
    # The call is refused, whatever else could price it.
    UNAVAILABLE = "unavailable"


@dataclass(frozen=True, slots=True)
class Plan:
    edition: date
    source: str
    name: str
    monthly_fee: Decimal
    fee_is_credit: bool
    first_unit_seconds: int
    unit_seconds: int
    connection_fee: Decimal
    included_minutes: int
    # Call classes, and short numbers such as "12xx".
    included_calls: frozenset[str]
    max_call_seconds: int
    vat_percent: Percent
    zone_scheme: str
    # False for a payphone, which takes only the free rows of the short-number and international lists.
    shared_lists: bool
    spending_limit: Decimal | None  # of a line that has none of its own; always gross
    is_net: bool = False  # its fees are written without VAT

    @property
    def gross_monthly_fee(self) -> Decimal:
        return gross(self.monthly_fee, self.vat_percent, is_net=self.is_net)


@dataclass(frozen=True, slots=True)
class Price:
    edition: date
    source: str
    origin: str
    amount: Decimal | Unpriced
    per: Per = Per.MINUTE
    first_pulse: Decimal | None = None
    pulse_ms: int = 0
    # None leaves these two to the plan.
    connection_fee: Decimal | None = None
    vat_percent: Percent | None = None
    # Whose short number it is.
    name: str = ""
    is_net: bool = False


class FeePer(StrEnum):
    ONCE = "once"
    MONTH = "month"


class Fee(NamedTuple):
    """What a subscriber pays for besides the plan and the calls."""

    name: str
    # As a statement prints it.
    title: str
    price: Decimal
    per: FeePer
    vat_percent: Percent
    source: str
    is_net: bool = False

    @property
    def amount(self) -> Decimal:
        """Gross, and not rounded."""
        return gross(self.price, self.vat_percent, is_net=self.is_net)


class Zone(NamedTuple):
    name: str
    origin: str
    source: str


@dataclass(frozen=True, slots=True)
class Edition:
    """Rows by their keys: either one edition's changes or, after `over`, all that is in force."""

    starts: date
    plans: dict[str, Plan] = field(default_factory=dict)
    # By plan, destination and band.
    prices: dict[tuple[str, str, str], Price] = field(default_factory=dict)
    short_numbers: dict[str, Price] = field(default_factory=dict)
    international: dict[tuple[str, LineType], Price] = field(default_factory=dict)
    # By scheme, place and line type.
    zones: dict[tuple[str, str, LineType], Zone] = field(default_factory=dict)
    bands: dict[tuple[str, Days], Band] = field(default_factory=dict)
    # None withdraws a fee.
    fees: dict[str, Fee | None] = field(default_factory=dict)

    def over(self, earlier: "Edition") -> "Edition":
        return Edition(
            self.starts,
            earlier.plans | self.plans,
            _still_priced(earlier.prices | self.prices),
            _still_priced(earlier.short_numbers | self.short_numbers),
            _still_priced(earlier.international | self.international),
            earlier.zones | self.zones,
            earlier.bands | self.bands,
            earlier.fees | self.fees,
        )


def gross(amount: Decimal, vat_percent: Percent, *, is_net: bool) -> Decimal:
    return plain(amount * (100 + vat_percent) / 100) if is_net else amount


def _still_priced(prices: Mapping[_Key, Price]) -> dict[_Key, Price]:
    return {key: price for key, price in prices.items() if price.amount is not Unpriced.WITHDRAWN}
