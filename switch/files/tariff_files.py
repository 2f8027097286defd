"""The packaged tariff files, and an operator's own on top of them, to a `Tariffs`."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from datetime import date
from difflib import get_close_matches
from itertools import islice
from pathlib import Path
from typing import TypeVar

import rating
from countries.country import Country
from rating.editions import Edition
from rating.places import Place
from rating.tariffs import TariffError, Tariffs
from switch.config.excess import too_many
from switch.config.model import Rating
from switch.errors import OperatorError
from switch.files import limits
from switch.files.reader import Row, read_table
from switch.files.tariff_rows import TariffRows

_Key = TypeVar("_Key")
_Value = TypeVar("_Value")

PACKAGED = Path(rating.__file__).parent / "data"

_SUFFIXES = (".csv", ".xlsx")
_PRICE_COLUMNS = ("per", "first_pulse", "pulse_seconds", "connection_fee", "vat_percent", "net")
# Every table's required and optional columns. Any table may also have a note.
_SHARED_TABLES = {
    "places": (("place",), ("countries", "prefixes")),
    "calendar": (("date", "working"), ()),
}
_EDITION_TABLES = {
    "plans": (
        ("plan", "monthly_fee", "unit_seconds", "max_call_seconds", "source"),
        (
            *("name", "fee_is_credit", "first_unit_seconds", "connection_fee"),
            *("included_minutes", "included_calls", "zone_scheme", "shared_lists"),
            *("vat_percent", "spending_limit", "net"),
        ),
    ),
    "prices": (("plan", "destination", "price", "source"), ("band", *_PRICE_COLUMNS)),
    "short-numbers": (("number", "price", "source"), ("name", *_PRICE_COLUMNS)),
    "international": (("place", "line_type", "price", "source"), _PRICE_COLUMNS),
    "zones": (("scheme", "place", "line_type", "zone"), ("source",)),
    "bands": (("band", "days", "from", "until"), ("source",)),
    "fees": (("fee", "title", "price", "per", "source"), ("vat_percent", "net")),
}


class TariffFileError(TariffError, OperatorError):
    """Bad tariff data, shown to the operator like any other bad file."""


def load_tariffs(country: Country, settings: Rating) -> Tariffs:
    tariffs, faults = read_tariffs(country, settings)
    if tariffs is None:
        raise TariffFileError(faults[0])
    return tariffs


def tariff_paths(folder: Path | None) -> dict[str, Path]:
    """All that is in an operator's folder, by its name there."""
    found = (folder, *folder.glob("*"), *folder.glob("*/*")) if folder else ()
    return {path.relative_to(folder).as_posix(): path for path in found if folder}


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


def read_tariffs(country: Country, settings: Rating) -> tuple[Tariffs | None, list[str]]:
    """The tariffs, or else each misplaced file and the first fault of each bad one."""
    reading, operator_dir = _Reading(), settings.tariffs_dir
    roots = [(PACKAGED, TariffRows(country, is_net=False))] if country.contract.has_tariff else []
    if operator_dir:
        roots.append((operator_dir, TariffRows(country, is_net=settings.prices == "net")))
    if not roots:
        return None, [
            f"no tariff is packaged for {country.name} in {country.currency.code}: name your own folder in "
            f"rating.tariffs_dir. `softswitch init --country {country.code}` writes a sample"
        ]
    editions: list[Edition] = []
    places: dict[str, Place] = {}
    working_days: dict[date, bool] = {}
    for root, rows in roots:
        folder = _Folder(root, _SHARED_TABLES, reading)
        places |= folder.read("places", rows.place)
        working_days |= folder.read("calendar", rows.working_day)
        for path in folder.folders:
            with reading.noting():
                editions.append(_edition(path, rows, reading))
    # With a file left out, the checks between files would report faults that are not there.
    if not reading.faults:
        with reading.noting():
            if _rows_in_force(editions) > limits.TARIFF_ROWS_IN_FORCE:
                cause = too_many("rows in force, summed over the editions", limits.TARIFF_ROWS_IN_FORCE)
                raise OperatorError(f"{operator_dir}: {cause}")
            if not any(each.plans for each in editions):
                raise OperatorError(
                    f"{operator_dir}: it has no plan; write one in, say, 2025-01-01/plans.csv"
                )
            return Tariffs(country, editions, places.values(), working_days, settings.charge_decimals), []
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


def _edition(path: Path, rows: TariffRows, reading: _Reading) -> Edition:
    try:
        starts = date.fromisoformat(path.name)
    except ValueError:
        raise OperatorError(f"{path}: name an edition's folder after its first day: 2025-01-01") from None
    folder = _Folder(path, _EDITION_TABLES, reading)
    return Edition(
        starts,
        folder.read("plans", lambda row: rows.plan(row, starts)),
        folder.read("prices", lambda row: (rows.price_key(row), rows.price(row, starts))),
        folder.read("short-numbers", lambda row: (rows.short_number(row), rows.price(row, starts))),
        folder.read("international", lambda row: (rows.place_and_line_type(row), rows.price(row, starts))),
        folder.read("zones", rows.zone),
        folder.read("bands", rows.band),
        folder.read("fees", rows.fee),
    )
