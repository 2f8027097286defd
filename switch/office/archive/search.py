"""Searching the archive a page at a time, newest first."""

from collections.abc import Iterator
from heapq import merge
from itertools import groupby, islice
from typing import Any, NamedTuple

import sqlalchemy as sa

from switch.errors import OperatorError
from switch.office.archive import schema
from switch.office.archive.database import Archive
from switch.office.archive.schema import cdrs
from switch.store.cdr.record import Cdr
from switch.store.cdr.search import Search

_COLUMNS = {"line": cdrs.c.line, "class": cdrs.c.call_class, "direction": cdrs.c.direction}
_MOST_PARAMETERS = 5000
_Place = tuple[str, int]  # started_at and position


class Page(NamedTuple):
    cdrs: list[Cdr]
    next: str | None  # the cursor of the following page, if there is one


def search_archive(archive: Archive, search: Search, limit: int = 100, cursor: str | None = None) -> Page:
    """By `started_at`. New calls do not shift the pages that follow a cursor."""
    if limit < 1:
        raise OperatorError("a page holds at least one record")
    after = _place(cursor) if cursor else None
    # One walk for each index that could hold a match: with OR, the database would sort all their matches.
    walks = [_walk(archive, [*way, *_conditions(search)], after, limit + 1) for way in _ways(archive, search)]
    found = ((place, schema.decode(record)) for (place, record), _ in groupby(merge(*walks, reverse=True)))
    hits = list(islice(((place, cdr) for place, cdr in found if search.matches(cdr)), limit + 1))
    following = "{}_{}".format(*hits[limit - 1][0]) if len(hits) > limit else None
    return Page([cdr for _, cdr in hits[:limit]], following)


def _ways(archive: Archive, search: Search) -> list[list[Any]]:
    if search.call_id:
        positions = _of_call(archive, search.call_id)
        return [[cdrs.c.position.in_(chunk)] for chunk in _chunks(positions)]
    if search.number:
        number = schema.key(search.number)
        return [[cdrs.c.line == number], [cdrs.c.caller == number], [cdrs.c.callee == number]]
    return [[]]


def _of_call(archive: Archive, call_id: str) -> list[int]:
    state = archive.chain()
    blocks = range(state.expired_position, state.position + schema.BLOCK, schema.BLOCK)
    keys = [schema.call_id_key(call_id, position) for position in blocks]
    matches = [
        *(column == schema.key(call_id) for column in (cdrs.c.id, cdrs.c.call)),
        *(column.in_(chunk) for column in (cdrs.c.sip_in, cdrs.c.sip_out) for chunk in _chunks(keys)),
    ]
    return [
        row.position for match in matches for row in archive.rows(sa.select(cdrs.c.position).where(match))
    ]


def _chunks(values: list[Any]) -> list[list[Any]]:
    return [values[start : start + _MOST_PARAMETERS] for start in range(0, len(values), _MOST_PARAMETERS)]


def _conditions(search: Search) -> Iterator[Any]:
    # SQLite keeps no statistics here, and would take the broad index of classes for as good as any.
    # It cannot use an index for a column inside an expression.
    narrower = "call_id" if search.call_id else "line" if search.number or "line" in search.equal else ""
    for name, column in _COLUMNS.items():
        if name in search.equal:
            indexed = narrower in ("", name)
            yield (column if indexed else column.concat("")) == schema.key(search.equal[name])
    if search.since:
        yield cdrs.c.started_at >= search.since
    if search.until:
        yield cdrs.c.started_at < search.until
    if search.answered is not None:
        yield cdrs.c.answered == int(search.answered)


def _walk(
    archive: Archive, conditions: list[Any], after: _Place | None, step: int
) -> Iterator[tuple[_Place, str]]:
    started_at, position = cdrs.c.started_at, cdrs.c.position
    query = sa.select(started_at, position, cdrs.c.record).order_by(started_at.desc(), position.desc())
    while True:
        older = [started_at <= after[0], (started_at < after[0]) | (position < after[1])] if after else []
        rows = archive.rows(query.where(*older, *conditions).limit(step))
        for row in rows:
            after = row.started_at, row.position
            yield after, row.record
        if len(rows) < step:
            return


def _place(cursor: str) -> _Place:
    started_at, _, position = cursor.rpartition("_")
    if not position.isdecimal() or len(position) > 18 or schema.key(started_at) != started_at:
        raise OperatorError(f"{cursor!r} is not the cursor of a page")
    return started_at, int(position)
