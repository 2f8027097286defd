"""Repairing the embedded store's append-only files. Each damaged one is kept beside them as it was."""

import mmap
import re
import tempfile
import time
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from switch.store.disk.durable import replace_file

_FILES = "appendonlydir"
_MANIFEST = "appendonly.aof.manifest"
_PART = re.compile(r"appendonly\.aof\.([0-9]+)\.(base|incr)\.(?:aof|rdb)")
_LISTED = re.compile(rb"file (\S+) seq [0-9]+ type ([bhi])(?: .*)?|#.*")
_SNAPSHOT = (b"REDIS", b"VALKE")
_START = re.compile(rb"\*([1-9][0-9]{0,8})\r\n(?=\$[0-9]{1,2}\r\n([A-Za-z]+)\r\n)")
_ARGUMENT = re.compile(rb"\$([0-9]{1,10})\r\n")
_KEY = re.compile(rb"\r\nsoftswitch:([a-z_-]+)")
_CONTENT = re.compile(rb"[^\0]")
_BLOCK = 1 << 20


class Repair(NamedTuple):
    report: str
    lost_writes: bool


def restore_manifest(folder: Path) -> list[Repair]:
    """Before every start: with no list of its files, the server would begin afresh over them."""
    files = folder / _FILES
    parts = [found for path in files.glob("*") if (found := _PART.fullmatch(path.name))]
    bases = [each for each in parts if each[2] == "base"]
    if len(bases) != 1 or _is_sound(files / _MANIFEST, bases[0][0]):
        return []
    parts.sort(key=lambda each: (each[2], int(each[1])))
    kept = f"; the old one is {_keep(files / _MANIFEST)}" if (files / _MANIFEST).exists() else ""
    rows = (f"file {each[0]} seq {each[1]} type {each[2][0]}\n".encode() for each in parts)
    replace_file(files / _MANIFEST, rows)
    return [Repair(f"the embedded store's list of files was damaged, and was written again{kept}", False)]


def cut_out_damage(folder: Path) -> list[Repair]:
    paths = sorted(path for path in (folder / _FILES).glob("*.aof") if path.stat().st_size)
    return [repair for path in paths if (repair := _repair_file(path))]


def _is_sound(manifest: Path, base: str) -> bool:
    try:
        text = manifest.read_bytes()
    except FileNotFoundError:
        return False
    rows = [_LISTED.fullmatch(row) for row in text.splitlines()]
    return text.endswith(b"\n") and all(rows) and any(row and row[1] == base.encode() for row in rows)


def _repair_file(path: Path) -> Repair | None:
    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as data:
        if data[:5] in _SNAPSHOT or not (gaps := _gaps(data)):
            return None
        copy = _keep(path)
        replace_file(path, _without(data, gaps))
        only_padding = gaps[0][1] == len(data) and not _CONTENT.search(data, *gaps[0])
        touched = Counter(key[1].decode() for gap in gaps for key in _KEY.finditer(data, *gap))
        where = "from its end" if gaps[0][1] == len(data) else f"in {len(gaps)} place(s)"
    lost = "They held only NULs, as a power cut leaves" if only_padding else "The writes in them are lost"
    named = f", among them to {', '.join(sorted(touched)[:10])}" if touched else ""
    size = sum(end - start for start, end in gaps)
    return Repair(
        f"the embedded store's file {path.name} was damaged, and {size} bytes were cut {where}. "
        f"{lost}{named}. The damaged file is kept as {copy}",
        not only_padding,
    )


def _gaps(data: mmap.mmap) -> list[tuple[int, int]]:
    """What cannot be read, with the rest of any transaction that it touches."""
    gaps: list[tuple[int, int]] = []
    at, transaction, may_be_inside = 0, None, False
    while at < len(data):
        if command := _command_at(data, at):
            name, end = command
            if name == b"MULTI":
                transaction, may_be_inside = at, False
            elif name == b"EXEC":
                if may_be_inside:
                    gaps[-1] = gaps[-1][0], end
                transaction, may_be_inside = None, False
        else:
            starts = (each.start() for each in _START.finditer(data, at + 1))
            end = next((start for start in starts if _command_at(data, start)), len(data))
            gaps.append((at if transaction is None else transaction, end))
            transaction, may_be_inside = None, True
        at = end
    return gaps if transaction is None else [*gaps, (transaction, len(data))]


def _command_at(data: mmap.mmap, at: int) -> tuple[bytes, int] | None:
    """Its name, and where it ends."""
    if (start := _START.match(data, at)) is None:
        return None
    at = start.end()
    for _ in range(int(start[1])):
        if (argument := _ARGUMENT.match(data, at)) is None:
            return None
        at = argument.end() + int(argument[1]) + 2
        if data[at - 2 : at] != b"\r\n":
            return None
    return start[2].upper(), at


def _without(data: mmap.mmap, gaps: list[tuple[int, int]]) -> Iterator[bytes]:
    at = 0
    for start, end in (*gaps, (len(data), len(data))):
        yield from (data[block : min(block + _BLOCK, start)] for block in range(at, start, _BLOCK))
        at = end


def _keep(path: Path) -> Path:
    """As a second name for it, which takes no room. The repaired file then replaces only the first."""
    store = path.parent.parent
    for earlier in store.glob(f"damaged-*/{path.name}"):  # from a try that found the disk full
        if earlier.samefile(path):
            return earlier
    kept = Path(tempfile.mkdtemp(prefix=time.strftime("damaged-%Y%m%d-"), dir=store)) / path.name
    kept.hardlink_to(path)
    return kept
