"""Writing the shards of ported numbers, so that a switch sees all of a change and Redis is never held up."""

import secrets
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from redis.exceptions import RedisError

from switch.errors import OperatorError
from switch.store import keys
from switch.store.tables import editing
from switch.store.tables.mirror import WHOLE_TABLE

# What one command may carry. Calls wait while Redis writes it to its disk.
_BATCH_BYTES = 256 * 1024
_BATCH_SHARDS = 500
_PAGE = 10
_DRAFT_SECONDS = 3600  # so that a killed import leaves nothing behind


def shard_names(client: Any) -> list[str]:
    """One for each block of 10,000 numbers that has a port."""
    return list(client.hkeys(keys.PORTED))


def read_shards(client: Any, names: list[str]) -> Iterator[tuple[str, str]]:
    """With an empty text for one that is not there."""
    for start in range(0, len(names), _PAGE):
        page = names[start : start + _PAGE]
        yield from zip(page, (text or "" for text in client.hmget(keys.PORTED, page)), strict=True)


class ShardWriter:
    """A small change goes into the transaction. A large one fills a draft, which then replaces the table."""

    def __init__(self, client: Any) -> None:
        self._client = client
        self._draft = f"{keys.PORTED}_draft:{secrets.token_hex(8)}"
        self._waiting: dict[str, str] = {}
        self._waiting_bytes = 0
        self._drafted: dict[str, bool] = {}  # False for a shard that is to go
        self._changed: set[str] = set()

    def close(self) -> None:
        if self._drafted:
            with suppress(RedisError):
                self._client.unlink(self._draft)

    def put(self, name: str, text: str, stored: str) -> None:
        """An empty text removes the shard. It may be put again, if the stored one changes meanwhile."""
        if text != stored or name in self._changed:
            self._changed.add(name)
            self._add(name, text)

    def stage(self, changes: editing.Changes) -> None:
        """The table must have been watched since before its shards were read."""
        if not self._drafted:
            for name, text in self._waiting.items():
                changes.put(keys.PORTED, name, text or None)
            return
        unchanged = dict.fromkeys(name for name in shard_names(self._client) if name not in self._changed)
        for name in self._drafted.keys() - self._changed - unchanged.keys():  # gone since an earlier try
            self._add(name, "")
        for name, text in read_shards(self._client, list(unchanged)):
            self._add(name, text)
        self._flush()
        size = sum(self._drafted.values())
        if self._client.hlen(self._draft) != size:
            raise OperatorError("the store lost a part of this import; nothing was changed, so try again")
        # RENAME alone would free the old table while calls wait.
        changes.commands.append(("UNLINK", keys.PORTED))
        if size:
            changes.commands += [("RENAME", self._draft, keys.PORTED), ("PERSIST", keys.PORTED)]
        notice = ("table", keys.PORTED, "numbers", WHOLE_TABLE, "origin", "")
        changes.commands.append(("XADD", keys.CHANGES, "*", *notice))

    def _add(self, name: str, text: str) -> None:
        self._waiting[name] = text
        self._waiting_bytes += len(text)
        if self._waiting_bytes > _BATCH_BYTES or len(self._waiting) > _BATCH_SHARDS:
            self._flush()

    def _flush(self) -> None:
        self._drafted.update((name, bool(text)) for name, text in self._waiting.items())
        transaction = self._client.pipeline()
        if kept := {name: text for name, text in self._waiting.items() if text}:
            transaction.hset(self._draft, mapping=kept)
        if removed := self._waiting.keys() - kept.keys():
            transaction.hdel(self._draft, *removed)
        transaction.expire(self._draft, _DRAFT_SECONDS)
        transaction.execute()
        self._waiting, self._waiting_bytes = {}, 0
