"""The rows of a delimited text file, whatever its encoding and delimiter."""

import codecs
import csv
import io
import re
from collections.abc import Callable, Iterator, Sequence
from itertools import islice
from typing import IO

from switch.config.excess import too_long, too_many
from switch.errors import OperatorError
from switch.files.limits import COLUMNS, HEADER_WITHIN, ROW_LENGTH

_DELIMITERS = ",;\t|"
_CHUNK = 1 << 16
# UTF-32 first: its little-endian mark starts with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_UNDECODED = "\ufffd"
_UNCLOSED = 'a cell that opens with " must close with it'
_LEGACY = "cp1250"
# How UTF-8's accented letters look when they are read in the legacy code page.
_GARBLED = re.compile("|".join(letter.encode().decode(_LEGACY) for letter in "áäéíóöőúüűÉÓÖÚÜŰ"))


def text_rows(
    file: IO[bytes], name: str, header_score: Callable[[Sequence[str]], int]
) -> Iterator[tuple[int, list[str]]]:
    """The delimiter is the one that splits some early line into the best header."""
    encoding = _encoding(file)
    file.seek(0)
    number, length = 1, 0

    def lines() -> Iterator[str]:
        """With quotes, one row may go on over any number of them."""
        nonlocal length
        while line := text.readline(ROW_LENGTH + 1):
            if "\0" in line or _UNDECODED in line:
                raise ValueError(f"not readable as {encoding} text; save it as UTF-8")
            if (length := length + len(line)) > ROW_LENGTH:
                unclosed = "" if length == len(line) else f", and {_UNCLOSED}"
                raise ValueError(too_long(ROW_LENGTH) + unclosed)
            if encoding == _LEGACY and not line.isascii() and _GARBLED.search(line):
                raise ValueError("the file mixes UTF-8 with another encoding; save it all as UTF-8")
            # Files joined with `cat` have a mark at each seam, and DOS tools end a file with Ctrl-Z.
            yield line.lstrip("\ufeff\x1a")

    # The module's own limit is lower, and its error would blame a quote.
    csv.field_size_limit(max(csv.field_size_limit(), ROW_LENGTH))
    with io.TextIOWrapper(file, encoding, errors="replace", newline="") as text:
        head = list(islice(iter(lambda: text.readline(_CHUNK), ""), HEADER_WITHIN))
        delimiter = max(_DELIMITERS, key=lambda each: _best_score(head, each, header_score))
        text.seek(0)
        try:
            for cells in csv.reader(lines(), delimiter=delimiter, skipinitialspace=True, strict=True):
                if len(cells) > COLUMNS:
                    raise ValueError(too_many("columns", COLUMNS))
                yield number, cells
                number, length = number + 1, 0
        except csv.Error as error:
            raise OperatorError(f"{name}, row {number}: {_UNCLOSED} ({error})") from None
        except ValueError as error:
            raise OperatorError(f"{name}, row {number}: {error}") from None


def _best_score(lines: Sequence[str], delimiter: str, header_score: Callable[[Sequence[str]], int]) -> int:
    split = ([cell.strip().strip('"') for cell in set(line.split(delimiter))] for line in lines)
    return max(map(header_score, split), default=0)


def _encoding(file: IO[bytes]) -> str:
    chunk = file.read(_CHUNK)
    for mark, encoding in _MARKS:
        if chunk.startswith(mark):
            return encoding
    if chunk.count(0) > len(chunk) // 4:
        return "utf-16-le" if chunk[1::2].count(0) > chunk[::2].count(0) else "utf-16-be"
    # The first accented letter decides, however late it comes: one bad byte must not garble a UTF-8 file.
    while chunk and chunk.isascii():
        chunk = file.read(_CHUNK)
    chunk += file.read(4)
    accents = chunk.decode("utf-8", "surrogateescape")
    first = next((letter for letter in accents if not letter.isascii()), "")
    return _LEGACY if "\udc80" <= first <= "\udcff" else "utf-8"
