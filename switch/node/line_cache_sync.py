"""Keeping the line cache in step with the replica, a page at a time and with the disk on another thread."""

import asyncio
import logging
import time
from contextlib import suppress
from itertools import islice

from switch.faults import Fault, Faults, Kind
from switch.lines.directory import Binding
from switch.lines.numbers import Callback
from switch.node.data_folder import DataFolder
from switch.store import codec, keys
from switch.store.disk.line_cache import TABLES, DamagedCacheError, LineCache, Rows
from switch.store.identity import KnownStore
from switch.store.tables.replica import Replica

log = logging.getLogger(__name__)

_SAVE_EVERY_SECONDS = 0.25
_BINDINGS_EVERY_SECONDS = 5  # they change all the time, and an emergency call needs none
_RETRY_SECONDS = 2
_PAGE = 500
_PAGES_IN_A_WRITE = 20


class LineCacheSync:
    def __init__(self, folder: DataFolder, replica: Replica, faults: Faults) -> None:
        self._folder = folder
        self._replica = replica
        self._faults = faults
        self._cache = LineCache(folder.path)
        self._known = KnownStore(folder.path)
        self.store_id = self._known.read()
        self._file: int | None = None  # the inode that holds what is saved
        self._damaged = False
        self._recalled: dict[str, Binding] = {}
        self._callbacks: dict[str, Callback] = {}
        self._saving = asyncio.Lock()

    def load(self) -> None:
        """Before any call is taken. Of the rest, nothing is needed until the store has been read."""
        fault = None
        try:
            self._file = self._inode()
            for table in TABLES:
                for page in self._cache.pages(table) if table not in (keys.BINDINGS, keys.PORTED) else ():
                    self._replica.apply(table, page.items())
        except OSError as error:
            self._damaged = isinstance(error, DamagedCacheError)
            self._file, fault = None, self._fault("read", error)
        self._faults.set("line cache", fault)
        self._replica.unsaved = {table: {} for table in TABLES}

    async def recall_bindings(self) -> None:
        """For callbacks, after a start with no store. Where the store has any, those are the truth."""
        directory, pages = self._replica.directory, self._cache.pages(keys.BINDINGS, _PAGE)
        with suppress(OSError, ValueError, TypeError, KeyError):
            while page := await asyncio.to_thread(next, pages, None):
                for number in page.keys() - directory.bindings.keys():
                    self._recalled[number] = codec.load_binding(page[number])
                    directory.bind(number, self._recalled[number])
                    del directory.rebound[number]

    async def drop_recalled_bindings(self) -> None:
        directory = self._replica.directory
        while self._recalled:
            for _ in range(min(len(self._recalled), _PAGE)):
                number, binding = self._recalled.popitem()
                if directory.bindings.get(number) is binding:
                    directory.bind(number, None)
            await asyncio.sleep(0)

    async def set_aside(self) -> None:
        """Before lines are given up."""
        await self.save()
        try:
            copy = await asyncio.to_thread(self._cache.copy_aside, self.store_id[:8])
        except OSError as error:
            log.error("cannot keep a copy of %s: %s", self._cache.path, error)
        else:
            log.warning("the lines that this node knew are kept in %s", copy)

    async def drop_old_shards(self) -> None:
        """Ported numbers are never read back, so those that went while we were stopped are found here."""
        with suppress(OSError):
            cached = await asyncio.to_thread(self._cache.keys_of, keys.PORTED)
            gone = cached - self._replica.rows_of(keys.PORTED).keys()
            self._replica.unsaved[keys.PORTED].update(dict.fromkeys(gone))

    async def keep(self) -> None:
        bindings_at = 0.0
        while True:
            if with_bindings := time.monotonic() > bindings_at:
                bindings_at = time.monotonic() + _BINDINGS_EVERY_SECONDS
            saved = await self.save(with_bindings=with_bindings)
            await asyncio.sleep(_SAVE_EVERY_SECONDS if saved else _RETRY_SECONDS)

    async def save(self, *, with_bindings: bool = True) -> bool:
        if self._folder.is_busy:
            return False
        async with self._saving:
            try:
                await self._save(with_bindings)
            except OSError as error:
                self._damaged |= isinstance(error, DamagedCacheError)
                self._faults.set("line cache", self._fault("write", error))
                return False
        self._faults.set("line cache", None)
        return True

    async def _save(self, with_bindings: bool) -> None:
        replica, store_id = self._replica, self.store_id
        if self._damaged or self._file is None or self._file != await asyncio.to_thread(self._inode):
            await self._start_afresh()
        if (own := replica.directory.own_callbacks) != self._callbacks:
            changed = own.items() - self._callbacks.items()
            replica.unsaved[keys.CALLBACKS].update((line, codec.dump(each)) for line, each in changed)
            self._callbacks = dict(own)
        for table in TABLES:
            # No more than there is now, or a storm of registrations would keep a new line waiting.
            waiting = replica.directory.rebound if table == keys.BINDINGS else replica.unsaved[table]
            left = len(waiting) if with_bindings or table != keys.BINDINGS else 0
            while left > 0 and (rows := await self._take(table)):
                left -= len(rows)
                await self._write(table, rows)
                if table != keys.LINES and replica.unsaved[keys.LINES]:
                    await self._write(keys.LINES, await self._take(keys.LINES))
        if store_id and store_id != await asyncio.to_thread(self._known.read):
            await asyncio.to_thread(self._known.write, store_id)
            await asyncio.to_thread(self._cache.discard_legacy_copy)

    async def _start_afresh(self) -> None:
        """The file is new, gone or unreadable, so everything is written again."""
        if self._damaged:
            await asyncio.to_thread(self._cache.discard_damaged)
            self._damaged = False
        await asyncio.to_thread(self._cache.write, keys.LINES, {})
        replica, self._callbacks = self._replica, {}
        for table in TABLES:
            replica.unsaved[table] = {**replica.rows_of(table), **replica.unsaved[table]}
        replica.unsaved[keys.LINES].update(replica.missing)
        replica.directory.rebound.update(dict.fromkeys(replica.directory.bindings))
        self._file = await asyncio.to_thread(self._inode)

    async def _take(self, table: str) -> dict[str, str | None]:
        directory, unsaved, rows = self._replica.directory, self._replica.unsaved[table], {}
        size, pages = (20, 1) if table == keys.PORTED else (_PAGE, _PAGES_IN_A_WRITE)
        for _ in range(pages):
            if table == keys.BINDINGS:
                for _ in range(min(size, len(directory.rebound))):
                    binding = directory.bindings.get(number := directory.rebound.popitem()[0])
                    rows[number] = binding and codec.dump_binding(binding)
            else:
                rows.update(islice(iter(lambda: unsaved.popitem() if unsaved else None, None), size))
            await asyncio.sleep(0)
        return rows

    async def _write(self, table: str, rows: Rows) -> None:
        try:
            await asyncio.to_thread(self._cache.write, table, rows)
        except BaseException:
            if table == keys.BINDINGS:
                self._replica.directory.rebound.update(dict.fromkeys(rows))
            else:
                for key, text in rows.items():
                    self._replica.unsaved[table].setdefault(key, text)
            raise

    def _inode(self) -> int | None:
        with suppress(FileNotFoundError, NotADirectoryError):
            return self._cache.path.stat().st_ino
        return None

    def _fault(self, verb: str, error: OSError) -> Fault:
        return Fault(
            Kind.LINE_CACHE,
            f"cannot {verb} {self._cache.path}, this node's copy of the lines: {error.strerror or error}",
            "Make room on its disk, and let the switch's user write there. "
            "Until then, a restart with the store away may not know every line",
        )
