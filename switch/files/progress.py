"""How far a long file has been read, on one line of the terminal."""

import os
import sys
from collections.abc import Generator, Iterator
from typing import IO, TypeVar

_Row = TypeVar("_Row")

_EVERY_ROWS = 5000
_NAME_LENGTH = 40  # a line that wrapped could not be written over


def with_progress(rows: Iterator[_Row], name: str, file: IO[bytes] | None) -> Generator[_Row, None, None]:
    """A short file shows nothing, and the line is wiped when reading ends, however it ends."""
    size = os.fstat(file.fileno()).st_size if file else 0
    shown = ""
    try:
        for count, row in enumerate(rows, 1):
            if count % _EVERY_ROWS == 0:
                share = f" ({min(100, 100 * file.tell() // size)}%)" if file and size else ""
                shown = f"{name[:_NAME_LENGTH]}: {count:,} rows{share}"
                print(shown, end="\r", file=sys.stderr, flush=True)
            yield row
    finally:
        if shown:
            print(" " * len(shown), end="\r", file=sys.stderr, flush=True)
