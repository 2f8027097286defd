"""What a tariff that loads still gets wrong, and what it leaves without a price."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from datetime import UTC, date, datetime
from functools import cache
from itertools import product

import phonenumbers
from phonenumbers import PhoneNumberType

from dialplan.destinations import CallClass, Dialplan
from dialplan.numbering import NumberingPlan
from dialplan.ranges import Kind
from rating.calendar import Days, band_of
from rating.editions import Edition, Price, Unpriced
from rating.lookup import UNAVAILABLE, Call, find_quote
from rating.places import SHORT, LineType, NumberKind, Places, foreign_kind, national_kind
from rating.tariffs import Tariffs

# With no ported numbers, the class of a call does not depend on its time.
_ANY_TIME = datetime(2000, 1, 1, tzinfo=UTC)
_OFTEN_UNPRICED = (Kind.PREMIUM, Kind.SPECIAL)


def faults(tariffs: Tariffs) -> list[str]:
    """The gaps and overlaps of every edition, each with the first day that has it."""
    first_days: dict[str, date] = {}
    numbering = tariffs.country.numbering
    for edition in tariffs.editions:
        for fault in (*_gaps(numbering, edition, tariffs.places), *_overlaps(edition, tariffs.places)):
            first_days.setdefault(fault, edition.starts)
    return [f"from {day}: {fault}" for fault, day in first_days.items()]


def unpriced(tariffs: Tariffs, day: date) -> list[str]:
    """What is refused or out of use on that day, and may well be meant so."""
    in_force, places, numbering = tariffs.in_force(day), tariffs.places, tariffs.country.numbering
    notes = [
        *_by_plans(
            in_force, {plan: _unpriced_premium(numbering, in_force, places, plan) for plan in in_force.plans}
        ),
        *_by_plans(
            in_force,
            {plan: _unpriced_abroad(numbering.region, in_force, places, plan) for plan in in_force.plans},
        ),
        *_by_plans(in_force, {plan: _empty_zones(in_force, plan) for plan in in_force.plans}),
    ]
    for table in (in_force.prices, in_force.short_numbers, in_force.international):
        for key, price in table.items():
            if price.amount is Unpriced.UNAVAILABLE:
                row = key if isinstance(key, str) else " ".join(key[:2])
                notes.append(f"marked unavailable: {row} ({price.source})")
    return notes + list(_places_without_numbers(in_force, places))


def _gaps(numbering: NumberingPlan, in_force: Edition, places: Places) -> Iterator[str]:
    """An ordinary national call that no row prices or refuses."""
    bands, kind = _bands(in_force), national_kind(numbering.region)
    for plan in in_force.plans:
        missing: dict[CallClass, set[str]] = {}
        for band, (call_class, network, number) in product(bands, _national_calls(numbering)):
            found = find_quote(in_force, places, Call(plan, band, call_class, network, number, kind))
            if isinstance(found, str) and found != UNAVAILABLE:
                missing.setdefault(call_class, set()).add(band)
        for call_class, when in missing.items():
            hours = "" if when == bands else f" in the band {', '.join(sorted(when))}"
            yield f"the plan {plan} has no price for some or all {call_class} calls{hours}"


def _overlaps(in_force: Edition, places: Places) -> Iterator[str]:
    """Two places with the same numbers and different prices: the second's would never apply."""
    schemes = sorted({scheme for scheme, _, _ in in_force.zones})
    for shared, names in (places.by_country | places.by_prefix).items():
        for line_type in LineType if len(names) > 1 else ():
            prices = [(name, in_force.international.get((name, line_type))) for name in names]
            tables = [[(name, row.origin, _charging(row)) for name, row in prices if row]]
            for scheme in schemes:
                zones = [(name, in_force.zones.get((scheme, name, line_type))) for name in names]
                tables.append([(name, row.origin, row.name) for name, row in zones if row])
            for (first, first_origin, wins), *others in filter(None, tables):
                for name, origin, loses in others:
                    if loses != wins:
                        yield (
                            f"{name} ({origin}) never applies to {line_type} numbers in {shared}: "
                            f"{first} ({first_origin}) has the same numbers at another price"
                        )


def _charging(price: Price) -> object:
    return replace(price, edition=date.min, source="", origin="")


def _bands(in_force: Edition) -> set[str]:
    """Those that some minute falls in. A band changes only where one starts or ends."""
    bands = in_force.bands.values()
    edges = {0, *(band.first_minute for band in bands), *(band.end_minute % (24 * 60) for band in bands)}
    return {band_of(days, minute, bands) for days in Days for minute in edges}


@cache
def _national_calls(numbering: NumberingPlan) -> list[tuple[CallClass, str, str]]:
    """The class, network and first digits of a call to each range, as a line of ours and as another's."""
    starts = (each for each in numbering.ranges.examples() if numbering.kind_of(each) not in _OFTEN_UNPRICED)
    dialplans = Dialplan(numbering), Dialplan(numbering, has_line=lambda number, at: True)
    calls = set()
    for start, dialplan in product(starts, dialplans):
        for caller_area in (numbering.area_of(start), None):
            found = dialplan.classify(start, caller_area, _ANY_TIME)
            calls.add((found.call_class, found.network, found.number))
    return sorted(calls)


@cache
def _foreign_calls(home: str) -> list[tuple[str, str, NumberKind]]:
    """Each country's fixed and mobile lines by their calling code alone, so that no city stands in for it."""
    calls = []
    for country in sorted(phonenumbers.SUPPORTED_REGIONS - {home}):
        for name, line_type in (("fixed", PhoneNumberType.FIXED_LINE), ("mobile", PhoneNumberType.MOBILE)):
            if example := phonenumbers.example_number_for_type(country, line_type):
                code = f"+{example.country_code}"
                kind = foreign_kind(code + phonenumbers.national_significant_number(example))
                calls.append((name, code, NumberKind(country, kind.line_types)))
    return calls


def _is_refused(
    in_force: Edition, places: Places, plan: str, call_class: CallClass, number: str, kind: NumberKind
) -> bool:
    calls = (Call(plan, band, call_class, "", number, kind) for band in _bands(in_force))
    return any(isinstance(find_quote(in_force, places, call), str) for call in calls)


def _unpriced_premium(numbering: NumberingPlan, in_force: Edition, places: Places, plan: str) -> list[str]:
    national = national_kind(numbering.region)
    ranges = [
        (each, national) for each in numbering.ranges.examples() if numbering.kind_of(each) is Kind.PREMIUM
    ]
    ranges += [(each, SHORT) for each in _short_premium_starts(numbering)]
    refused = [
        start for start, kind in ranges if _is_refused(in_force, places, plan, CallClass.PREMIUM, start, kind)
    ]
    return [f"no price for premium numbers: {' '.join(refused)}"] if refused else []


@cache
def _short_premium_starts(numbering: NumberingPlan) -> list[str]:
    """The shortest first digits that are a premium number's whatever follows."""
    is_premium, found = numbering.short.premium.fullmatch, list[str]()
    for start in map(str, range(10, 1000)):
        if not start.startswith(tuple(found)) and any(
            all(is_premium(start.ljust(length, digit)) for digit in "0123456789") for length in (4, 5, 6)
        ):
            found.append(start)
    return found


def _unpriced_abroad(home: str, in_force: Edition, places: Places, plan: str) -> list[str]:
    refused: dict[str, list[str]] = {}
    for name, code, kind in _foreign_calls(home):
        if _is_refused(in_force, places, plan, CallClass.INTERNATIONAL, code, kind):
            refused.setdefault(kind.country, []).append(name)
    if sum(map(len, refused.values())) == len(_foreign_calls(home)):
        return ["no price for any country"]
    countries: dict[str, list[str]] = {}
    for country, names in refused.items():
        countries.setdefault(" or ".join(names), []).append(country)
    return [
        f"no country-wide price for {names} numbers in {' '.join(each)}" for names, each in countries.items()
    ]


def _empty_zones(in_force: Edition, plan: str) -> list[str]:
    scheme = in_force.plans[plan].zone_scheme
    filled = {f"zone:{zone.name}" for (each, _, _), zone in in_force.zones.items() if each == scheme}
    priced = dict.fromkeys(
        each for name, each, _ in in_force.prices if name == plan and each.startswith("zone:")
    )
    empty = [each.removeprefix("zone:") for each in priced if each not in filled]
    return [f"prices out of use, since no place is in the zones {' '.join(empty)}"] if empty else []


def _places_without_numbers(in_force: Edition, places: Places) -> Iterator[str]:
    priced = {place for place, _ in in_force.international}
    priced |= {each.removeprefix("place:") for _, each, _ in in_force.prices if each.startswith("place:")}
    empty = [
        name
        for name, place in places.by_name.items()
        if name in priced and not (place.countries or place.prefixes)
    ]
    if empty:
        yield f"prices out of use, since these places have no numbers of their own: {', '.join(empty)}"


def _by_plans(in_force: Edition, notes: Mapping[str, Iterable[str]]) -> Iterator[str]:
    """Each note once, with the plans that it holds for."""
    plans: dict[str, list[str]] = {}
    for plan, each in notes.items():
        for note in each:
            plans.setdefault(note, []).append(plan)
    for note, some in plans.items():
        others = [plan for plan in in_force.plans if plan not in some]
        if len(others) >= len(some):
            yield f"{', '.join(some)}: {note}"
        else:
            yield f"every plan{' but ' if others else ''}{', '.join(others)}: {note}"
