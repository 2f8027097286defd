"""The switch's connection to the store: what one turn of the loop asks for goes in one pipeline."""

import asyncio
import logging
import time
from collections.abc import Callable
from typing import Any

import hiredis
from redis import asyncio as redis
from redis.asyncio.connection import AbstractConnection
from redis.exceptions import RedisError, ResponseError

from switch.store import keys
from switch.store.link.journal import Journal, line_of
from switch.store.link.replay import RecentWrites
from switch.store.link.scripts import Operation, sources_for

log = logging.getLogger(__name__)

_pack: Callable[[Any], bytes] = hiredis.pack_command

PATIENCE_SECONDS = 2.0
_RETRY_SECONDS = 0.2
# A write that no call is waiting for rides with the next that one is: each batch costs the store an fsync.
_RIDE_SECONDS = 0.005
_LARGEST_BATCH = 500
_LARGEST_BACKLOG = 100_000


class PipelinedLink:
    def __init__(
        self, client: redis.Redis, guard: Callable[..., None], journal: Journal, replay_as: str | None
    ) -> None:
        """`guard(callback, *arguments)` keeps one call's fault from reaching the others.

        `replay_as` is the node's name, for a store that could lose what it has acknowledged.
        """
        self.on_latency: Callable[[float], None] = lambda seconds: None
        self.replayed = 0
        self.failure = ""  # the latest, even if it is over
        self._store_id: str | None = None  # with none, the store counts as down and takes no new attempt
        self._hashes: dict[str, str] = {}
        self._client = client
        self._guard = guard
        self._journal = journal
        self._queue: list[Operation] = []
        self._in_flight: list[Operation] = []
        self._rejected: list[Operation] = []
        self._journalled = False
        self._wake = asyncio.Event()
        self._wake.set()
        self._healthy = True
        self._connection: AbstractConnection | None = None
        self._connected_to = ""
        self._ride: asyncio.TimerHandle | None = None
        self._recent = RecentWrites()
        self._marker = replay_as and f"{keys.PREFIX}batch:{replay_as}"
        self._batch = self._acknowledged = 0

    @property
    def backlog(self) -> list[Operation]:
        return [each for each in self._in_flight + self._queue if each.failed is None]

    @property
    def unconfirmed(self) -> int:
        return len(self._in_flight) + len(self._queue)

    @property
    def is_held_back(self) -> bool:
        return self._store_id is None

    @property
    def is_full(self) -> bool:
        return self.is_held_back or len(self._queue) >= _LARGEST_BACKLOG

    def resume(self, operations: list[Operation]) -> None:
        """With what the journal held. It goes before the lease, which would take those calls for orphans."""
        self._journal.is_loaded = True
        if operations:
            self._start_journal()
            self._queue[:0] = operations
            self._wake.set()

    def write_to(self, store_id: str) -> None:
        """The first write after an outage is then tried, not failed."""
        self._store_id, self._healthy, self.failure = store_id, True, ""
        self._wake.set()

    def hold_back(self) -> None:
        """The store has been lost, and with it whatever it had yet to pass on to the archive."""
        if self._store_id is not None:
            self._store_id = None
            self._check_survival(0)
            self._acknowledged = 0

    def submit(self, operation: Operation) -> None:
        if operation.failed and not self._healthy:
            asyncio.get_running_loop().call_soon(self._guard, operation.failed)
            return
        self._queue.append(operation)
        if operation.failed:
            self._wake.set()
        elif self._ride is None:
            self._ride = asyncio.get_running_loop().call_later(_RIDE_SECONDS, self._wake.set)
        if self._journalled and operation.failed is None:
            self._journal.append([operation])

    def close(self) -> int:
        """Returns how many CDRs neither the store nor the disk has taken. Those are in the log."""
        if backlog := self.backlog:
            self._start_journal()
        if self._journal.close():
            if backlog:
                log.error("the store is away: %d writes wait in %s", len(backlog), self._journal.path)
            return 0
        unsaved = [each for each in self._rejected + backlog if each.script == "settle"]
        for operation in unsaved:
            log.critical("unsaved CDR: %s", line_of(operation))
        return len(unsaved)

    async def run(self) -> None:
        while True:
            if self._healthy:
                if not self._queue:
                    self._end_journal()
                await self._wake.wait()
            if self._ride:
                self._ride.cancel()
                self._ride = None
            batch = self._in_flight = self._queue[:_LARGEST_BATCH]
            del self._queue[:_LARGEST_BATCH]
            if not self._queue:
                self._wake.clear()
            started = time.monotonic()
            try:
                async with asyncio.timeout(PATIENCE_SECONDS):
                    results = await self._execute(batch)
            except (RedisError, OSError) as error:
                results = [error] * (len(batch) or 1)
            self._in_flight = []
            self.on_latency(time.monotonic() - started)
            if not self._dispatch(batch, results, started):
                self._start_journal()
                await self._disconnect()
                self._journal.sync()
                await asyncio.sleep(_RETRY_SECONDS)
                self._wake.set()

    async def _connect(self) -> AbstractConnection:
        store_id = self._store_id
        if store_id is None or await self._client.hget(keys.IDENTITY, "id") != store_id:
            raise ConnectionError("it has yet to be read")
        if await self._client.get(keys.FORMAT) not in (None, str(keys.FORMAT_VERSION)):
            raise ConnectionError("its data is in another format")
        sources = sources_for(store_id)  # a restarted server has lost them
        self._hashes = {name: await self._client.script_load(source) for name, source in sources.items()}
        self._connected_to = store_id
        connection: AbstractConnection = await self._client.connection_pool.get_connection()  # type: ignore[no-untyped-call]
        self._connection = connection
        return connection

    async def _disconnect(self) -> None:
        connection, self._connection = self._connection, None
        if connection:
            await connection.disconnect(nowait=True)
            await self._client.connection_pool.release(connection)

    async def _execute(self, batch: list[Operation]) -> list[Any]:
        """On one connection of its own: the library's pipeline costs more than the rest of a call."""
        if self._connection and self._connected_to != self._store_id:
            await self._disconnect()
        connection = self._connection or await self._connect()
        commands = [_pack(("EVALSHA", self._hashes[each.script], 0, *each.arguments)) for each in batch]
        if self._marker:
            # Each batch ends by writing its number, so the number that it replaces shows what has survived.
            self._batch += 1
            commands.append(_pack(("SET", self._marker, self._batch, "EX", 86400, "GET")))
        await connection.send_packed_command(b"".join(commands), check_health=False)
        results: list[Any] = []
        for _ in commands:
            try:
                results.append(await connection.read_response())
            except ResponseError as error:
                results.append(error)
        if self._marker and not isinstance(results[-1], Exception):
            self._check_survival(int(results.pop() or 0))
        return results

    def _check_survival(self, survived: int) -> None:
        if survived < self._acknowledged and (lost := self._recent.after(survived)):
            log.error("the store has lost writes that it had acknowledged; sending %d again", len(lost))
            self.replayed += len(lost)
            # With this batch, whose writes may have needed them.
            again = [
                Operation(each.script, each.arguments)
                for each in self._in_flight
                if each.script in ("answer", "save")
            ]
            self._queue[:0] = lost + again
            if self._journalled:
                self._journal.append(lost)
            self._wake.set()
        self._acknowledged = self._batch

    def _dispatch(self, batch: list[Operation], results: list[Any], now: float) -> bool:
        """False if the store is unavailable. What must not be lost goes back to the front of the queue."""
        outage = next(
            (each for each in results if isinstance(each, Exception) and not _is_refusal(each)), None
        )
        if outage:
            self.failure = str(outage).partition(" script: ")[0] or "no answer in time"
        self._healthy = outage is None

        unfinished = []
        for operation, result in zip(batch, results, strict=False):
            if not isinstance(result, Exception):
                if self._marker:
                    self._recent.remember(operation, result, self._batch, now)
                if operation.done:
                    self._guard(operation.done, result)
            elif _is_refusal(result):
                self._set_aside(operation, result)
            else:
                unfinished.append(operation)
        if outage:
            waiting = unfinished + self._queue
            self._queue = [each for each in waiting if each.failed is None]
            for operation in waiting:
                if operation.failed:
                    self._guard(operation.failed)
        return outage is None

    def _set_aside(self, operation: Operation, error: Exception) -> None:
        """Trying it again and again would stop every other call. The next start tries it once more."""
        log.critical("the store refused a write (%s): %s", operation.script, error)
        if operation.failed:
            self._guard(operation.failed)
        else:
            self._rejected.append(operation)
            self._journal.append([operation])

    def _start_journal(self) -> None:
        if not self._journalled:
            self._journalled = True
            self._journal.append(self.backlog)

    def _end_journal(self) -> None:
        if self._journalled:
            self._journalled = False
            self._journal.clear()
            self._journal.append(self._rejected)


def _is_refusal(error: Exception) -> bool:
    """A script that ran and failed, as opposed to a server that is full, loading, busy or read-only."""
    text = str(error)
    return (
        type(error) is ResponseError
        and "script:" in text
        and not text.startswith(("OOM", "MISCONF", "NOREPLICAS"))
    )
