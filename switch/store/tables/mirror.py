"""Keeping the replica in memory the same as the store's tables."""

import asyncio
from collections import defaultdict
from collections.abc import AsyncIterator
from typing import Any

from switch.store import keys
from switch.store.identity import ForeignStoreError
from switch.store.tables.replica import Replica

WHOLE_TABLE = "*"
_WAIT_MS = 1000
_Rows = dict[str, str | None]


class Mirror:
    """After any error it must be loaded again, as the stream of changes may have been trimmed meanwhile."""

    def __init__(self, client: Any, replica: Replica, node: str) -> None:
        self._client = client
        self._replica = replica
        self._node = node
        self._position = "0-0"
        self._store_id: str | None = None

    async def load(self, store_id: str | None) -> None:
        """From here on, nothing is taken from a store with another id."""
        self._store_id = store_id
        # The position first: a change made during the scan is then read again, not missed.
        newest = await self._client.xrevrange(keys.CHANGES, count=1)
        self._position = newest[0][0] if newest else "0-0"
        for table in keys.MIRRORED:
            await self._take(table, [WHOLE_TABLE], self._position)

    async def follow(self) -> None:
        """Takes the next changes, or returns after a second without any."""
        streams = await self._client.xread({keys.CHANGES: self._position}, count=500, block=_WAIT_MS)
        await self._check_identity()
        if streams:
            await self._catch_up(streams[0][1])

    async def _check_identity(self) -> None:
        if await self._client.hget(keys.IDENTITY, "id") != self._store_id:
            raise ForeignStoreError("the store's identity has changed")

    async def _catch_up(self, changes: list[tuple[str, dict[str, str]]]) -> None:
        changed: dict[str, list[str]] = defaultdict(list)
        for _, change in changes:
            if change["table"] == keys.HANG_UPS:
                self._replica.on_change[keys.HANG_UPS](change["numbers"])
            elif change["origin"] != self._node and change["table"] in keys.MIRRORED:
                changed[change["table"]] += change["numbers"].split()
        for table, names in changed.items():
            await self._take(table, names, changes[-1][0])
        self._position = changes[-1][0]
        await asyncio.sleep(0.02)  # a storm of registrations then comes in batches

    async def _take(self, table: str, names: list[str], position: str) -> None:
        replica, whole = self._replica, WHOLE_TABLE in names
        pages = self._scan(table) if whole else self._reread(table, names)
        if table == keys.PORTED:  # in one step, so that no call sees half of an import
            shards = {name: text async for page in pages for name, text in page.items()}
            later = await self._client.xrange(keys.CHANGES, "(" + position)
            if more := [each["numbers"] for _, each in later if each["table"] == table]:
                shards.clear()  # another import came meanwhile, and these may hold a part of it
                await self._take(table, names + " ".join(more).split(), later[-1][0])
            else:
                replica.port(shards, whole=whole)
            return
        if not whole:
            async for page in pages:
                replica.apply(table, page.items())
            return
        stale, lines_since = set(replica.rows_of(table)), int(await self._client.get(keys.LINES_SINCE) or 0)
        async for page in pages:
            replica.reload(table, page, lines_since)
            stale.difference_update(page if stale else ())
        while stale:
            gone = {stale.pop(): None for _ in range(min(len(stale), _page_size(table)))}
            replica.reload(table, gone, lines_since)
            await asyncio.sleep(0)

    async def _scan(self, table: str) -> AsyncIterator[_Rows]:
        cursor = None
        while cursor != 0:
            cursor, rows = await self._client.hscan(table, cursor or 0, count=_page_size(table))
            await self._check_identity()
            yield rows

    async def _reread(self, table: str, names: list[str]) -> AsyncIterator[_Rows]:
        for start in range(0, len(names), _page_size(table)):
            page = names[start : start + _page_size(table)]
            texts = await self._client.hmget(table, page)
            await self._check_identity()
            yield dict(zip(page, texts, strict=True))


def _page_size(table: str) -> int:
    """Small enough that a large import never holds the signalling loop for long."""
    return 20 if table == keys.PORTED else 500
