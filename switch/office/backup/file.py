"""The backup file: gzip around JSON lines. A header, then records, then an end that counts them.

A record is an array that starts with its kind. Bytes that are not UTF-8 are Python's escaped surrogates.
"""

import gzip
import json
import os
import shutil
import stat
import tempfile
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, NamedTuple

from switch.config.excess import too_large, too_many
from switch.errors import OperatorError
from switch.store.disk.durable import sync_folder

FORMAT_VERSION = 1
# docs/reference/limits.md states these. A real record is a page of up to 1,000 rows, or one voice message.
LARGEST_RECORD = 128 * 2**20
MOST_VALUES = 5_000_000
PACKING, PACKING_FROM = 100, 256 * 2**20
_LARGEST_HEADER = _BLOCK = 65_536
_MARK = "softswitch-backup"
_START = f'["{_MARK}",'.encode()
_END = "end"

Record = list[Any]


class Header(NamedTuple):
    format: int
    store_format: int
    archive_schema: str
    taken_at: str
    domain: str  # the one that the password hashes were made for


class Contents(NamedTuple):
    lines: int
    archived: int
    streamed: int

    def __str__(self) -> str:
        return f"{self.lines} lines, {self.archived} CDRs in the archive and {self.streamed} on the stream"


class Writer:
    def __init__(self, output: gzip.GzipFile, folder: Path) -> None:
        self.records = 0
        self._output = output
        self._folder = folder

    def write(self, records: Iterable[Record]) -> None:
        for record in records:
            self._output.write(_line(record))
            self.records += 1

    def write_whole(self, records: Iterable[Record]) -> None:
        """None of them, if reading them raises."""
        with tempfile.TemporaryFile(dir=self._folder) as spool:
            count = sum(1 for record in records if spool.write(_line(record)))
            spool.seek(0)
            shutil.copyfileobj(spool, self._output)
        self.records += count


@contextmanager
def writing(path: Path, header: Header) -> Iterator[Writer]:
    """The file appears, readable by its owner only, once it is whole and on disk."""
    if path.exists() and not (path.is_file() and (_is_backup(path) or not path.stat().st_size)):
        raise OperatorError(f"{path} exists and is not a backup, so it is left alone")
    if not path.parent.is_dir():
        raise OperatorError(f"there is no folder {path.parent}")
    descriptor, draft = tempfile.mkstemp(dir=path.parent, prefix=f".{path.name}.")
    try:
        with os.fdopen(descriptor, "wb") as file:
            with gzip.GzipFile("", "wb", compresslevel=3, fileobj=file) as output:
                output.write(_line([_MARK, header._asdict()]))
                writer = Writer(output, path.parent)
                yield writer
                output.write(_line([_END, writer.records]))
            file.flush()
            os.fsync(descriptor)
        Path(draft).replace(path)
    finally:
        Path(draft).unlink(missing_ok=True)
    sync_folder(path.parent)


def read_header(path: Path) -> Header:
    if not stat.S_ISREG(path.stat().st_mode):
        raise OperatorError(f"{path} is not a softswitch backup: a pipe, a device or a folder, not a file")
    with path.open("rb") as file:
        is_gzip = file.read(2) == b"\x1f\x8b"
    with _damage_reported(path), gzip.open(path) as lines:
        if not is_gzip or lines.read(len(_START)) != _START:
            raise OperatorError(f"{path} is not a softswitch backup")
        fields = json.loads(_START + lines.readline(_LARGEST_HEADER))[1]
        # Before the other fields, which a later format may change.
        if fields["format"] > FORMAT_VERSION:
            raise OperatorError(
                f"{path} is in backup format {fields['format']}, and this version reads format "
                f"{FORMAT_VERSION}: upgrade softswitch"
            )
        return Header(*(kind(fields[name]) for name, kind in Header.__annotations__.items()))


def verify(path: Path) -> None:
    """Reads it all, which checks gzip's CRC and the limits, before any record is held in memory."""
    with _damage_reported(path), path.open("rb") as packed, gzip.open(packed) as lines:
        count = unpacked = size = values = 0
        end = b""
        while block := lines.read(_BLOCK):
            # A line that starts and ends within one block is within the limits.
            ending = block.partition(b"\n")[0]
            size, values = size + len(ending), values + _values_in(ending)
            if excess := _excess(size, values):
                raise OperatorError(f"{path}, line {count + 1}: {excess}; nothing was restored")
            if len(ending) < len(block):
                starting = block.rpartition(b"\n")[2]
                count, size, values = count + block.count(b"\n"), len(starting), _values_in(starting)
            if (unpacked := unpacked + len(block)) > PACKING_FROM + PACKING * packed.tell():
                raise OperatorError(
                    f"{path} unpacks to too much; the limit is {PACKING} times its size; nothing was restored"
                )
            end = (end + block)[-_BLOCK:]
        if not end.endswith(b"\n" + _line([_END, count - 2])):
            raise EOFError


def read_records(path: Path) -> Iterator[Record]:
    """Of a file that `verify` has passed."""
    with _damage_reported(path), gzip.open(path) as lines:
        lines.readline()
        yield from (record for record in map(json.loads, lines) if record[0] != _END)


def _is_backup(path: Path) -> bool:
    with suppress(OSError, EOFError, zlib.error), gzip.open(path) as lines:
        return lines.read(len(_START)) == _START
    return False


@contextmanager
def _damage_reported(path: Path) -> Iterator[None]:
    try:
        yield
    except EOFError:
        raise OperatorError(f"{path} is cut off or damaged; nothing was restored") from None
    except (gzip.BadGzipFile, zlib.error, ValueError, LookupError, TypeError, OverflowError, RecursionError):
        raise OperatorError(f"{path} is damaged; nothing was restored") from None


def _line(record: Record) -> bytes:
    line = json.dumps(record, separators=(",", ":")).encode()
    if len(line) > MOST_VALUES and (excess := _excess(len(line), _values_in(line))):
        raise OperatorError(f"a {record[0]} record could not be restored, so no backup was made: {excess}")
    return line + b"\n"


def _values_in(text: bytes) -> int:
    """At least as many as JSON would make of it. Each takes far more memory than its text."""
    return len(text) - len(text.translate(None, b",[{"))


def _excess(size: int, values: int) -> str | None:
    if size > LARGEST_RECORD:
        return too_large(LARGEST_RECORD)
    return too_many("values", MOST_VALUES) if values > MOST_VALUES else None
