"""The tariff in force as plain rows, in the words of its files, and what differs between two listings."""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from countries.currency import plain
from rating.calendar import ALL_DAY
from rating.editions import EVERY_PLAN, Plan, Price
from rating.tariffs import Tariffs

Cells = dict[str, str]
# Rows by table.
Listing = dict[str, list[Cells]]

_KEYS = {
    "plans": ("plan",),
    "prices": ("plan", "destination", "band"),
    "bands": ("band", "days"),
    "fees": ("fee",),
    "short-numbers": ("number",),
    "international": ("place", "line_type"),
    "zones": ("scheme", "place", "line_type"),
    "places": ("place",),
    "calendar": ("date",),
}
# An edition restates many rows under a new source or spelling. That changes no charge.
_LABELS = ("source", "name", "title")


class Change(NamedTuple):
    table: str
    key: str
    # None where the row is not in force.
    before: Cells | None
    after: Cells | None

    @property
    def columns(self) -> list[str]:
        """Those that differ, other than the key and the labels."""
        before, after = self.before or {}, self.after or {}
        ignored = (*_KEYS[self.table], *_LABELS)
        return [
            each
            for each in before | after
            if each not in ignored and _meaning(before, each) != _meaning(after, each)
        ]


def _meaning(row: Cells, column: str) -> str:
    return "" if (column, row.get(column)) == ("net", "no") else row.get(column, "")


def listing(tariffs: Tariffs, day: date) -> Listing:
    tables = _tables(tariffs, day)
    priced = [row for rows in tables.values() for row in rows if "net" in row]
    if any(row["net"] for row in priced):  # else the others would load again as net
        for row in priced:
            row["net"] = row["net"] or "no"
    return tables


def _tables(tariffs: Tariffs, day: date) -> Listing:
    rows = tariffs.in_force(day)
    return {
        "plans": [_plan(name, plan) for name, plan in rows.plans.items()],
        "prices": [
            _cells(plan=plan, destination=destination, band=band) | _price(price)
            for (plan, destination, band), price in sorted(rows.prices.items(), key=lambda row: row[0][0])
        ],
        "bands": [
            _cells(band=band.name, days=band.days)
            | {"from": _clock(band.first_minute), "until": _clock(band.end_minute), "source": band.source}
            for band in rows.bands.values()
        ],
        "fees": [
            _cells(
                fee=fee.name,
                title=fee.title,
                price=fee.price,
                net=fee.is_net or None,
                per=fee.per,
                vat_percent=fee.vat_percent,
                source=fee.source,
            )
            for fee in rows.fees.values()
            if fee
        ],
        "short-numbers": [
            _cells(number=number) | _price(price) | _cells(name=price.name)
            for number, price in sorted(rows.short_numbers.items())
        ],
        "international": [
            _cells(place=place, line_type=line_type) | _price(price)
            for (place, line_type), price in rows.international.items()
        ],
        "zones": [
            _cells(scheme=scheme, place=place, line_type=line_type, zone=zone.name, source=zone.source)
            for (scheme, place, line_type), zone in rows.zones.items()
        ],
        "places": [
            _cells(place=name, countries=" ".join(place.countries), prefixes=" ".join(place.prefixes))
            for name, place in tariffs.places.by_name.items()
        ],
        "calendar": [
            _cells(date=each, working=working) for each, working in sorted(tariffs.working_days.items())
        ],
    }


def plan_listing(tariffs: Tariffs, plan: str, day: date) -> Listing:
    """Without the lists that all plans share. Raises NoPriceError if the plan is not in force."""
    terms = tariffs.in_force(day).plans.get(plan)
    if terms is None:
        raise tariffs.no_plan(plan, day)
    whole = listing(tariffs, day)
    prices = [row for row in whole["prices"] if row["plan"] in (plan, EVERY_PLAN)]
    bands = {row["band"] for row in prices}
    return {
        "plans": [_plan(plan, terms)],
        "prices": prices,
        "bands": whole["bands"] if bands - {ALL_DAY} else [],
        "zones": [row for row in whole["zones"] if row["scheme"] == terms.zone_scheme],
    }


def changes(before: Listing, after: Listing) -> Iterator[Change]:
    for table, columns in _KEYS.items():
        old, new = (
            {" ".join(row[each] for each in columns): row for row in side[table]} for side in (before, after)
        )
        for key in old | new:
            change = Change(table, key, old.get(key), new.get(key))
            if change.before is None or change.after is None or change.columns:
                yield change


def overrides(packaged: Tariffs, own: Tariffs) -> Iterator[tuple[date, Change]]:
    """How `own` differs from `packaged`, each difference on the first day that it holds."""
    earlier: dict[tuple[str, str], Change] = {}
    for edition in own.editions:
        day = edition.starts
        old, new = listing(packaged, day), listing(own, day)
        current = {(change.table, change.key): change for change in changes(old, new)}
        for key, change in current.items():
            if key not in earlier or earlier[key].after != change.after:
                yield day, change
        earlier = current


def _plan(name: str, plan: Plan) -> Cells:
    return _cells(
        plan=name,
        name=plan.name,
        monthly_fee=plan.monthly_fee,
        fee_is_credit=plan.fee_is_credit,
        first_unit_seconds=plan.first_unit_seconds,
        unit_seconds=plan.unit_seconds,
        connection_fee=plan.connection_fee,
        included_minutes=plan.included_minutes,
        included_calls=" ".join(sorted(plan.included_calls)),
        max_call_seconds=plan.max_call_seconds,
        vat_percent=plan.vat_percent,
        zone_scheme=plan.zone_scheme,
        shared_lists=plan.shared_lists,
        spending_limit="none" if plan.spending_limit is None else plain(plan.spending_limit),
        net=plan.is_net or None,
        source=plan.source,
    )


def _price(price: Price) -> Cells:
    return _cells(
        price=price.amount,
        net=price.is_net or None,
        per=price.per,
        first_pulse=price.first_pulse,
        pulse_seconds=Decimal(price.pulse_ms) / 1000 if price.pulse_ms else None,
        connection_fee=price.connection_fee,
        vat_percent=price.vat_percent,
        source=price.source,
    )


def _cells(**values: object) -> Cells:
    return {column: _text(value) for column, value in values.items()}


def _text(value: object) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, Decimal):
        return f"{value:f}"
    return "" if value is None else str(value)


def _clock(minute: int) -> str:
    return f"{minute // 60:02}:{minute % 60:02}"
