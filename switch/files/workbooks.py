"""The rows of an xlsx workbook, with each cell as text.

openpyxl's own reader builds every style, text and missing row before it yields, so nothing could bound it.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import cache, partial
from itertools import islice
from typing import IO

from openpyxl.styles.numbers import BUILTIN_FORMATS, is_date_format, is_timedelta_format
from openpyxl.utils.datetime import MAC_EPOCH, WINDOWS_EPOCH, from_excel

from switch.config.excess import brief, too_large, too_many
from switch.errors import OperatorError
from switch.files import limits
from switch.files.workbook_cells import Clocks, SharedTexts, Sheet
from switch.files.workbook_parts import Attributes, Parts, PastLimitError, check_markup

_FORMAT_LENGTH = 255  # a spreadsheet allows no more


def workbook_rows(
    file: IO[bytes], name: str, header_score: Callable[[Sequence[str]], int]
) -> Iterator[tuple[int, list[str]]]:
    """The sheet read is the one with the best header."""
    try:
        book = _Workbook(Parts(file))
        scores = [max(map(header_score, book.head(part)), default=0) for _, part in book.sheets]
        best = [sheet for sheet, score in zip(book.sheets, scores, strict=True) if score == max(scores)]
        if len(best) > 1 and max(scores):
            titles = ", ".join(title for title, _ in best)
            raise OperatorError(f"{name}: the sheets {titles} all have this table; save the one to be read")
        yield from book.rows(best[0][1])
    except OperatorError:
        raise
    except PastLimitError as error:
        where = f"{name}, row {error.row}" if error.row else name
        raise OperatorError(f"{where}: {error}") from None
    # A damaged workbook raises whatever its zip, XML or cell parser happens to.
    except Exception as error:
        cause = brief(str(error))
        raise OperatorError(f"{name}: not a readable xlsx workbook ({cause}); save it as CSV") from None


class _Workbook:
    def __init__(self, parts: Parts) -> None:
        self.sheets: list[tuple[str, str]] = []  # each title with its part
        self._parts = parts
        self._epoch = WINDOWS_EPOCH
        main = dict(parts.links("").values()).get("officeDocument", "xl/workbook.xml")
        self._links = parts.links(main)
        parts.visit(main, self._start)
        if not self.sheets:
            raise ValueError("it has no sheet")
        linked = dict(self._links.values())
        texts, styles = (
            linked.get(kind) or (usual if (usual := f"xl/{kind}.xml") in parts else None)
            for kind in ("sharedStrings", "styles")
        )
        self._texts = SharedTexts(parts, texts)
        self._clocks = self._read_clocks(styles) if styles else {}

    def head(self, part: str) -> Iterator[list[str]]:
        rows = Sheet(self._texts, self._clocks).rows(self._parts, part, limits.HEADER_WITHIN)
        return (cells for _, cells in islice(rows, limits.HEADER_WITHIN))

    def rows(self, part: str) -> Iterator[tuple[int, list[str]]]:
        self._parts.check_size(part, limits.SHEET_SIZE)
        # Rough counts refuse at once what the exact ones would only after seconds of parsing.
        rows, empty, *values = self._parts.count(part, b"</row>", b"/>", b"v>", b"t>")
        if rows > limits.SHEET_ROWS:
            raise PastLimitError(too_many("rows", limits.SHEET_ROWS))
        check_markup(part, empty, 0, sum(values))
        length = 0
        for number, cells in Sheet(self._texts, self._clocks).rows(self._parts, part):
            self._parts.values += len(cells) - cells.count("")
            # Every cell may refer to one long text.
            if (length := length + len("".join(cells))) > limits.SHEET_SIZE:
                raise PastLimitError(f"the text of its cells is {too_large(limits.SHEET_SIZE)}")
            yield number, cells

    def _start(self, element: str, attributes: Attributes) -> None:
        if element == "workbookPr" and attributes.get("date1904") in ("1", "true"):
            self._epoch = MAC_EPOCH
        elif element == "sheet":
            link = next((value for name, value in attributes.items() if name.endswith(":id")), "")
            kind, part = self._links.get(link, ("", ""))
            if kind == "worksheet":
                self._parts.check_packing(part)
                self.sheets.append((brief(attributes.get("name", "")), part))
            if len(self.sheets) > limits.SHEETS:
                raise PastLimitError(too_many("sheets", limits.SHEETS))

    def _read_clocks(self, part: str) -> Clocks:
        codes = {str(number): code for number, code in BUILTIN_FORMATS.items()}
        styles: list[str] = []
        section = ""

        def start(element: str, attributes: Attributes) -> None:
            nonlocal section
            if element in ("numFmts", "cellXfs", "cellStyleXfs", "dxfs"):
                section = element
            elif (section, element) == ("numFmts", "numFmt"):
                codes[attributes["numFmtId"]] = attributes["formatCode"][:_FORMAT_LENGTH]
            elif (section, element) == ("cellXfs", "xf"):
                styles.append(attributes.get("numFmtId", "0"))

        @cache
        def clock(code: str) -> Callable[[float], object] | None:
            if not is_date_format(code):
                return None
            return partial(from_excel, epoch=self._epoch, timedelta=is_timedelta_format(code))

        self._parts.visit(part, start)
        found = (clock(codes.get(each, "")) for each in styles)
        return {str(style): each for style, each in enumerate(found) if each}
