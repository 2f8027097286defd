"""One row of each tariff file to its key and value."""

from collections.abc import Callable
from datetime import date
from decimal import Decimal
from functools import lru_cache, partial
from typing import TypeVar

from countries.country import Country
from countries.currency import Percent
from rating.calendar import ALL_DAY, Band, Days
from rating.editions import Fee, FeePer, Plan, Price, Unpriced, Zone
from rating.places import LineType, Place
from rating.quote import Per
from switch.files import tariff_cells as cells
from switch.files.cells import parse_count, parse_date, parse_yes_no
from switch.files.reader import Row

_Value = TypeVar("_Value")
_PER = cells.one_of(Per)


class TariffRows:
    def __init__(self, country: Country, *, is_net: bool) -> None:
        self._country, self._is_net = country, is_net
        self._amount = partial(cells.parse_amount, country)
        self._decimal_marks: dict[str, str] = {}  # by file
        # A long price list repeats its plans and prices.
        self._price = lru_cache(4096)(partial(cells.parse_price, country))
        self._plan_or_every = lru_cache(256)(cells.parse_plan_or_every)
        self._destination = partial(cells.parse_destination, country.numbering)

    def plan(self, row: Row, edition: date) -> tuple[str, Plan]:
        name, unit_seconds = (
            row.parse("plan", cells.parse_name),
            row.parse("unit_seconds", cells.parse_seconds),
        )
        limit, usual_limit = partial(cells.parse_limit, self._country), self._country.contract.spending_limit
        plan = Plan(
            edition=edition,
            source=row.parse("source", cells.parse_text),
            name=row["name"] or row["plan"],
            monthly_fee=row.parse("monthly_fee", self._amount),
            fee_is_credit=_or(row, "fee_is_credit", parse_yes_no, False),
            first_unit_seconds=_or(row, "first_unit_seconds", cells.parse_seconds, unit_seconds),
            unit_seconds=unit_seconds,
            connection_fee=_or(row, "connection_fee", self._amount, Decimal("0.00")),
            included_minutes=_or(row, "included_minutes", parse_count, 0),
            included_calls=row.parse(
                "included_calls", partial(cells.parse_included_calls, self._country.numbering)
            ),
            max_call_seconds=row.parse("max_call_seconds", cells.parse_seconds),
            vat_percent=self._vat_percent(row),
            zone_scheme=_or(row, "zone_scheme", cells.parse_name, ""),
            shared_lists=_or(row, "shared_lists", parse_yes_no, True),
            spending_limit=_or(row, "spending_limit", limit, usual_limit),
            is_net=_or(row, "net", parse_yes_no, self._is_net),
        )
        if bool(plan.included_minutes) != bool(plan.included_calls):
            raise row.error("included_calls", "included_minutes and included_calls go together")
        return name, plan

    def price(self, row: Row, edition: date) -> Price:
        per = _or(row, "per", _PER, Per.MINUTE)
        for column in ("first_pulse", "pulse_seconds"):
            if row[column] and per is not Per.PULSE:
                raise row.error(column, "only a price per pulse has this")
        return Price(
            edition=edition,
            source=row.parse("source", cells.parse_text),
            origin=row.origin,
            amount=self._price_in(row),
            per=per,
            first_pulse=_or(row, "first_pulse", self._amount, None),
            pulse_ms=row.parse("pulse_seconds", cells.parse_pulse_ms) if per is Per.PULSE else 0,
            connection_fee=_or(row, "connection_fee", self._amount, None),
            vat_percent=_or(row, "vat_percent", cells.parse_percent, None),
            name=row["name"],
            is_net=_or(row, "net", parse_yes_no, self._is_net),
        )

    def price_key(self, row: Row) -> tuple[str, str, str]:
        return (
            row.parse("plan", self._plan_or_every),
            row.parse("destination", self._destination),
            _or(row, "band", cells.parse_name, ALL_DAY),
        )

    def short_number(self, row: Row) -> str:
        return row.parse("number", partial(cells.parse_short_number, self._country.numbering))

    def place_and_line_type(self, row: Row) -> tuple[str, LineType]:
        return row.parse("place", cells.parse_text), row.parse("line_type", cells.one_of(LineType))

    def zone(self, row: Row) -> tuple[tuple[str, str, LineType], Zone]:
        key = row.parse("scheme", cells.parse_name), *self.place_and_line_type(row)
        return key, Zone(row.parse("zone", cells.parse_name), row.origin, row["source"])

    def band(self, row: Row) -> tuple[tuple[str, Days], Band]:
        band = Band(
            row.parse("band", cells.parse_name),
            row.parse("days", cells.one_of(Days)),
            row.parse("from", cells.parse_minute_of_day),
            row.parse("until", cells.parse_minute_of_day),
            row.origin,
            row["source"],
        )
        if band.end_minute <= band.first_minute:
            raise row.error("until", "a band ends after it starts, on the same day")
        return (band.name, band.days), band

    def fee(self, row: Row) -> tuple[str, Fee | None]:
        name, amount = row.parse("fee", cells.parse_name), row.parse("price", self._price)
        if isinstance(amount, Unpriced):
            return name, None
        return name, Fee(
            name,
            row.parse("title", cells.parse_text),
            amount,
            row.parse("per", cells.one_of(FeePer)),
            self._vat_percent(row),
            row.parse("source", cells.parse_text),
            _or(row, "net", parse_yes_no, self._is_net),
        )

    def place(self, row: Row) -> tuple[str, Place]:
        name = row.parse("place", cells.parse_text)
        countries = row.parse("countries", cells.parse_countries)
        return name, Place(name, countries, row.parse("prefixes", cells.parse_prefixes))

    def working_day(self, row: Row) -> tuple[date, bool]:
        return row.parse("date", parse_date), row.parse("working", parse_yes_no)

    def _price_in(self, row: Row) -> Decimal | Unpriced:
        """Below a price such as 0.015, one such as 1.125 is in no doubt."""
        text = row["price"]
        if text.startswith(("0.", "0,")):
            self._decimal_marks[row.file] = text[1]
        elif text[-4:-3] == self._decimal_marks.get(row.file) and self._country.currency.decimals:
            return row.parse("price", lambda text: self._price(text + "0" if text[-3:].isdigit() else text))
        return row.parse("price", self._price)

    def _vat_percent(self, row: Row) -> Percent:
        if row["vat_percent"]:
            return row.parse("vat_percent", cells.parse_percent)
        if not self._country.vat_rates:
            raise row.error("vat_percent", f"it needs a value, as no rate is known for {self._country.name}")
        return self._country.vat_rates[0]


def _or(row: Row, column: str, parser: Callable[[str], _Value], default: _Value) -> _Value:
    return row.parse(column, parser) if row[column] else default
