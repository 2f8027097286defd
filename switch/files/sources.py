"""Opening a table's file or pipe, and measuring it before any row is read."""

import os
import stat
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import IO

from switch.config.excess import too_large, too_long, too_many
from switch.errors import OperatorError
from switch.files.limits import ROW_LENGTH, TableLimits

ZIP = b"PK\x03\x04"
_BLOCK = 1 << 16
_LONGEST_CHARACTER = 4


@contextmanager
def open_measured(path: Path, limits: TableLimits) -> Iterator[IO[bytes]]:
    """A file that can be read twice, as finding its encoding and delimiter needs."""
    with ExitStack() as stack:
        source = stack.enter_context(path.open("rb"))
        found = os.fstat(source.fileno())
        if (stat.S_ISCHR(found.st_mode) or stat.S_ISBLK(found.st_mode)) and not source.isatty():
            raise OperatorError(f"{path}: a device, not a file or a pipe")
        if found.st_size > limits.size:
            raise OperatorError(f"{path}: {too_large(limits.size)}")
        file = source if source.seekable() else stack.enter_context(tempfile.TemporaryFile())
        for block in _measured(source, path, limits):
            if file is not source:
                file.write(block)
        file.seek(0)
        yield file


def _measured(source: IO[bytes], path: Path, limits: TableLimits) -> Iterator[bytes]:
    block = source.read(_BLOCK)
    size, rows, row_size, is_text = 0, 0, 0, not block.startswith(ZIP)
    while block:
        if (size := size + len(block)) > limits.size:
            raise OperatorError(f"{path}: {too_large(limits.size)}")
        if is_text:
            ends = block.count(b"\n") or block.count(b"\r")
            rows, row_size = rows + ends, 0 if ends else row_size + len(block)
            if rows > limits.rows:
                raise OperatorError(f"{path}: {too_many('rows', limits.rows)}")
            # An endless row is not worth copying. The reader has the exact length.
            if row_size > _LONGEST_CHARACTER * ROW_LENGTH:
                raise OperatorError(f"{path}, row {rows + 1}: {too_long(ROW_LENGTH)}")
        yield block
        block = source.read(_BLOCK)
