"""Finding the store, telling whether it is ours, and following it. After any failure, all that again."""

import asyncio
import logging
import time
from collections.abc import Awaitable, Callable
from dataclasses import dataclass
from typing import Any

from redis.exceptions import RedisError

from switch.clock import SECOND
from switch.errors import NewerFormatError, OperatorError
from switch.faults import Fault, Faults, Kind
from switch.node.data_folder import DataFolder
from switch.node.line_cache_sync import LineCacheSync
from switch.store import country_mark, identity, keys
from switch.store.connection import check_format, place_of
from switch.store.country_mark import Mark
from switch.store.embedded.server import EmbeddedStore
from switch.store.link.pipeline import PipelinedLink
from switch.store.retention_clock import clock_fault
from switch.store.tables.mirror import Mirror
from switch.store.tables.replica import Replica

log = logging.getLogger(__name__)

_RETRY_SECONDS = 0.2
_RESTART_SECONDS = 2  # between tries of an embedded store that does not start
_LOAD_SECONDS = 5
_LOOK_EVERY_SECONDS = 1
_CLOCKS_MAY_DIFFER_SECONDS = 5


@dataclass(eq=False, repr=False)  # the URL may hold a password
class StoreWatch:
    url: str
    client: Any
    embedded: EmbeddedStore | None
    folder: DataFolder
    replica: Replica
    cache: LineCacheSync
    link: PipelinedLink
    faults: Faults

    def __post_init__(self) -> None:
        self.place = place_of(self.url)
        self.failure: Exception | None = None  # why it is not being followed
        self.has_joined = False
        self.on_joined: Callable[[], None] = lambda: None
        self.on_mark: Callable[[Mark | None], Awaitable[None]] = lambda mark: asyncio.sleep(0)
        self._mirror = Mirror(self.client, self.replica, self.folder.run)
        self._has_run = False

    @property
    def is_decided(self) -> bool:
        return self.has_joined or self.failure is not None

    async def run(self) -> None:
        while True:
            pause = _RESTART_SECONDS
            try:
                await self._start_embedded()
                pause = 0
                await self._join()
                await self._follow()
            except (RedisError, OSError, OperatorError) as error:
                if isinstance(error, NewerFormatError | identity.ForeignStoreError):
                    self.link.hold_back()
                is_first, self.failure = not self.is_decided, error
                if is_first:
                    await self.cache.recall_bindings()
                await self.client.connection_pool.disconnect()
                await asyncio.sleep(pause or _RETRY_SECONDS)

    async def _start_embedded(self) -> None:
        if self.embedded:
            if await asyncio.to_thread(self.embedded.start, _LOAD_SECONDS) and self._has_run:
                log.error("the embedded store had stopped, and was started again")
            self._has_run = True

    async def _join(self) -> None:
        """Nothing is written or taken over until the store is known to be ours, and every table is read."""
        client, cache = self.client, self.cache
        check_format(await client.info("server"), found_format := await client.get(keys.FORMAT))
        if self.folder.is_busy:
            raise OperatorError("it is not used while another process has data_dir")
        found, has_lines = await client.hgetall(keys.IDENTITY), bool(await client.exists(keys.LINES))
        knows_lines = bool(self.replica.directory.lines)
        if not identity.may_follow(found, cache.store_id, knows_lines=knows_lines, store_has_lines=has_lines):
            if not (self.link.is_held_back and has_lines and await client.exists(keys.REFILL_LOCK)):
                self.faults.set("identity", identity.lost_store(self.place, store_has_lines=has_lines))
            raise identity.ForeignStoreError
        self.faults.set("identity", None)
        store_id = found.get("id") or await self._name_store()
        if found_format is None:
            await client.set(keys.FORMAT, keys.FORMAT_VERSION, nx=True)
        await self.on_mark(Mark.load(await client.eval(*country_mark.READ)))
        if gives_up := identity.gives_up_lines(found, cache.store_id):
            await cache.set_aside()
            self.replica.forget_revisions()
        await cache.drop_recalled_bindings()
        await self._mirror.load(store_id)
        if gives_up:
            await self._forget_missing_lines()
        cache.store_id = store_id
        self.folder.read_journal(self.link.resume)
        self.link.write_to(store_id)
        self.has_joined, self.failure = True, None
        self.on_joined()
        await cache.drop_old_shards()

    async def _name_store(self) -> str:
        """Even a full store is named, or the archive could never be let in to drain it."""
        script = "#!lua flags=allow-oom\nredis.call('HSETNX', KEYS[1], 'id', ARGV[1])"
        await self.client.eval(script, 1, keys.IDENTITY, identity.new_id())
        store_id: str = await self.client.hget(keys.IDENTITY, "id")
        return store_id

    async def _forget_missing_lines(self) -> None:
        for count, number in enumerate(list(self.replica.missing)):
            self.replica.forget_line(number)
            if count % 500 == 0:
                await asyncio.sleep(0)

    async def _follow(self) -> None:
        look_at = 0.0
        while True:
            if time.monotonic() > look_at:
                look_at = time.monotonic() + _LOOK_EVERY_SECONDS
                await self._look()
            await self._mirror.follow()

    async def _look(self) -> None:
        if self.embedded is not None and await asyncio.to_thread(self.embedded.was_removed):
            raise OperatorError("its folder has been removed")
        asked_at = time.time()
        pipeline = self.client.pipeline(transaction=False).time().hvals(keys.LOSSES).get(keys.CLOCK)
        pipeline.eval(*country_mark.READ).hget(keys.IDENTITY, "id")
        (seconds, _), losses, believed, mark, store_id = await pipeline.execute()
        now = time.time()
        self.faults.set("losses", identity.data_lost(losses))
        fault = clock_fault(int(believed), int(now * SECOND)) if believed else None
        if not (fault or asked_at - _CLOCKS_MAY_DIFFER_SECONDS < seconds < now + _CLOCKS_MAY_DIFFER_SECONDS):
            fault = Fault(
                Kind.CLOCK,
                f"this machine's clock is {'ahead of' if seconds < now else 'behind'} the store's "
                f"by more than {_CLOCKS_MAY_DIFFER_SECONDS} s",
                "Keep both to NTP: the clock chooses a call's prices and its month",
            )
        self.faults.set("clock", fault)
        # A store that has been lost says nothing of our lines.
        if mark is not None and store_id == self.cache.store_id:
            await self.on_mark(Mark.load(mark))
