"""Moving CDRs from the stream into the archive, and out of it when their time is up.

A batch is committed before it is acknowledged, so a crash can only repeat it, and a repeat is known by `id`.
"""

import logging
from collections.abc import Iterable
from itertools import takewhile
from typing import Any

import sqlalchemy as sa

from switch.config.model import Config
from switch.office.archive import cross_checks, schema
from switch.office.archive.database import Archive, insert_rows, open_archive, sqlite_path
from switch.office.archive.rollback import RollbackDetector
from switch.office.archive.schema import Chain, cdrs, chain
from switch.store.cdr import archive_progress
from switch.store.cdr.archive_progress import Anchor
from switch.store.cdr.months import add_months, started_between
from switch.store.cdr.record import Cdr

log = logging.getLogger(__name__)

BATCH = 1000


class Archiver:
    def __init__(self, config: Config, client: Any, archive: Archive) -> None:
        self._settings = config.archive
        self._rollbacks = RollbackDetector(archive, client, is_replayed=config.store is not None)
        self._client = client
        self._archive = archive
        self._group = archive_progress.archive_group(client)
        self._group.create()
        if config.archive.url and sqlite_path(config).exists() and not archive.chain().position:
            with open_archive(config.model_copy(update={"archive": type(config.archive)()})) as earlier:
                self._carry_over(earlier)
        self._anchor()

    def move(self) -> int:
        """One batch. Returns how many entries it took off the stream."""
        entries = []
        if self._group.info() is None:  # the store has been emptied
            self._group.create()
        anchor = self._anchor()
        if rollback := self._rollbacks.look():
            archive_progress.note_loss(self._client, cross_checks.LOSS, rollback)
            cross_checks.advance_anchor(self._archive, self._client)
        if self._group.oldest_unfinished():
            with self._archive.writing() as (connection, state):
                # Read as the only writer: then the chain has the stream's order, however many nodes run.
                entries = self._group.take(BATCH)
                state = _joined_to(anchor, state, connection)
                state = append(connection, state, (cdr for _, cdr in entries))
            self._rollbacks.saw(schema.identifier(cdr) for _, cdr in entries)
            entry_ids = [entry_id for entry_id, _ in entries]
            archive_progress.confirm(self._client, entry_ids, state.identity, state.position, state.hash)
        self._group.trim(self._settings.stream_entries)
        return len(entries)

    def expire(self, this_month: str) -> int:
        """One batch, from the chain's old end only, so that the rest still verifies. Returns how many."""
        kept_from = add_months(this_month, -self._settings.retention_months)
        before, _ = started_between(self._archive.country, kept_from)
        oldest = sa.select(cdrs.c.position, cdrs.c.hash, cdrs.c.started_at).order_by(cdrs.c.position)
        if not any(row.started_at < before for row in self._archive.rows(oldest.limit(1))):
            return 0
        with self._archive.writing() as (connection, state):
            rows = connection.execute(oldest.limit(BATCH)).all()
            expired = list(takewhile(lambda row: row.started_at < before, rows))
            if expired:
                last = expired[-1]
                archive_progress.allow_expiry(self._client, last.position)
                connection.execute(cdrs.delete().where(cdrs.c.position <= last.position))
                old_end = chain.update().values(expired_position=last.position, expired_hash=last.hash)
                connection.execute(old_end.values(kept_from=max(kept_from, state.kept_from)))
        return len(expired)

    def _anchor(self) -> Anchor:
        while (anchor := archive_progress.read_anchor(self._client)) is None:
            if loss := cross_checks.store_loss(self._archive, self._client):
                archive_progress.note_loss(self._client, cross_checks.LOSS, loss)
            state = self._archive.chain()
            if not state.position:  # a new archive takes what the stream still has of the old one's
                self._group.rewind()
            archive_progress.adopt(
                self._client, Anchor(state.identity, state.position, state.hash, state.expired_position)
            )
        self._archive.check_identity(self._archive.chain(), anchor)
        return anchor

    def _carry_over(self, earlier: Archive) -> None:
        """An empty PostgreSQL archive takes over the SQLite one that the store has fed so far."""
        anchor = archive_progress.read_anchor(self._client)
        if anchor is None or anchor.identity != earlier.chain().identity:
            return
        with self._archive.writing() as (target, state), earlier.writing() as (source, old):
            if state.position:
                return
            log.info("copying the archive at %s to %s", earlier.place, self._archive.place)
            for rows in source.execute(sa.select(cdrs).order_by(cdrs.c.position)).partitions(BATCH):
                insert_rows(target, [tuple(row) for row in rows])
            target.execute(chain.update().values(old._asdict()))


def append(connection: sa.Connection, state: Chain, batch: Iterable[Cdr]) -> Chain:
    """Inside `Archive.writing`. Of records with one `id`, the first stays."""
    new: dict[str, Cdr] = {}
    for cdr in batch:
        new.setdefault(schema.identifier(cdr), cdr)
    for known in connection.scalars(sa.select(cdrs.c.id).where(cdrs.c.id.in_(list(new)))):
        new.pop(known, None)
    if not new:
        return state
    position, digest, rows = state.position, state.hash, []
    for cdr in new.values():
        record = schema.encode(cdr)
        position, digest = position + 1, schema.link(digest, record)
        rows.append((position, digest, *schema.search_columns(cdr, position), record))
    insert_rows(connection, rows)
    connection.execute(chain.update().values(position=position, hash=digest))
    return state._replace(position=position, hash=digest)


def _joined_to(anchor: Anchor, state: Chain, connection: sa.Connection) -> Chain:
    """Where the next record goes.

    If the database has lost or rewritten its end, archiving goes on from what the store remembers. That
    leaves a break for the audit to find, where going on from the database would cover it up.
    """
    last = connection.scalar(sa.select(sa.func.max(cdrs.c.position))) or 0
    state = state._replace(position=max(state.position, last))
    if anchor.position == state.position:
        found = state.hash
    elif anchor.position <= state.expired_position:
        return state
    else:
        found = connection.scalar(sa.select(cdrs.c.hash).where(cdrs.c.position == anchor.position))
    if found == anchor.hash:
        return state
    log.error("the archive has lost or changed record %d: run `softswitch audit`", anchor.position)
    return state._replace(position=max(state.position, anchor.position), hash=anchor.hash)
