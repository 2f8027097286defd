"""Which row of the edition in force prices a call, and the quote that it gives."""

from collections.abc import Iterator
from decimal import Decimal
from typing import NamedTuple

from countries.currency import Percent
from dialplan.destinations import CallClass
from dialplan.numbers import is_short
from rating.calendar import ALL_DAY
from rating.editions import EVERY_PLAN, Edition, Plan, Price, Unpriced, gross
from rating.places import LineType, NumberKind, Places
from rating.quote import Meter, Per, Quote, in_ticks, timed_meter

UNAVAILABLE = "the price list marks this destination as unavailable"

_Names = list[tuple[str, LineType]]


class Call(NamedTuple):
    """All that a price depends on within one edition."""

    plan: str
    band: str
    call_class: CallClass
    network: str
    # A short number, or at least as much of any other as a prefix in the tariff names.
    number: str
    kind: NumberKind


class _Match(NamedTuple):
    item: str
    band: str
    price: Price


def find_quote(in_force: Edition, places: Places, call: Call, decimals: int = 2) -> Quote | str:
    """The quote, or the reason why there is none."""
    plan = in_force.plans[call.plan]
    match = next(_matches(in_force, plan, call, places.names_for(call.number, call.kind)), None)
    if match is None:
        return f"no price for {_describe(call)}"
    price = match.price
    if isinstance(price.amount, Unpriced):
        return UNAVAILABLE
    vat_percent = plan.vat_percent if price.vat_percent is None else price.vat_percent
    amount = gross(price.amount, vat_percent, is_net=price.is_net)
    return Quote(
        plan=call.plan,
        edition=max(plan.edition, price.edition).isoformat(),
        band=match.band,
        source=price.source,
        item=match.item,
        unit_price=amount,
        per=price.per,
        meter=_meter(plan, price, amount, vat_percent),
        vat_percent=vat_percent,
        uses_allowance=price.per is Per.MINUTE and price.amount > 0 and _is_included(plan, call),
        decimals=decimals,
        spending_limit=plan.spending_limit,
        max_call_seconds=plan.max_call_seconds,
    )


def _matches(in_force: Edition, plan: Plan, call: Call, names: _Names) -> Iterator[_Match]:
    """Every row that fits, best first. The bare class comes last, which makes it the fallback."""

    def plan_rows(destination: str) -> Iterator[_Match]:
        for name in (call.plan, EVERY_PLAN):
            for band in (call.band, ALL_DAY):
                if price := in_force.prices.get((name, destination, band)):
                    yield _Match(destination, band, price)

    for end in range(len(call.number), 0, -1):
        yield from plan_rows(f"prefix:{call.number[:end]}")
    for place, line_type in names:
        yield from plan_rows(f"place:{place}")
        zone = in_force.zones.get((plan.zone_scheme, place, line_type))
        # A zone prices the distance to an area, which a call within that area does not cover.
        if zone and call.call_class is not CallClass.LOCAL:
            yield from plan_rows(f"zone:{zone.name}")
    for match in _shared_rows(in_force, call, names):
        if plan.shared_lists or match.price.amount == 0:
            yield match
    yield from plan_rows(f"{call.call_class}:{call.network}")
    yield from plan_rows(call.call_class)


def _shared_rows(in_force: Edition, call: Call, names: _Names) -> Iterator[_Match]:
    for pattern in _short_patterns(call.number):
        if price := in_force.short_numbers.get(pattern):
            yield _Match(pattern, ALL_DAY, price)
    for place, line_type in names:
        if price := in_force.international.get((place, line_type)):
            yield _Match(f"{place} {line_type}", ALL_DAY, price)


def _short_patterns(number: str) -> list[str]:
    """1204, 120x, 12xx, 1xxx."""
    if not is_short(number):
        return []
    return [number[:end].ljust(len(number), "x") for end in range(len(number), 0, -1)]


def _is_included(plan: Plan, call: Call) -> bool:
    return not plan.included_calls.isdisjoint([call.call_class, *_short_patterns(call.number)])


def _meter(plan: Plan, price: Price, amount: Decimal, vat_percent: Percent) -> Meter:
    """`amount` is the gross price."""
    ticks, fee = in_ticks(amount), 0
    if price.connection_fee is not None:
        fee = in_ticks(gross(price.connection_fee, vat_percent, is_net=price.is_net))
    elif amount and price.per is not Per.CALL:
        # The plan's fee must not make a free number cost money, nor add to a per-call price.
        fee = in_ticks(gross(plan.connection_fee, vat_percent, is_net=plan.is_net))
    match price.per:
        case Per.CALL:
            return Meter(fee + ticks, 1000, 0, 1000, 0)
        case Per.PULSE:
            own = price.first_pulse
            first = ticks if own is None else in_ticks(gross(own, vat_percent, is_net=price.is_net))
            return Meter(fee, price.pulse_ms, first, price.pulse_ms, ticks)
        case Per.MINUTE:
            return timed_meter(fee, ticks, plan.first_unit_seconds, plan.unit_seconds)


def _describe(call: Call) -> str:
    if is_short(call.number):
        return f"the short number {call.number}"
    if call.call_class is CallClass.INTERNATIONAL:
        return str(call.kind)
    return f"{call.call_class} numbers on this plan"
