"""The XML of a sheet and of the shared texts (ECMA-376 part 1, 18.3 and 18.4), to rows of text."""

import re
from collections.abc import Callable, Iterator, Mapping
from datetime import date, time, timedelta
from functools import lru_cache
from xml.parsers import expat

from openpyxl.utils.datetime import from_ISO8601

from switch.config.excess import too_long, too_many
from switch.files import limits
from switch.files.workbook_parts import Attributes, Parts, PastLimitError

# By a cell's style, for those that show a number as a date or a time.
Clocks = Mapping[str, Callable[[float], object]]

_ESCAPED = re.compile("_x(005F|000[9AD])_")
_TAGS_OF_A_TEXT = 4


class _Gatherer:
    """Joins the runs of one text or the value of one cell, without formulas and phonetic hints."""

    def __init__(self) -> None:
        self._text = ""
        self._wanted = self._phonetic = False

    def _parser(self) -> expat.XMLParserType:
        parser = expat.ParserCreate()
        parser.StartElementHandler = self._start
        parser.EndElementHandler = self._end
        parser.CharacterDataHandler = self._characters
        return parser

    def _start(self, name: str, attributes: Attributes) -> None:
        if name == "v" or name == "t":
            self._wanted = not self._phonetic
        elif name == "rPh":
            self._phonetic = True
        elif ":" in name:
            self._start(name.rpartition(":")[2], attributes)

    def _end(self, name: str) -> None:
        self._wanted = False
        if name == "rPh":
            self._phonetic = False
        elif ":" in name:
            self._end(name.rpartition(":")[2])

    def _characters(self, text: str) -> None:
        if self._wanted:
            self._text += text
            if len(self._text) > limits.ROW_LENGTH:
                raise PastLimitError(f"a cell is {too_long(limits.ROW_LENGTH)}")


class SharedTexts(_Gatherer):
    """Read only as far as a cell asks."""

    def __init__(self, parts: Parts, part: str | None) -> None:
        super().__init__()
        self._parts = parts
        self._texts: list[bytes] = []  # which take half the memory of accented strings
        self._reading: Iterator[None] = iter(())
        if part:
            parts.check_size(part, limits.TEXTS_SIZE)
            if parts.count(part, b"<")[0] > _TAGS_OF_A_TEXT * (limits.TEXTS + 1):
                raise PastLimitError(too_many("different texts", limits.TEXTS))
            self._reading = parts.parse(part, self._parser())

    def __getitem__(self, index: int) -> str:
        if index >= len(self._texts):
            for _ in self._reading:
                if index < len(self._texts):
                    break
        if not 0 <= index < len(self._texts):
            raise ValueError("a cell refers to a text that is not there")
        return self._texts[index].decode()

    def _end(self, name: str) -> None:
        if name == "t":
            self._wanted = False
        elif name == "si":
            self._parts.values += bool(self._text)
            self._texts.append(_unescaped(self._text).encode())
            self._text = ""
        else:
            super()._end(name)


class Sheet(_Gatherer):
    def __init__(self, texts: SharedTexts, clocks: Clocks) -> None:
        super().__init__()
        self._shared = texts
        self._clocks = clocks
        self._rows: list[tuple[int, dict[int, str | int]]] = []
        self._cells: dict[int, str | int] = {}
        self._cell: Attributes = {}
        self._row = self._column = self._length = 0

    def rows(self, parts: Parts, part: str, last: int | None = None) -> Iterator[tuple[int, list[str]]]:
        """Those with a value, each with its number."""
        for _ in parts.parse(part, self._parser()):
            found, self._rows = self._rows, []
            for number, cells in found:
                if last and number > last:
                    return
                yield number, self._spread(number, cells)
            if last and self._row > last:
                return

    def _start(self, name: str, attributes: Attributes) -> None:
        if name == "c":
            self._cell = attributes
            place = attributes.get("r")
            self._column = _column_of(place.rstrip("0123456789")) if place else self._column + 1
        elif name == "v":
            self._wanted = True
        elif name == "row":
            self._row = int(float(attributes["r"])) if "r" in attributes else self._row + 1
            self._column = 0
        else:
            super()._start(name, attributes)

    def _end(self, name: str) -> None:
        if name == "v":
            self._wanted = False
        elif name == "c":
            if self._text:
                self._take_cell()
        elif name == "row":
            if self._cells:
                self._rows.append((self._row, self._cells))
                self._cells, self._length = {}, 0
        else:
            super()._end(name)

    def _take_cell(self) -> None:
        text, self._text = self._text, ""
        self._length += len(text)
        if self._column > limits.COLUMNS:
            raise PastLimitError(too_many("columns", limits.COLUMNS), self._row)
        if self._length > limits.ROW_LENGTH:
            raise PastLimitError(too_long(limits.ROW_LENGTH), self._row)
        match self._cell.get("t", "n"):
            case "s":
                # Looked up when the row is taken, or a block of cells could each hold a huge text.
                self._cells[self._column] = int(text)
                return
            case "n":
                text = _number(text, self._clocks.get(self._cell.get("s", "0")))
            case "b":
                text = "yes" if int(text) else "no"
            case "d":
                text = _time(from_ISO8601(text))
            case _:
                text = _unescaped(text)
        self._cells[self._column] = text

    def _spread(self, number: int, cells: Mapping[int, str | int]) -> list[str]:
        if number > limits.SHEET_ROWS:
            raise PastLimitError(too_many("rows", limits.SHEET_ROWS), number)
        row, length = [""] * max(cells), 0
        for column, value in cells.items():
            text = row[column - 1] = self._shared[value] if isinstance(value, int) else value
            if (length := length + len(text)) > limits.ROW_LENGTH:
                raise PastLimitError(too_long(limits.ROW_LENGTH), number)
        return row


@lru_cache(limits.COLUMNS)
def _column_of(letters: str) -> int:
    if not re.fullmatch("[A-Za-z]{1,4}", letters):
        raise ValueError("a cell's place is not such as B7")
    return sum((ord(each) - 64) * 26**power for power, each in enumerate(reversed(letters.upper())))


def _unescaped(text: str) -> str:
    return _ESCAPED.sub(lambda found: chr(int(found[1], 16)), text) if "_x" in text else text


def _number(text: str, clock: Callable[[float], object] | None) -> str:
    if clock:
        try:
            return _time(clock(float(text)))
        except (OverflowError, ValueError):
            return "#VALUE!"
    # A spreadsheet keeps 15 digits; the rest is binary noise.
    return f"{float(text):.15g}" if "." in text or "e" in text or "E" in text else str(int(text))


def _time(value: object) -> str:
    if isinstance(value, date | time):
        return value.isoformat()
    if not isinstance(value, timedelta):
        raise ValueError("a cell is marked as a date, and holds none")
    minutes, seconds = divmod(round(value.total_seconds()), 60)
    return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
