"""The arithmetic of a statement: fees for a part month, charges by kind, credit, VAT and the total."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from decimal import ROUND_HALF_UP, Decimal
from enum import StrEnum
from typing import NamedTuple

from countries.currency import Percent
from dialplan.destinations import CallClass
from dialplan.numbers import MOBILE_CODES, national_code
from rating.editions import Fee, Plan
from rating.quote import FILLER, Quote

_CHANNELS_IN_A_LICENCE = 5


class Heading(StrEnum):
    """In the order of a statement."""

    MONTHLY_FEE = "monthly_fee"
    TRUNK = "trunk"
    TRUNK_CHANNELS = "trunk_channels"
    ONE_OFF_FEE = "one_off_fee"
    CONNECTION = "connection"
    ON_NET = "on_net"
    LOCAL = "local"
    LONG_DISTANCE = "long_distance"
    INTERNATIONAL = "international"
    MOBILE = "mobile"
    NON_TELEPHONE = "non_telephone"
    GREEN = "green"
    CREDIT = "credit"


_ORDER = {heading: place for place, heading in enumerate(Heading)}
_HEADINGS: dict[str, Heading] = {
    CallClass.ON_NET: Heading.ON_NET,
    CallClass.LOCAL: Heading.LOCAL,
    CallClass.LONG_DISTANCE: Heading.LONG_DISTANCE,
    CallClass.NOMADIC: Heading.LONG_DISTANCE,
    CallClass.INTERNATIONAL: Heading.INTERNATIONAL,
    CallClass.MOBILE: Heading.MOBILE,
    CallClass.GREEN: Heading.GREEN,
}
_TELEPHONE_CALLS = frozenset(_HEADINGS) - {CallClass.GREEN}


class Item(NamedTuple):
    """One row of a statement."""

    heading: Heading
    gross: Decimal
    vat_percent: Percent
    name: str = ""  # of the plan or the fee
    title: str = ""
    quantity: int = 1  # calls, or licences
    seconds: int = 0
    days: int = 0  # that a monthly fee is for

    @property
    def net(self) -> Decimal:
        """From the row's sum: the roundings of each call's own net would add up."""
        return _to_filler(self.gross * 100 / (100 + self.vat_percent))

    @property
    def vat(self) -> Decimal:
        return self.gross - self.net


class VatTotal(NamedTuple):
    vat_percent: Percent
    net: Decimal
    vat: Decimal
    gross: Decimal


class Days(NamedTuple):
    served: int
    in_month: int

    def share(self, monthly_fee: Decimal) -> Decimal:
        return _to_filler(monthly_fee * self.served / self.in_month)


# By heading and VAT rate: calls, seconds and fillér.
Usage = dict[tuple[Heading, Percent], list[int]]


def heading_of(call_class: str, number: str) -> Heading:
    if call_class == CallClass.ON_NET and national_code(number) in MOBILE_CODES:
        return Heading.MOBILE  # it ends in a mobile network, though our own
    return _HEADINGS.get(call_class, Heading.NON_TELEPHONE)


def is_listed(call_class: str, filler: int, allowance_seconds: int) -> bool:
    """Of a call that the line made. Free-to-call numbers are left out; a free on-net call is not."""
    return bool(filler or allowance_seconds) or call_class in _TELEPHONE_CALLS


def connection_filler(quote: Quote, filler: int) -> int:
    """The part of a call's charge that is its connection fee."""
    return min(int(quote.connection_fee * 100), filler)


def add_call(
    usage: Usage, heading: Heading, vat_percent: Percent, seconds: int, filler: int, connection: int
) -> None:
    sums = usage.setdefault((heading, vat_percent), [0, 0, 0])
    sums[0] += 1
    sums[1] += seconds
    sums[2] += filler - connection
    if connection:
        add_call(usage, Heading.CONNECTION, vat_percent, 0, connection, 0)


def call_items(usage: Mapping[tuple[Heading, Percent], Sequence[int]]) -> list[Item]:
    rows = sorted(usage.items(), key=lambda row: _ORDER[row[0][0]])
    return [
        Item(heading, filler * FILLER, vat_percent, quantity=calls, seconds=seconds)
        for (heading, vat_percent), (calls, seconds, filler) in rows
    ]


def plan_item(name: str, plan: Plan, days: Days) -> Item:
    return Item(
        Heading.MONTHLY_FEE,
        days.share(plan.gross_monthly_fee),
        plan.vat_percent,
        name,
        plan.name,
        days=days.served,
    )


def trunk_items(trunk: Fee, licence: Fee, channels: int, days: Days) -> list[Item]:
    licences = -(-channels // _CHANNELS_IN_A_LICENCE)

    def item(heading: Heading, fee: Fee, count: int) -> Item:
        gross = days.share(fee.amount * count)
        return Item(heading, gross, fee.vat_percent, fee.name, fee.title, count, days=days.served)

    return [item(Heading.TRUNK, trunk, 1), item(Heading.TRUNK_CHANNELS, licence, licences)]


def credit_items(fee: Item, calls: Iterable[Item]) -> Iterator[Item]:
    """A fee that is credit pays for the month's calls. It comes off at their VAT rates, the highest first."""
    left = fee.gross
    for total in vat_totals(calls):
        if used := min(left, total.gross):
            left -= used
            yield Item(Heading.CREDIT, -used, total.vat_percent)


def vat_totals(items: Iterable[Item]) -> list[VatTotal]:
    """The highest rate first."""
    sums: dict[Percent, tuple[Decimal, Decimal]] = {}
    for item in items:
        net, gross = sums.get(item.vat_percent, (0, 0))
        sums[item.vat_percent] = net + item.net, gross + item.gross
    return [
        VatTotal(rate, net, gross - net, gross) for rate, (net, gross) in sorted(sums.items(), reverse=True)
    ]


def whole_forints(amount: Decimal) -> Decimal:
    return amount.quantize(Decimal(1), ROUND_HALF_UP)


def _to_filler(amount: Decimal) -> Decimal:
    return amount.quantize(FILLER, ROUND_HALF_UP)
