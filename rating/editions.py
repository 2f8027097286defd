"""The rows of a tariff, and how each edition changes the one before it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from enum import StrEnum
from typing import NamedTuple, TypeVar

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
    vat_percent: int
    zone_scheme: str
    # False for a payphone, which takes only the free rows of the short-number and international lists.
    shared_lists: bool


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
    vat_percent: int | None = None
    # Whose short number it is.
    name: str = ""


class FeePer(StrEnum):
    ONCE = "once"
    MONTH = "month"


class Fee(NamedTuple):
    """What a subscriber pays for besides the plan and the calls."""

    name: str
    # As a statement prints it, in Hungarian.
    title: str
    amount: Decimal
    per: FeePer
    vat_percent: int
    source: str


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


def _still_priced(prices: Mapping[_Key, Price]) -> dict[_Key, Price]:
    return {key: price for key, price in prices.items() if price.amount is not Unpriced.WITHDRAWN}
