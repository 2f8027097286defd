"""A backup's keys on their way into the store, under names that nothing reads until all are there."""

from collections import Counter
from collections.abc import Iterable
from itertools import chain
from typing import Any

from switch.office.backup import scope
from switch.office.backup.file import Record
from switch.store import keys
from switch.store.cdr.group import entry_order

_STAGED = f"{keys.PREFIX}{scope.STAGED}:"
_RENAME = "if redis.call('EXISTS', KEYS[1]) == 1 then redis.call('RENAME', KEYS[1], KEYS[2]) end"


class Staging:
    def __init__(self, client: Any) -> None:
        self._client = client
        self._groups: list[dict[str, Any]] = []  # of the stream that is being loaded
        self._read: Counter[str] = Counter()

    def load(self, record: Record) -> None:
        kind, name, value = record
        key, batch = _STAGED + name, self._client.pipeline(transaction=False)

        def send(*command: Any) -> None:
            batch.execute_command(*map(_bytes, command))

        match kind:
            case "string":
                send("SET", key, value)
            case "hash":
                send("HSET", key, *chain(*value.items()))
            case "set":
                send("SADD", key, *value)
            case "zset":
                send("ZADD", key, *(part for member, score in value for part in (score, member)))
            case "list":
                send("RPUSH", key, *value)
            case "expiry":
                send("PEXPIREAT", key, value)
            case "stream":
                self._groups, self._read = value, Counter()
                send("XGROUP", "CREATE", key, "empty", 0, "MKSTREAM")  # the way to make an empty stream
                send("XGROUP", "DESTROY", key, "empty")
            case "entries":
                for entry_id, fields in value:
                    send("XADD", key, entry_id, *chain(*fields.items()))
                for group in self._groups:
                    delivered = entry_order(group["delivered"])
                    self._read[group["name"]] += sum(
                        entry_order(entry_id) <= delivered for entry_id, _ in value
                    )
            case "stream_end":
                send("XSETID", key, value)
                for group in self._groups:
                    # Counted afresh, because the new stream has never had what was trimmed off the old.
                    read = self._read[group["name"]]
                    send("XGROUP", "CREATE", key, group["name"], group["delivered"], "ENTRIESREAD", read)
                    for entry_id, consumer, deliveries in group["pending"]:
                        options = "TIME", 0, "RETRYCOUNT", deliveries, "FORCE", "JUSTID"
                        send("XCLAIM", key, group["name"], consumer, 0, entry_id, *options)
            case _:
                raise ValueError(kind)
        batch.execute()

    def withhold(self, key: str) -> dict[str, str]:
        """Takes a hash out of what will be published."""
        staged = _STAGED + scope.name_of(key)
        found: dict[str, str] = self._client.pipeline().hgetall(staged).unlink(staged).execute()[0]
        return found

    def publish(self, removed: Iterable[str]) -> None:
        """In one transaction. A script, because a key may expire between the listing and its turn."""
        transaction = self._client.pipeline()
        for key in removed:
            transaction.unlink(key)
        for key in self._keys():
            transaction.eval(_RENAME, 2, key, keys.PREFIX + key.removeprefix(_STAGED))
        transaction.execute()

    def discard(self) -> None:
        for key in self._keys():
            self._client.unlink(key)

    def _keys(self) -> set[str]:
        return set(self._client.scan_iter(_STAGED + "*", count=1000))


def _bytes(part: str | float) -> bytes:
    return str(part).encode(errors="surrogateescape")
