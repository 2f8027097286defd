"""Repairing a store that has lost data, from a node's line cache and the archive. It only adds."""

import logging
import secrets
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import partial
from itertools import chain
from typing import Any

from redis.exceptions import ConnectionError as RedisConnectionError
from redis.exceptions import LockError, RedisError
from redis.exceptions import TimeoutError as RedisTimeoutError

from switch.clock import to_wall
from switch.config.model import Config
from switch.errors import OperatorError
from switch.office.archive import cross_checks
from switch.office.archive.database import Archive, open_archive
from switch.office.backup import catch_up, scope
from switch.office.provisioning.lines import stage
from switch.store import codec, identity, keys
from switch.store.connection import check_format
from switch.store.country_mark import Mark, MarkCopy, as_stored, stored_mark
from switch.store.disk.line_cache import TABLES, LineCache
from switch.store.identity import KnownStore, Succession
from switch.store.tables import editing
from switch.store.tables.mirror import WHOLE_TABLE
from switch.store.tables.replica import is_older

log = logging.getLogger(__name__)

_UNFINISHED = keys.PREFIX + scope.REFILLING
_LOCK_SECONDS = 15
_LIVE_MONTHS = 3  # those that limits and allowances can still be held against
_NOT_IN_THE_CACHE = "payments, fees, porting orders, voicemail, API tokens and notices"


@dataclass(frozen=True, slots=True)
class Mended:
    lines: int = 0  # put back, or given up
    was_lost: bool = False


class AutoRefill:
    """It waits first, since the right store or a backup would bring back more."""

    def __init__(self, config: Config, client: Any) -> None:
        self._config = config
        self._client = client
        self._lost_since: float | None = None
        self._lines_compared = 0

    def look(self) -> None:
        client, config = self._client, self._config
        with suppress(RedisConnectionError, RedisTimeoutError):  # a store that is down needs no refill
            if not (identity.is_foreign(client, config.data_dir) or self._has_lost_every_line()):
                self._lost_since, self._lines_compared = None, 0
                if not client.exists(_UNFINISHED):
                    return
            self._lost_since = self._lost_since or time.monotonic()
            if not client.exists(keys.REFILL_LOCK) and self._is_due(time.monotonic() - self._lost_since):
                check_format(client.info("server"), client.get(keys.FORMAT))
                with open_archive(config) as archive:
                    result = refill(config, client, archive)
                log.warning("the store has been refilled, with %d lines from this node's copy", result.lines)

    def _has_lost_every_line(self) -> bool:
        return not self._client.exists(keys.LINES) and LineCache(self._config.data_dir).has_lines

    def _is_due(self, waited: float) -> bool:
        client, grace = self._client, self._config.recovery.refill_seconds
        is_back = client.hget(keys.IDENTITY, "id") in KnownStore(self._config.data_dir).lineage()[1:]
        if is_back or client.exists(_UNFINISHED):
            return True
        if (lines := client.hlen(keys.LINES)) != self._lines_compared:
            # The operator has imported them again.
            if lines and not any(_missing_lines(client, LineCache(self._config.data_dir))):
                return True
            self._lines_compared = lines
        is_anothers = lines and client.exists(keys.IDENTITY)
        return bool(grace) and waited >= grace and not is_anothers


def refill(config: Config, client: Any, archive: Archive) -> Mended:
    """Safe to repeat, and while calls go on."""
    cache = LineCache(config.data_dir)
    if not cache.has_lines:
        raise OperatorError(f"{cache.path} has no lines: run this on a node, or restore a backup")
    with refill_lock(client):
        was_lost = identity.is_foreign(client, config.data_dir) or cross_checks.store_loss(archive, client)
        was_empty = not client.exists(keys.IDENTITY)
        stored = stored_mark(client)
        mark = stored or MarkCopy(config.data_dir).read() or Mark.asked_by(config)
        # An emptied store could not say whose months the totals are by, so the config may be wrong.
        archive = Archive(archive.engine, archive.place, as_stored(config, mark).country)
        catch_up.anchor_archive(client, archive)
        client.set(_UNFINISHED, 1)
        if stored is None:
            client.set(keys.COUNTRY, str(mark))
        if was_lost and was_empty:
            note = f"the store lost its data, and was refilled on {datetime.now(UTC):%Y-%m-%d} without its "
            client.hset(keys.LOSSES, cross_checks.LOSS, note + _NOT_IN_THE_CACHE)
        if was_lost or not client.exists(keys.LINES):
            _put_back_rows(client, cache)
        lines, revised = 0, cache.keys_of(keys.REVISIONS)
        for page in _outdated_lines(client, cache):
            lines += editing.update(client, [keys.LINES], partial(_stage_changes, page))
        for page in _missing_lines(client, cache):
            lines += editing.update(client, [keys.LINES], partial(_stage_lines, page, revised))
        is_foreign = identity.is_foreign(client, config.data_dir)
        take_over(client, archive, [KnownStore(config.data_dir).read()] if is_foreign else None)
        client.delete(_UNFINISHED)
    return Mended(lines, bool(was_lost))


def accept(config: Config, client: Any, archive: Archive) -> Mended:
    """The nodes take the store as it is, and forget the lines that it lacks. No loss is named again."""
    with refill_lock(client):
        is_foreign = identity.is_foreign(client, config.data_dir)
        cache = LineCache(config.data_dir)
        lines = sum(map(len, chain(_missing_lines(client, cache), _outdated_lines(client, cache))))
        if is_foreign or cross_checks.store_loss(archive, client):
            with suppress(OperatorError):  # it feeds another archive, which the archiver will say
                catch_up.anchor_archive(client, archive)
                take_over(client, archive, None)
        if is_foreign or lines:
            known = KnownStore(config.data_dir).read()
            identity.succeed(client, [known], Succession.ACCEPTED, to_wall(datetime.now(UTC)))
        client.delete(keys.LOSSES, _UNFINISHED)
    return Mended(lines, is_foreign)


def take_over(client: Any, archive: Archive, earlier: list[str] | None) -> None:
    """Tops the totals up. Once the live months are right, the nodes of the `earlier` stores may come."""
    months = catch_up.archived_months(archive)
    for month in months[:_LIVE_MONTHS]:
        catch_up.top_up_totals(client, archive, month)
    if earlier is not None:
        identity.succeed(client, earlier, Succession.REFILLED, to_wall(datetime.now(UTC)))
    for month in months[_LIVE_MONTHS:]:
        catch_up.top_up_totals(client, archive, month)


@contextmanager
def refill_lock(client: Any) -> Iterator[None]:
    """One at a time, or a total would be topped up twice. The lock soon lapses if its holder dies."""
    lock = client.lock(keys.REFILL_LOCK, _LOCK_SECONDS, thread_local=False)
    if not lock.acquire(blocking_timeout=_LOCK_SECONDS + 1):
        raise OperatorError("the store is being refilled or restored; try again when that has ended")
    done = threading.Event()

    def hold() -> None:
        while not done.wait(_LOCK_SECONDS / 5):
            with suppress(RedisError):
                lock.reacquire()

    threading.Thread(target=hold, daemon=True).start()
    try:
        yield
    finally:
        done.set()
        with suppress(LockError, RedisError):
            lock.release()


def _missing_lines(client: Any, cache: LineCache) -> Iterator[dict[str, str]]:
    for page in cache.pages(keys.LINES):
        stored = editing.read_some(client, keys.LINES, page)
        if missing := {number: text for number, text in page.items() if not _is_in(stored, number)}:
            yield missing


def _is_in(stored: dict[str, str], number: str) -> bool:
    return number in stored and codec.is_readable(stored[number])


def _outdated_lines(client: Any, cache: LineCache) -> Iterator[dict[str, str]]:
    """Ours, of those that the store has as they were before their last change."""
    since = int(client.get(keys.LINES_SINCE) or 0)
    newer = set()
    for page in cache.pages(keys.REVISIONS):
        stored = editing.read_some(client, keys.REVISIONS, page)
        newer |= {number for number, ours in page.items() if is_older(stored.get(number), ours, since)}
    for page in cache.pages(keys.LINES) if newer else ():
        if present := editing.read_some(client, keys.LINES, newer & page.keys()):
            yield {number: page[number] for number in present if _is_in(present, number)}


def _stage_changes(page: dict[str, str], reader: Any, changes: editing.Changes) -> int:
    stored = editing.read_some(reader, keys.LINES, page)
    old = {number: codec.load_line(text) for number, text in stored.items()}
    stage(reader, changes, {number: codec.load_line(page[number]) for number in old}, old)
    return len(old)


def _stage_lines(page: dict[str, str], revised: set[str], reader: Any, changes: editing.Changes) -> int:
    stored = editing.read_some(reader, keys.LINES, page)
    lines = {number: codec.load_line(text) for number, text in page.items() if not _is_in(stored, number)}
    # As a change, if it has had one, or the nodes would take the store's for the older.
    stage(reader, changes, lines, {number: lines[number] for number in revised & lines.keys()})
    return len(lines)


def _put_back_rows(client: Any, cache: LineCache) -> None:
    for table in TABLES:
        if table == keys.PORTED:
            _put_back_ported(client, cache)
        elif table not in (keys.LINES, keys.REVISIONS):
            for page in cache.pages(table):
                pipeline = client.pipeline(transaction=False)
                for key, text in page.items():
                    pipeline.hsetnx(table, key, text)
                pipeline.execute()
        client.xadd(keys.CHANGES, {"table": table, "numbers": WHOLE_TABLE, "origin": ""})


def _put_back_ported(client: Any, cache: LineCache) -> None:
    """All or nothing: a table that has been imported since is the newer."""
    if client.exists(keys.PORTED):
        return
    draft = f"{keys.PORTED}_draft:{secrets.token_hex(8)}"
    for page in cache.pages(keys.PORTED):
        client.pipeline().hset(draft, mapping=page).expire(draft, 3600).execute()
    if client.exists(draft):
        client.pipeline().persist(draft).renamenx(draft, keys.PORTED).unlink(draft).execute()
