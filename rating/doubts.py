"""Price rows that load and keep their meaning, but may not be what their writer meant."""

from collections.abc import Collection
from datetime import date
from typing import NamedTuple

from dialplan.numbering import NumberingPlan
from dialplan.numbers import is_short
from rating.prefixes import likely_meant, looks_north_american, starts_a_number
from rating.tariffs import Tariffs


class Doubt(NamedTuple):
    cause: str
    remedy: str


def doubts(tariffs: Tariffs, day: date) -> list[Doubt]:
    """Of the rows in force on that day or later: one that is withdrawn by then needs no fix."""
    first = tariffs.in_force(day).starts
    rows = {
        (price.origin, destination.removeprefix("prefix:")): edition
        for edition in tariffs.editions
        if edition.starts >= first
        for (_, destination, _), price in edition.prices.items()
        if destination.startswith("prefix:")
    }
    return [
        Doubt(f"{origin}: prefix:{prefix} {doubt.cause}", doubt.remedy)
        for (origin, prefix), edition in rows.items()
        if (doubt := _doubt(tariffs.country.numbering, prefix, edition.short_numbers))
    ]


def _doubt(numbering: NumberingPlan, prefix: str, listed: Collection[str]) -> Doubt | None:
    if not starts_a_number(numbering, prefix):
        meant = likely_meant(numbering, prefix) or [
            each for each in [prefix.lstrip("+")] if starts_a_number(numbering, each)
        ]
        remedy = f"You may mean prefix:{meant[0]}" if meant else "Mend or remove the row"
        return Doubt("matches no number", remedy)
    if not is_short(prefix):
        return None
    if prefix == "1":
        return Doubt(
            "prices every short number that starts with 1, and no call to +1",
            f"Write prefix:+1 for North America, or prefix:{numbering.prefix}1 for calls at home",
        )
    if prefix in numbering.emergency_numbers:
        return Doubt(f"does not price {prefix}, as emergency calls are always free", "Remove the row")
    if looks_north_american(numbering, prefix, listed):
        return Doubt(
            f"prices short numbers, though none that is listed starts so, and no call to +{prefix}",
            f"Write prefix:+{prefix} for calls abroad, or list the short number in short-numbers.csv",
        )
    return None
