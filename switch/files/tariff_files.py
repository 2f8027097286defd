"""The packaged tariff files, and an operator's own on top of them, to a `Tariffs`."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from datetime import date
from decimal import Decimal
from difflib import get_close_matches
from itertools import islice
from pathlib import Path
from typing import TypeVar

import rating
from rating.calendar import ALL_DAY, Band, Days
from rating.editions import Edition, Fee, FeePer, Plan, Price, Unpriced, Zone
from rating.places import LineType, Place
from rating.quote import Per
from rating.tariffs import TariffError, Tariffs
from switch.config.excess import too_many
from switch.errors import OperatorError
from switch.files import limits
from switch.files import tariff_cells as cells
from switch.files.cells import parse_count, parse_date, parse_yes_no
from switch.files.reader import Row, read_table

_Key = TypeVar("_Key")
_Value = TypeVar("_Value")

PACKAGED = Path(rating.__file__).parent / "data"

_SUFFIXES = (".csv", ".xlsx")
_PRICE_COLUMNS = ("per", "first_pulse", "pulse_seconds", "connection_fee", "vat_percent")
# Every table's required and optional columns. Any table may also have a note.
_SHARED_TABLES = {
    "places": (("place",), ("countries", "prefixes")),
    "calendar": (("date", "working"), ()),
}
_EDITION_TABLES = {
    "plans": (
        ("plan", "monthly_fee", "unit_seconds", "max_call_seconds", "vat_percent", "source"),
        (
            *("name", "fee_is_credit", "first_unit_seconds", "connection_fee"),
            *("included_minutes", "included_calls", "zone_scheme", "shared_lists"),
        ),
    ),
    "prices": (("plan", "destination", "price", "source"), ("band", *_PRICE_COLUMNS)),
    "short-numbers": (("number", "price", "source"), ("name", *_PRICE_COLUMNS)),
    "international": (("place", "line_type", "price", "source"), _PRICE_COLUMNS),
    "zones": (("scheme", "place", "line_type", "zone"), ("source",)),
    "bands": (("band", "days", "from", "until"), ("source",)),
    "fees": (("fee", "title", "price", "per", "vat_percent", "source"), ()),
}


class TariffFileError(TariffError, OperatorError):
    """Bad tariff data, shown to the operator like any other bad file."""


def load_tariffs(operator_dir: Path | None = None) -> Tariffs:
    tariffs, faults = read_tariffs(operator_dir)
    if tariffs is None:
        raise TariffFileError(faults[0])
    return tariffs


class _Reading:
    def __init__(self) -> None:
        self.faults: list[str] = []
        self.rows = 0

    @contextmanager
    def noting(self) -> Iterator[None]:
        try:
            yield
        except (OperatorError, TariffError) as error:
            self.faults.append(str(error))
        except OSError as error:
            self.faults.append(f"{error.filename}: {error.strerror}")


def read_tariffs(operator_dir: Path | None) -> tuple[Tariffs | None, list[str]]:
    """The tariffs, or else each misplaced file and the first fault of each bad one."""
    reading = _Reading()
    editions: list[Edition] = []
    places: dict[str, Place] = {}
    working_days: dict[date, bool] = {}
    for root in (PACKAGED,) if operator_dir is None else (PACKAGED, operator_dir):
        folder = _Folder(root, _SHARED_TABLES, reading)
        places |= folder.read("places", _place)
        working_days |= folder.read("calendar", _working_day)
        for path in folder.folders:
            with reading.noting():
                editions.append(_edition(path, reading))
    # With a file left out, the checks between files would report faults that are not there.
    if not reading.faults:
        with reading.noting():
            if _rows_in_force(editions) > limits.TARIFF_ROWS_IN_FORCE:
                cause = too_many("rows in force, summed over the editions", limits.TARIFF_ROWS_IN_FORCE)
                raise OperatorError(f"{operator_dir}: {cause}")
            return Tariffs(editions, places.values(), working_days), []
    return None, reading.faults


def _rows_in_force(editions: Sequence[Edition]) -> int:
    keys: set[tuple[int, object]] = set()
    total = 0
    for each in sorted(editions, key=lambda edition: edition.starts):
        tables: list[Iterable[object]] = [each.plans, each.prices, each.short_numbers]
        tables += [each.international, each.zones, each.fees]
        keys.update((index, key) for index, table in enumerate(tables) for key in table)
        total += len(keys)
    return total


class _Folder:
    def __init__(
        self, path: Path, tables: Mapping[str, tuple[Sequence[str], Sequence[str]]], reading: _Reading
    ) -> None:
        self.folders: list[Path] = []
        self._tables = tables
        self._reading = reading
        self._files: dict[str, Path] = {}
        with reading.noting():
            entries = sorted(islice(path.iterdir(), limits.TARIFF_FOLDER_ENTRIES + 1))
            if len(entries) > limits.TARIFF_FOLDER_ENTRIES:
                raise OperatorError(f"{path}: {too_many('files and folders', limits.TARIFF_FOLDER_ENTRIES)}")
            for entry in entries:
                with reading.noting():
                    self._take(entry)

    def read(self, table: str, parse: Callable[[Row], tuple[_Key, _Value]]) -> dict[_Key, _Value]:
        if table not in self._files or self._reading.rows > limits.TARIFF_ROWS:
            return {}
        required, optional = self._tables[table]
        values: dict[_Key, _Value] = {}
        first_rows: dict[_Key, int] = {}
        with self._reading.noting():
            for row in read_table(self._files[table], required, (*optional, "note"), within=limits.TARIFF):
                self._reading.rows += 1
                if self._reading.rows > limits.TARIFF_ROWS:
                    raise OperatorError(f"{row.origin}: {too_many('rows in the tariff', limits.TARIFF_ROWS)}")
                if table in ("plans", "bands") and len(values) == limits.TARIFF_TERMS:
                    raise OperatorError(f"{row.origin}: {too_many(table, limits.TARIFF_TERMS)}")
                key, value = parse(row)
                if first_rows.setdefault(key, row.number) != row.number:
                    raise row.error(required[0], f"row {first_rows[key]} already sets this")
                values[key] = value
        return values

    def _take(self, entry: Path) -> None:
        # A spreadsheet keeps a lock file beside each open one.
        if entry.name.startswith((".", "~$")):
            return
        if entry.is_dir():
            self.folders.append(entry)
        elif entry.suffix.lower() in _SUFFIXES:
            # A misnamed file would otherwise leave its prices unread, and nobody told.
            table = entry.stem.lower()
            if table not in self._tables:
                raise OperatorError(f"{entry}: {_why_misplaced(table, list(self._tables))}")
            if table in self._files:
                raise OperatorError(f"{entry}: {self._files[table].name} holds the same table; keep one")
            if entry.is_fifo():  # opening it would wait for a writer
                raise OperatorError(f"{entry}: a pipe, not a file")
            self._files[table] = entry


def _why_misplaced(table: str, expected: Sequence[str]) -> str:
    if table in _EDITION_TABLES:
        return "it belongs in a folder named after its edition's first day, such as 2025-01-01"
    if table in _SHARED_TABLES:
        return "it belongs beside the editions' folders, not in one"
    return f"not a tariff file; the nearest name is {get_close_matches(table, expected, n=1, cutoff=0)[0]}"


def _edition(path: Path, reading: _Reading) -> Edition:
    try:
        starts = date.fromisoformat(path.name)
    except ValueError:
        raise OperatorError(f"{path}: name an edition's folder after its first day: 2025-01-01") from None
    folder = _Folder(path, _EDITION_TABLES, reading)
    return Edition(
        starts,
        folder.read("plans", lambda row: (row.parse("plan", cells.parse_name), _plan(row, starts))),
        folder.read("prices", lambda row: (_plan_price_key(row), _price(row, starts))),
        folder.read("short-numbers", lambda row: (_short_number(row), _price(row, starts))),
        folder.read("international", lambda row: (_place_and_line_type(row), _price(row, starts))),
        folder.read("zones", _zone),
        folder.read("bands", _band),
        folder.read("fees", _fee),
    )


def _or(row: Row, column: str, parser: Callable[[str], _Value], default: _Value) -> _Value:
    return row.parse(column, parser) if row[column] else default


def _plan(row: Row, edition: date) -> Plan:
    unit_seconds = row.parse("unit_seconds", cells.parse_seconds)
    plan = Plan(
        edition=edition,
        source=row.parse("source", cells.parse_text),
        name=row["name"] or row["plan"],
        monthly_fee=row.parse("monthly_fee", cells.parse_forints),
        fee_is_credit=_or(row, "fee_is_credit", parse_yes_no, False),
        first_unit_seconds=_or(row, "first_unit_seconds", cells.parse_seconds, unit_seconds),
        unit_seconds=unit_seconds,
        connection_fee=_or(row, "connection_fee", cells.parse_forints, Decimal("0.00")),
        included_minutes=_or(row, "included_minutes", parse_count, 0),
        included_calls=row.parse("included_calls", cells.parse_included_calls),
        max_call_seconds=row.parse("max_call_seconds", cells.parse_seconds),
        vat_percent=row.parse("vat_percent", cells.parse_percent),
        zone_scheme=_or(row, "zone_scheme", cells.parse_name, ""),
        shared_lists=_or(row, "shared_lists", parse_yes_no, True),
    )
    if bool(plan.included_minutes) != bool(plan.included_calls):
        raise row.error("included_calls", "included_minutes and included_calls go together")
    return plan


def _price(row: Row, edition: date) -> Price:
    per = _or(row, "per", cells.one_of(Per), Per.MINUTE)
    for column in ("first_pulse", "pulse_seconds"):
        if row[column] and per is not Per.PULSE:
            raise row.error(column, "only a price per pulse has this")
    return Price(
        edition=edition,
        source=row.parse("source", cells.parse_text),
        origin=row.origin,
        amount=row.parse("price", cells.parse_price),
        per=per,
        first_pulse=_or(row, "first_pulse", cells.parse_forints, None),
        pulse_ms=row.parse("pulse_seconds", cells.parse_pulse_ms) if per is Per.PULSE else 0,
        connection_fee=_or(row, "connection_fee", cells.parse_forints, None),
        vat_percent=_or(row, "vat_percent", cells.parse_percent, None),
        name=row["name"],
    )


def _plan_price_key(row: Row) -> tuple[str, str, str]:
    return (
        row.parse("plan", cells.parse_plan_or_every),
        row.parse("destination", cells.parse_destination),
        _or(row, "band", cells.parse_name, ALL_DAY),
    )


def _short_number(row: Row) -> str:
    return row.parse("number", cells.parse_short_number)


def _place_and_line_type(row: Row) -> tuple[str, LineType]:
    return row.parse("place", cells.parse_text), row.parse("line_type", cells.one_of(LineType))


def _zone(row: Row) -> tuple[tuple[str, str, LineType], Zone]:
    key = row.parse("scheme", cells.parse_name), *_place_and_line_type(row)
    return key, Zone(row.parse("zone", cells.parse_name), row.origin, row["source"])


def _band(row: Row) -> tuple[tuple[str, Days], Band]:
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


def _fee(row: Row) -> tuple[str, Fee | None]:
    name, amount = row.parse("fee", cells.parse_name), row.parse("price", cells.parse_price)
    if isinstance(amount, Unpriced):
        return name, None
    return name, Fee(
        name,
        row.parse("title", cells.parse_text),
        amount,
        row.parse("per", cells.one_of(FeePer)),
        row.parse("vat_percent", cells.parse_percent),
        row.parse("source", cells.parse_text),
    )


def _place(row: Row) -> tuple[str, Place]:
    name = row.parse("place", cells.parse_text)
    countries = row.parse("countries", cells.parse_countries)
    return name, Place(name, countries, row.parse("prefixes", cells.parse_prefixes))


def _working_day(row: Row) -> tuple[date, bool]:
    return row.parse("date", parse_date), row.parse("working", parse_yes_no)
