"""Every CDR so far, each once: those in the archive, then those still on their way to it."""

import sqlite3
from array import array
from collections.abc import Collection, Iterator
from contextlib import closing, contextmanager
from typing import Any

import sqlalchemy as sa

from switch.config.model import Config
from switch.errors import OperatorError
from switch.office.archive import ownership, schema
from switch.office.archive.database import Archive, open_archive
from switch.office.archive.schema import cdrs
from switch.store.cdr import archive_progress, stream
from switch.store.cdr.months import month_of, started_between
from switch.store.cdr.record import Cdr
from switch.store.cdr.search import Search

_PAGE = 2000


class History:
    """As of one moment, however long the reading takes and whatever the archiver does meanwhile."""

    def __init__(self, archive: Archive, client: Any) -> None:
        self._archive = archive
        # The stream is copied first: what is trimmed before the copy has reached the archive by then.
        # A database with no name is a private temporary file, so a long backlog needs no memory.
        self._waiting = sqlite3.connect("")
        self._waiting.execute("CREATE TABLE waiting (id TEXT UNIQUE, record TEXT)")
        unfinished = stream.read_all(client, archive_progress.archive_group(client).unfinished_from())
        rows = ((schema.identifier(cdr), schema.encode(cdr)) for cdr in unfinished)
        self._waiting.executemany("INSERT OR IGNORE INTO waiting VALUES (?, ?)", rows)
        self.chain = archive.chain()
        archive.check_identity(self.chain, archive_progress.read_anchor(client))

    def close(self) -> None:
        self._waiting.close()

    def matching(self, search: Search) -> Iterator[Cdr]:
        """In the order in which they were written."""
        lines = [search.equal["line"]] if "line" in search.equal else None
        return filter(search.matches, self._candidates(lines, search.since, search.until))

    def of_month(
        self, month: str, lines: Collection[str] | None = None, *, skip_damaged: bool = False
    ) -> Iterator[Cdr]:
        country = self._archive.country
        for cdr in self._candidates(lines, *started_between(country, month), skip_damaged):
            if month_of(country, cdr) == month and (lines is None or cdr.get("line") in lines):
                yield cdr

    def waiting(self) -> Iterator[Cdr]:
        cursor = self._waiting.execute("SELECT id, record FROM waiting ORDER BY rowid")
        while page := dict(cursor.fetchmany(_PAGE)):
            found = self._archive.rows(sa.select(cdrs.c.id, cdrs.c.position).where(cdrs.c.id.in_(list(page))))
            archived = {row.id for row in found if row.position <= self.chain.position}
            yield from (schema.decode(record) for key, record in page.items() if key not in archived)

    def _candidates(
        self, lines: Collection[str] | None, since: str, until: str, skip_damaged: bool = False
    ) -> Iterator[Cdr]:
        period = [cdrs.c.started_at >= since, *([cdrs.c.started_at < until] if until else [])]
        if lines is not None:
            pages = self._pages_of(lines, period)
        else:
            pages = self._pages_within(period if since or until else [])
        for page in pages:
            query = sa.select(cdrs.c.position, cdrs.c.record).where(page).order_by(cdrs.c.position)
            for position, record in self._archive.rows(query):
                try:
                    yield schema.decode(record)
                except ValueError:
                    if not skip_damaged:
                        cause = f"record {position} of the archive is damaged: run `softswitch audit`"
                        raise OperatorError(cause) from None
        yield from self.waiting()

    def _pages_of(self, lines: Collection[str], period: list[Any]) -> Iterator[sa.ColumnElement[bool]]:
        positions = array("q")
        with self._archive.engine.connect() as connection:
            for line in lines:
                query = sa.select(cdrs.c.position).where(cdrs.c.line == line, *period)
                found = connection.scalars(query.execution_options(yield_per=_PAGE))
                positions.extend(each for each in found if each <= self.chain.position)
        ordered = sorted(positions)
        for start in range(0, len(ordered), _PAGE):
            yield cdrs.c.position.in_(ordered[start : start + _PAGE])

    def _pages_within(self, period: list[Any]) -> Iterator[sa.ColumnElement[bool]]:
        """A period's records lie together, so they are read in one sweep and not through an index."""
        first, last = self.chain.expired_position + 1, self.chain.position
        if period:
            # With `+ 0` the planner uses the index of times, and does not walk the key from each end.
            position = cdrs.c.position + 0
            ((first, newest),) = self._archive.rows(
                sa.select(sa.func.min(position), sa.func.max(position)).where(*period)
            )
            if first is None:
                return
            last = min(last, newest)
        for start in range(first, last + 1, _PAGE):
            yield cdrs.c.position.between(start, min(start + _PAGE - 1, last))


@contextmanager
def open_history(config: Config, client: Any) -> Iterator[History]:
    with open_archive(config) as archive:
        ownership.check_not_a_copy(config, client, archive)
        with closing(History(archive, client)) as history:
            yield history
