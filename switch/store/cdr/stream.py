"""Reading CDRs back from the Redis stream."""

import logging
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Any

import redis

from switch.errors import OperatorError
from switch.store import keys
from switch.store.cdr.record import Cdr

log = logging.getLogger(__name__)

_PAGE = 1000
_RETRY_SECONDS = 0.5


def read_all(client: Any, start: str = "-") -> Iterator[Cdr]:
    """What the stream still holds, up to the newest at the start, so that it ends even while calls go on."""
    newest = client.xrevrange(keys.CDR_STREAM, count=1)
    while newest and (page := client.xrange(keys.CDR_STREAM, start, newest[0][0], count=_PAGE)):
        yield from (cdr for _, cdr in page)
        start = "(" + page[-1][0]


def follow(client: Any, last: int, revive: Callable[[], object] | None = None) -> Iterator[Cdr]:
    """The `last` most recent, then each new one, for ever. `revive` is called while the store is down."""
    recent = client.xrevrange(keys.CDR_STREAM, count=max(last, 1))
    yield from (cdr for _, cdr in reversed(recent[:last]))
    position = recent[0][0] if recent else "0-0"
    is_down = False
    while True:
        try:
            found = client.xread({keys.CDR_STREAM: position}, count=_PAGE, block=1000)
        except (redis.ConnectionError, redis.TimeoutError):
            if not is_down:
                log.warning("the store is away; waiting for it")
            is_down = True
            time.sleep(_RETRY_SECONDS)
            if revive:
                with suppress(OperatorError):  # it may start the next time
                    revive()
            continue
        is_down = False
        for _, entries in found:
            yield from (cdr for _, cdr in entries)
            position = entries[-1][0]
