"""Deliveries that are still owed. They are in the store, so they survive a restart and nodes share them."""

import json
from collections.abc import Sequence
from typing import Any, NamedTuple

from switch.clock import SECOND
from switch.store import keys

Event = dict[str, str]

_SEEN = keys.PREFIX + "notices:seen"
_REMEMBER_SEEN = 35 * 24 * 3600 * SECOND
_BEYOND_ANY_WAIT = 2 * 3600 * SECOND
# Longer than an attempt can take. After it, the node that was sending is taken for dead.
LEASE = 180 * SECOND

# seen, then the due times and the deliveries of each channel; id, now, the delivery, forget before
_ENQUEUE = """#!lua
redis.call('ZREMRANGEBYSCORE', KEYS[1], '-inf', ARGV[4])
if redis.call('ZADD', KEYS[1], 'NX', ARGV[2], ARGV[1]) == 0 then return end
for i = 2, #KEYS, 2 do
  redis.call('ZADD', KEYS[i], ARGV[2], ARGV[1])
  redis.call('HSET', KEYS[i + 1], ARGV[1], ARGV[3])
end
"""
# due times, deliveries; now, the end of the lease, the latest that a right clock could have set
_CLAIM = """
local id = redis.call('ZRANGE', KEYS[1], '-inf', ARGV[1], 'BYSCORE', 'LIMIT', 0, 1)[1]
id = id or redis.call('ZRANGE', KEYS[1], ARGV[3], '+inf', 'BYSCORE', 'LIMIT', 0, 1)[1]
if not id then return false end
redis.call('ZADD', KEYS[1], ARGV[2], id)
return redis.call('HGET', KEYS[2], id)
"""
# due times, deliveries; id, when, the delivery
_POSTPONE = """
if redis.call('ZSCORE', KEYS[1], ARGV[1]) then
  redis.call('ZADD', KEYS[1], ARGV[2], ARGV[1])
  redis.call('HSET', KEYS[2], ARGV[1], ARGV[3])
end
"""


class Delivery(NamedTuple):
    event: Event
    queued_at: int
    failures: int


def enqueue(client: Any, event: Event, channels: Sequence[str], now: int) -> None:
    """Does nothing for an `id` that has been seen."""
    names = [_SEEN, *(key for channel in channels for key in _keys(channel))]
    delivery = json.dumps(Delivery(event, now, 0))
    client.eval(_ENQUEUE, len(names), *names, event["id"], now, delivery, now - _REMEMBER_SEEN)


def claim(client: Any, channel: str, now: int) -> Delivery | None:
    stored = client.eval(_CLAIM, 2, *_keys(channel), now, now + LEASE, now + _BEYOND_ANY_WAIT)
    return Delivery(*json.loads(stored)) if stored else None


def postpone(client: Any, channel: str, delivery: Delivery, until: int) -> None:
    failed = delivery._replace(failures=delivery.failures + 1)
    client.eval(_POSTPONE, 2, *_keys(channel), delivery.event["id"], until, json.dumps(failed))


def remove(client: Any, channel: str, delivery: Delivery) -> None:
    due, deliveries = _keys(channel)
    client.pipeline().zrem(due, delivery.event["id"]).hdel(deliveries, delivery.event["id"]).execute()


def _keys(channel: str) -> tuple[str, str]:
    return f"{keys.PREFIX}notices:{channel}:due", f"{keys.PREFIX}notices:{channel}"
