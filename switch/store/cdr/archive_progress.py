"""How far the archive has got, as the store knows it. Cheap to import: no database is involved."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from switch.store import keys
from switch.store.cdr.group import Group

ANCHOR = keys.PREFIX + "archive"
_GROUP = "archive"

# These run on a full server, which only the archive can drain.
# Nodes may report out of order, so the anchor only moves forward.
_CONFIRM = """#!lua flags=allow-oom
if #ARGV > 4 then redis.call('XACK', KEYS[1], ARGV[1], unpack(ARGV, 5)) end
local identity, position = unpack(redis.call('HMGET', KEYS[2], 'identity', 'position'))
if identity == ARGV[2] and tonumber(position) < tonumber(ARGV[3]) then
  redis.call('HSET', KEYS[2], 'position', ARGV[3], 'hash', ARGV[4])
end
"""
_SET = "#!lua flags=allow-oom\nredis.call('HSET', KEYS[1], ARGV[1], ARGV[2])"
_ADOPT = """#!lua flags=allow-oom
if redis.call('HEXISTS', KEYS[1], 'identity') == 0 then
  redis.call('HSET', KEYS[1], 'identity', ARGV[1], 'position', ARGV[2], 'hash', ARGV[3], 'expired', ARGV[4])
end
"""


class Anchor(NamedTuple):
    """The chain's two ends, kept outside the database so that cutting either off shows."""

    identity: str
    position: int
    hash: bytes
    expired: int  # the last position that retention has been allowed to remove


class Lag(NamedTuple):
    records: int
    seconds: float  # the age of the oldest of them


def archive_group(client: Any) -> Group:
    return Group(client, keys.CDR_STREAM, _GROUP)


def archive_lag(client: Any) -> Lag:
    """The CDRs that are not yet archived, in a few calls whose cost does not grow with them."""
    group = archive_group(client)
    oldest = group.oldest_unfinished()
    if oldest is None:
        return Lag(0, 0.0)
    info = group.info()
    # Redis cannot count the unread entries once one of them has been deleted by hand.
    records = info["lag"] + info["pending"] if info and info["lag"] is not None else client.xlen(group.stream)
    seconds, microseconds = client.time()
    return Lag(records, max(0.0, seconds + microseconds / 1e6 - int(oldest.partition("-")[0]) / 1000))


def read_anchor(client: Any) -> Anchor | None:
    found = client.hgetall(ANCHOR)
    if "identity" not in found:
        return None
    return Anchor(
        found["identity"], int(found["position"]), bytes.fromhex(found["hash"]), int(found["expired"])
    )


def adopt(client: Any, anchor: Anchor) -> None:
    """Unless the store has an archive already."""
    client.eval(_ADOPT, 1, ANCHOR, anchor.identity, anchor.position, anchor.hash.hex(), anchor.expired)


def confirm(client: Any, entry_ids: Sequence[str], identity: str, position: int, digest: bytes) -> None:
    client.eval(_CONFIRM, 2, keys.CDR_STREAM, ANCHOR, _GROUP, identity, position, digest.hex(), *entry_ids)


def allow_expiry(client: Any, position: int) -> None:
    client.eval(_SET, 1, ANCHOR, "expired", position)


def note_loss(client: Any, name: str, note: str) -> None:
    client.eval(_SET, 1, keys.LOSSES, name, note)
