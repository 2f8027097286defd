"""The line cache: a node's copy of the lines and what routes them, in SQLite under data_dir.

It identifies emergency callers while the store is down, and refills a store that has lost its data. There is
no write-ahead log, because one needs room on the disk even to be read.
"""

import json
import shutil
import sqlite3
from collections.abc import Iterator, Mapping
from contextlib import closing
from pathlib import Path

import msgspec

from switch.store import keys

TABLES = (
    keys.LINES,
    keys.REVISIONS,
    keys.SETTINGS,
    keys.NUMBERS,
    keys.BLOCKED,
    keys.CALLBACKS,
    keys.BINDINGS,
    keys.PORTED,
)
Rows = Mapping[str, str | None]  # None removes a row

_SCHEMA = "CREATE TABLE IF NOT EXISTS rows (hash TEXT, key TEXT, text TEXT, PRIMARY KEY (hash, key))"
# Pages then come in the order of the file, which is read twice as fast as by key.
_INDEX = "CREATE INDEX IF NOT EXISTS in_order ON rows (hash)"
# One statement for a whole page, so that the thread seldom needs the interpreter's lock.
_PUT = """
INSERT INTO rows SELECT ?, key, value FROM json_each(?) WHERE value IS NOT NULL
ON CONFLICT DO UPDATE SET text = excluded.text WHERE text != excluded.text
"""
_REMOVE = "DELETE FROM rows WHERE hash = ? AND key IN (SELECT key FROM json_each(?) WHERE value IS NULL)"
_PAGE = """
SELECT json_group_object(key, text), max(rowid)
FROM (SELECT rowid, key, text FROM rows WHERE hash = ? AND rowid > ? ORDER BY rowid LIMIT ?)
"""
_BUSY_SECONDS = 5


class DamagedCacheError(OSError):
    pass


class LineCache:
    """Every failure is an OSError."""

    def __init__(self, data_dir: Path) -> None:
        self.path = data_dir.resolve() / "line-cache.sqlite"
        self._legacy_copy = data_dir / "spare-lines.jsonl"  # release 63fc682 wrote this during an outage

    @property
    def has_lines(self) -> bool:
        return next(self.pages(keys.LINES, 1), None) is not None

    def pages(self, table: str, size: int = 1000) -> Iterator[dict[str, str]]:
        """Each is read by itself, so that a reader never holds the writer up."""
        if not self.path.exists():
            yield from self._legacy_pages(table)
            return
        after, size = 0, 20 if table == keys.PORTED else size
        try:
            with closing(self._open()) as connection:
                while connection.execute("SELECT count(*) FROM sqlite_schema").fetchone()[0]:
                    page, after = connection.execute(_PAGE, (table, after, size)).fetchone()
                    if after is None:
                        return
                    yield msgspec.json.decode(page, type=dict[str, str])
        except (sqlite3.Error, msgspec.DecodeError) as error:
            raise _failure(error) from None

    def write(self, table: str, rows: Rows) -> None:
        if not self.path.exists():
            self.path.touch(0o600)  # it holds the digest hashes
        page = msgspec.json.encode(rows).decode()
        try:
            with closing(self._open()) as connection, connection:
                connection.execute(_SCHEMA)
                connection.execute(_INDEX)
                connection.execute(_PUT, (table, page))
                connection.execute(_REMOVE, (table, page))
        except sqlite3.Error as error:
            raise _failure(error) from None

    def keys_of(self, table: str) -> set[str]:
        return {key for page in self.pages(table) for key in page}

    def copy_aside(self, label: str) -> Path:
        return Path(shutil.copy(self.path, self.path.with_suffix(f".{label}.sqlite")))

    def discard_damaged(self) -> None:
        self.path.replace(self.path.with_suffix(".damaged.sqlite"))

    def discard_legacy_copy(self) -> None:
        if self._legacy_copy.exists():
            self._legacy_copy.unlink()

    def _open(self) -> sqlite3.Connection:
        return sqlite3.connect(
            f"{self.path.as_uri()}?mode=rw", timeout=_BUSY_SECONDS, uri=True, check_same_thread=False
        )

    def _legacy_pages(self, table: str) -> Iterator[dict[str, str]]:
        for line in self._legacy_copy.read_bytes().splitlines() if self._legacy_copy.exists() else ():
            try:
                name, rows = json.loads(line)
                page = dict(rows)
            except (ValueError, TypeError):
                continue  # the other pages are whole
            if name == table and page:
                yield page


def _failure(error: Exception) -> OSError:
    code = getattr(error, "sqlite_errorcode", sqlite3.SQLITE_CORRUPT) & 0xFF
    damaged = code in (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB, sqlite3.SQLITE_ERROR)
    return (DamagedCacheError if damaged else OSError)(str(error))
