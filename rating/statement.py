"""The arithmetic of a statement: fees for a part month, charges by kind, credit, VAT and the total."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from decimal import ROUND_HALF_UP, Decimal
from enum import StrEnum
from typing import NamedTuple

from countries.currency import Currency, Percent, rounded
from dialplan.destinations import CallClass
from dialplan.numbering import NumberingPlan
from dialplan.ranges import Kind
from rating.editions import Fee, Plan
from rating.quote import Quote

NOTHING = Decimal("0.00")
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
    gross: Decimal  # its net and VAT get as many decimals as this is written with
    vat_percent: Percent
    name: str = ""  # of the plan or the fee
    title: str = ""
    quantity: int = 1  # calls, or licences
    seconds: int = 0
    days: int = 0  # that a monthly fee is for

    @property
    def net(self) -> Decimal:
        """From the row's sum: the roundings of each call's own net would add up."""
        return net_of(self.gross, self.vat_percent)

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

    def share(self, monthly_fee: Decimal, currency: Currency) -> Decimal:
        return rounded(monthly_fee * self.served / self.in_month, fee_decimals(currency))


@dataclass(slots=True)
class Sums:
    calls: int = 0
    seconds: int = 0
    gross: Decimal = NOTHING


Usage = dict[tuple[Heading, Percent], Sums]


def fee_decimals(currency: Currency) -> int:
    """Also the fewest that a row has."""
    return max(2, currency.decimals)


def written_decimals(amount: Decimal) -> int:
    """With its last zeros. Raises ValueError if it is no number."""
    return max(0, -int(amount.as_tuple().exponent))


def net_of(gross: Decimal, vat_percent: Percent) -> Decimal:
    return (gross * 100 / (100 + vat_percent)).quantize(gross, ROUND_HALF_UP)


def heading_of(numbering: NumberingPlan, call_class: str, number: str) -> Heading:
    if call_class == CallClass.ON_NET and numbering.kind_of(number) is Kind.MOBILE:
        return Heading.MOBILE  # it ends in a mobile network, though our own
    return _HEADINGS.get(call_class, Heading.NON_TELEPHONE)


def is_listed(call_class: str, charge: Decimal, allowance_seconds: int) -> bool:
    """Of a call that the line made. Free-to-call numbers are left out; a free on-net call is not."""
    return bool(charge or allowance_seconds) or call_class in _TELEPHONE_CALLS


def connection_part(quote: Quote, charge: Decimal) -> Decimal:
    """The part of a call's charge that is its connection fee, no finer than a row or the charge."""
    if not quote.meter.call_ticks:
        return NOTHING
    return min(quote.connection_fee.quantize(charge + NOTHING, ROUND_HALF_UP), charge)


def add_call(
    usage: Usage, heading: Heading, vat_percent: Percent, seconds: int, charge: Decimal, connection: Decimal
) -> None:
    if (sums := usage.get((heading, vat_percent))) is None:
        sums = usage[heading, vat_percent] = Sums()
    sums.calls += 1
    sums.seconds += seconds
    sums.gross += charge - connection
    if connection:
        add_call(usage, Heading.CONNECTION, vat_percent, 0, connection, NOTHING)


def call_items(usage: Usage) -> list[Item]:
    rows = sorted(usage.items(), key=lambda row: _ORDER[row[0][0]])
    return [
        Item(heading, sums.gross, vat_percent, quantity=sums.calls, seconds=sums.seconds)
        for (heading, vat_percent), sums in rows
    ]


def plan_item(name: str, plan: Plan, days: Days, currency: Currency) -> Item:
    return Item(
        Heading.MONTHLY_FEE,
        days.share(plan.gross_monthly_fee, currency),
        plan.vat_percent,
        name,
        plan.name,
        days=days.served,
    )


def trunk_items(trunk: Fee, licence: Fee, channels: int, days: Days, currency: Currency) -> list[Item]:
    licences = -(-channels // _CHANNELS_IN_A_LICENCE)

    def item(heading: Heading, fee: Fee, count: int) -> Item:
        gross = days.share(fee.amount * count, currency)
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


def json_percent(rate: Percent) -> float:
    """A number in JSON, where a Decimal would be text. Its few digits survive a float."""
    return rate if isinstance(rate, int) else float(rate)
