"""Any key of the store as records, a page at a time, by commands that Redis 7 and Valkey share."""

from collections.abc import Iterator
from itertools import count
from typing import Any

from redis.client import NEVER_DECODE

from switch.errors import OperatorError
from switch.office.backup.file import Record
from switch.office.backup.scope import name_of
from switch.store import keys

PAGE = 500


def key_records(client: Any, key: str) -> Iterator[Record]:
    name = name_of(key)
    match kind := client.type(key):
        case "none":
            return
        case "string":
            if (value := _raw(client, "GET", key)) is not None:
                yield ["string", name, value]
        case "hash" | "set" | "zset":
            cursor, size = None, 20 if key == keys.PORTED else PAGE  # its rows are whole shards
            while cursor != 0:
                cursor, page = _raw(client, f"{kind[0].upper()}SCAN", key, cursor or 0, "COUNT", size)
                if page:
                    yield [kind, name, page]
        case "list":
            for start in count(0, PAGE):
                if not (page := _raw(client, "LRANGE", key, start, start + PAGE - 1)):
                    break
                yield ["list", name, page]
        case "stream":
            groups, last = groups_of(client, key), client.xinfo_stream(key)["last-generated-id"]
            yield ["stream", name, groups]
            yield from (["entries", name, page] for page in entry_pages(client, key, "0-0", last))
            yield ["stream_end", name, last]
        case _:
            raise OperatorError(f"the store's key {key} is a {kind}, which a backup cannot hold")
    if (expiry := client.pexpiretime(key)) > 0:
        yield ["expiry", name, expiry]


def entry_pages(client: Any, key: str, after: str, last: str) -> Iterator[list[Any]]:
    while after != last and (page := _raw(client, "XRANGE", key, "(" + after, last, "COUNT", PAGE)):
        yield page
        after = page[-1][0]


def groups_of(client: Any, key: str) -> list[dict[str, Any]]:
    """To be read before the entries: a consumer may then see one again, but never misses one."""
    groups = []
    for group in client.xinfo_groups(key) if client.exists(key) else ():
        name, delivered, start, pending = group["name"], group["last-delivered-id"], "-", []
        while page := client.xpending_range(key, name, start, delivered, PAGE):
            pending += [[each["message_id"], each["consumer"], each["times_delivered"]] for each in page]
            start = "(" + page[-1]["message_id"]
        groups.append({"name": name, "delivered": delivered, "pending": pending})
    return groups


def _raw(client: Any, *command: str | int) -> Any:
    """The client's own decoding would fail on a bitmap."""
    return _text(client.execute_command(*command, **{NEVER_DECODE: True}))


def _text(value: Any) -> Any:
    if isinstance(value, bytes):
        return value.decode(errors="surrogateescape")
    if isinstance(value, dict):
        return {_text(name): _text(each) for name, each in value.items()}
    return [_text(each) for each in value] if isinstance(value, list | tuple) else value
