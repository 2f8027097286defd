"""Detecting a store that has been rolled back: the archive has calls that it has forgotten."""

import time
from collections.abc import Iterable
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from itertools import islice
from typing import Any

import sqlalchemy as sa

from switch.office.archive import schema
from switch.office.archive.database import Archive
from switch.office.archive.schema import cdrs
from switch.store import keys
from switch.store.cdr import archive_progress, stream

_REPLAYED_WITHIN = timedelta(minutes=2)
_AWAIT_REPLAY_SECONDS = 60
_PAGE = 1000
_MOST_COMPARED = 100_000


class RollbackDetector:
    def __init__(self, archive: Archive, client: Any, *, is_replayed: bool) -> None:
        """`is_replayed` if the nodes send again what a failover has dropped."""
        self._archive = archive
        self._client = client
        self._is_replayed = is_replayed
        self._awaited: set[str] = set()
        self._since: datetime | None = None
        self._deadline = 0.0

    def look(self) -> str | None:
        """Before each batch, which moves the anchor past the evidence."""
        if forgotten := self._forgotten():
            since = self._end_of(min(forgotten.values()))
            if not (self._is_replayed and since and datetime.now(UTC) - since < _REPLAYED_WITHIN):
                self._awaited.clear()
                return _gone_back(len(forgotten), since)
            if not self._awaited:
                self._since, self._deadline = since, time.monotonic() + _AWAIT_REPLAY_SECONDS
            self._awaited.update(forgotten)
        return self._unreplayed()

    def saw(self, identifiers: Iterable[str]) -> None:
        """Of CDRs on the stream."""
        if self._awaited:
            self._awaited.difference_update(identifiers)

    def _forgotten(self) -> dict[str, int]:
        """Each id with its position. By id, since new calls on the stream would make up a count."""
        client, head = self._client, self._archive.chain().position
        anchor = archive_progress.read_anchor(client)
        if anchor is None or (unconfirmed := head - anchor.position) <= 0:
            return {}
        newest = cdrs.c.position.between(head - min(unconfirmed, _MOST_COMPARED) + 1, head)
        rows = self._archive.rows(sa.select(cdrs.c.id, cdrs.c.position).where(newest))
        found = {row.id: row.position for row in rows}
        unfinished = stream.read_all(client, archive_progress.archive_group(client).unfinished_from())
        for cdr in islice(unfinished, unconfirmed + _PAGE):
            found.pop(schema.identifier(cdr), None)
        # Again, as a batch that another node is archiving is either on the stream or confirmed.
        confirmed = (archive_progress.read_anchor(client) or anchor).position
        return {identifier: position for identifier, position in found.items() if position > confirmed}

    def _unreplayed(self) -> str | None:
        """A node that has restarted since has nothing to send again."""
        awaited = list(self._awaited)
        for start in range(0, len(awaited), _PAGE):
            page = awaited[start : start + _PAGE]
            scores = self._client.zmscore(keys.PREFIX + "settled", page)
            self.saw(each for each, score in zip(page, scores, strict=True) if score)
        if not self._awaited or time.monotonic() < self._deadline:
            return None
        forgotten, self._awaited = len(self._awaited), set()
        return _gone_back(forgotten, self._since)

    def _end_of(self, position: int) -> datetime | None:
        for (record,) in self._archive.rows(sa.select(cdrs.c.record).where(cdrs.c.position == position)):
            with suppress(KeyError, ValueError):
                return datetime.fromisoformat(schema.decode(record)["ended_at"])
        return None


def _gone_back(forgotten: int, since: datetime | None) -> str:
    return (
        f"the store has gone back in time: it has forgotten {forgotten} or more calls that the archive has, "
        f"and whatever else was written {f'since {since:%Y-%m-%d %H:%M} UTC' if since else 'with them'}"
    )
