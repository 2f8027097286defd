"""The one reader for every import: a table, as people save it, to rows of named cells."""

import re
import sys
import unicodedata
from collections.abc import Callable, Generator, Iterator, Mapping, Sequence
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass
from difflib import get_close_matches
from itertools import islice, takewhile
from pathlib import Path
from typing import TypeVar

from switch.config.excess import brief, too_long, too_many
from switch.errors import OperatorError
from switch.files import limits
from switch.files.limits import HEADER_WITHIN, TableLimits
from switch.files.progress import with_progress
from switch.files.sources import ZIP, open_measured
from switch.files.text_sheets import text_rows

_Value = TypeVar("_Value")

_SECRET = "password"
_NORMALISED_LENGTH = 4_000
_OLD_OFFICE = b"\xd0\xcf\x11\xe0"
_INVISIBLE = " \t\r\n\u00a0\u200b\u200e\u200f\u202a\u202c\u202d\u202f\ufeff"
# The two ways to make a spreadsheet keep a cell as text: ="0612345678" and '0612345678.
_KEPT_AS_TEXT = re.compile(r'="([^"]*)"|\'([0-9=+@-].*)', re.DOTALL)


class Row:
    __slots__ = ("_cells", "file", "number")

    def __init__(self, file: str, number: int, cells: Mapping[str, str]) -> None:
        self.file = file
        self._cells = cells
        self.number = number

    def __getitem__(self, column: str) -> str:
        return self._cells.get(column, "")

    def __contains__(self, column: str) -> bool:
        return column in self._cells

    def cells(self, columns: Sequence[str]) -> list[str]:
        """Each must be a column of the table."""
        return list(map(self._cells.__getitem__, columns))

    @property
    def origin(self) -> str:
        return f"{self.file}, row {self.number}"

    def error(self, column: str, cause: str) -> OperatorError:
        value = brief(self[column])
        shown = " (empty)" if not value else "" if column == _SECRET else f" {value!r}"
        return OperatorError(f"{self.origin}, {brief(column)}{shown}: {cause}")

    def check_lengths(self, within: TableLimits) -> None:
        for column, text in self._cells.items():
            if len(text) > within.cell and len(text) > within.length_of(column):
                raise self.error(column, too_long(within.length_of(column)))

    def parse(self, column: str, parser: Callable[[str], _Value]) -> _Value:
        try:
            return parser(self._cells.get(column, ""))
        except ValueError as error:
            raise self.error(column, str(error)) from None


@dataclass(frozen=True, slots=True)
class Table:
    # In the file's order. An extra column keeps its spelling.
    columns: Sequence[str]
    rows: Iterator[Row]


def read_table(
    path: Path,
    required: Sequence[str],
    optional: Sequence[str] = (),
    *,
    within: TableLimits,
    extra_columns: bool = False,
) -> Iterator[Row]:
    """Raises OperatorError, possibly after it has yielded rows."""
    with open_table(path, required, optional, within=within, extra_columns=extra_columns) as table:
        yield from table.rows


@contextmanager
def open_table(
    path: Path,
    required: Sequence[str],
    optional: Sequence[str] = (),
    *,
    within: TableLimits,
    extra_columns: bool = False,
    quiet: bool = False,
) -> Iterator[Table]:
    """`read_table` for a caller that needs the header too. `quiet` shows no progress, even on a terminal."""
    name, known = str(path), [*required, *optional]

    def score(cells: Sequence[str]) -> int:
        """How much a row looks like the header."""
        return len(set(map(_column_name, set(cells))).intersection(required))

    with closing(_numbered_cells(path, within, score, quiet)) as numbered:
        number, header = _find_header(name, numbered, required, score)
        columns = _columns(f"{name}, row {number}", header, required, known, extra_columns)
        yield Table(list(columns), _rows(name, numbered, header, columns, within))


def _numbered_cells(
    path: Path, within: TableLimits, score: Callable[[Sequence[str]], int], quiet: bool
) -> Generator[tuple[int, list[str]], None, None]:
    try:
        with ExitStack() as stack:
            file = stack.enter_context(open_measured(path, within))
            signature = file.read(len(ZIP))
            file.seek(0)
            if signature == _OLD_OFFICE:
                raise OperatorError(f"{path}: an xls or password-protected workbook; save it as xlsx or CSV")
            if signature == ZIP:
                # Importing it takes longer than reading most CSV files.
                from switch.files.workbooks import workbook_rows

                rows = workbook_rows(file, str(path), score)
            else:
                rows = text_rows(file, str(path), score)
            if not quiet and sys.stderr and sys.stderr.isatty():
                # A workbook is not read from start to end, so its position says nothing.
                shown = with_progress(rows, path.name, None if signature == ZIP else file)
                rows = stack.enter_context(closing(shown))
            yield from rows
    except OSError as error:
        raise OperatorError(f"{path}: {error.strerror or error}") from None


def _column_name(cell: str) -> str:
    return re.sub(r"[\s-]+", "_", brief(cell.strip(_INVISIBLE)).casefold())


def _find_header(
    name: str,
    numbered: Iterator[tuple[int, list[str]]],
    required: Sequence[str],
    score: Callable[[Sequence[str]], int],
) -> tuple[int, list[str]]:
    """The first row with every required column; failing that, the nearest, for the error to name."""
    best: tuple[int, list[str]] = (0, [])
    best_score = 0
    for number, cells in takewhile(lambda row: row[0] <= HEADER_WITHIN, islice(numbered, HEADER_WITHIN)):
        if (found := score(cells)) == len(required):
            return number, cells
        if found > best_score:
            best, best_score = (number, cells), found
    if not best[1]:
        raise OperatorError(f"{name}: no header row; one must name the columns {', '.join(required)}")
    return best


def _columns(
    where: str, header: Sequence[str], required: Sequence[str], known: Sequence[str], extra_columns: bool
) -> dict[str, int]:
    """Each named one with its place."""
    columns: dict[str, int] = {}
    for place, cell in enumerate(header):
        if not (column := _column_name(cell)):
            continue
        if column not in known:
            if not extra_columns:
                nearest = get_close_matches(column, known, n=1, cutoff=0)[0]
                raise OperatorError(
                    f"{where}: unknown column {brief(cell.strip())!r}; the nearest is {nearest}"
                )
            column = cell.strip(_INVISIBLE)
        if columns.setdefault(column, place) != place:
            raise OperatorError(f"{where}: the column {brief(column)} appears twice")
    if len(columns) > limits.NAMED_COLUMNS:
        raise OperatorError(f"{where}: {too_many('named columns', limits.NAMED_COLUMNS)}")
    if missing := [column for column in required if column not in columns]:
        raise OperatorError(f"{where}: the header has no column {', '.join(missing)}")
    return columns


def _rows(
    name: str,
    numbered: Iterator[tuple[int, list[str]]],
    header: list[str],
    columns: Mapping[str, int],
    within: TableLimits,
) -> Iterator[Row]:
    """A row costs its own cells and the named columns, however wide the header is."""
    width, places = len(columns), list(columns.values())
    has_gaps = places[-1] >= width
    names = [header[place].strip(_INVISIBLE) for place in places]
    padding = _Padding(name)
    for count, (number, cells) in enumerate(numbered):
        if not any(cells):
            padding.add(number, count, 1, len(cells))
            continue
        if has_gaps or len(cells) != width:
            if (surplus := len(cells) - width) > limits.EMPTY_CELLS_EARNED:
                padding.add(number, count, 0, surplus)
            if has_gaps or any(cells[width:]):
                cells = _under_names(cells, places, f"{name}, row {number}")
            else:
                cells = cells[:width] + [""] * -surplus
        values = [cell.strip(_INVISIBLE) for cell in cells]
        whole = "".join(values)
        if not whole or values == names:
            padding.add(number, count, 1, width)
            continue
        named = dict(zip(columns, values))  # noqa: B905 (a keyword costs a tenth of the row's time)
        if "'" in whole or "=" in whole or not (whole.isascii() or _is_composed(whole)):
            named = {column: text if column == _SECRET else _plain(text) for column, text in named.items()}
        row = Row(name, number, named)
        if len(whole) > within.cell:
            row.check_lengths(within)
        yield row


def _under_names(cells: list[str], places: Sequence[int], where: str) -> list[str]:
    """Takes them out of `cells`, in which nothing else may be."""
    taken = [""] * len(places)
    for index, place in enumerate(places):
        if place >= len(cells):
            break
        taken[index], cells[place] = cells[place], ""
    if "".join(cells).strip(_INVISIBLE):
        raise OperatorError(
            f"{where}: a cell has no column above it; "
            "a value with the delimiter in it, such as 6,25, needs quotes"
        )
    return taken


class _Padding:
    """What is skipped takes time too, so there may be only so much of it for each row with values."""

    def __init__(self, name: str) -> None:
        self._name = name
        self._rows = self._cells = 0

    def add(self, number: int, rows_read: int, rows: int, cells: int) -> None:
        filled = rows_read - self._rows
        self._rows += rows
        self._cells += cells
        if self._rows > limits.BLANK_ROWS + limits.BLANK_ROWS_EARNED * filled:
            raise OperatorError(f"{self._name}, row {number}: {too_many('blank rows', limits.BLANK_ROWS)}")
        if self._cells > limits.EMPTY_CELLS + limits.EMPTY_CELLS_EARNED * filled:
            raise OperatorError(f"{self._name}, row {number}: {too_many('empty cells', limits.EMPTY_CELLS)}")


def _is_composed(text: str) -> bool:
    return len(text) <= _NORMALISED_LENGTH and unicodedata.is_normalized("NFC", text)


def _plain(text: str) -> str:
    if kept := _KEPT_AS_TEXT.fullmatch(text):
        text = kept[1] or kept[2] or ""
    # macOS may write an accent as a character of its own. Ordering a long run of them takes quadratic time.
    return text if len(text) > _NORMALISED_LENGTH else unicodedata.normalize("NFC", text)
