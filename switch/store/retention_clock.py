"""The time that retention goes by. It follows the clock, but not across a jump."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from switch.clock import SECOND, to_datetime
from switch.faults import Fault, Kind
from switch.store import keys

# A smaller step is believed, as is a stop of that length. So everything is erased that much late.
LARGEST_STEP = 7 * 24 * 3600 * SECOND
_WRITE_EVERY = 60 * SECOND
_WRITE = "#!lua flags=allow-oom\nredis.call('SET', KEYS[1], ARGV[1])"


def _wall() -> int:
    return time.time_ns() // 1_000_000


def _monotonic() -> int:
    return time.monotonic_ns() // 1_000_000


@dataclass(slots=True)
class RetentionClock:
    client: Any
    last_known: Callable[[], int | None]  # asked when the store has no time yet
    wall: Callable[[], int] = _wall
    monotonic: Callable[[], int] = _monotonic
    _stored: int = 0
    _stored_at: int = 0

    def surely_past(self) -> int:
        """A time that has passed by two readings: the clock, and the time that has been seen to run."""
        now, wall = self.monotonic(), self.wall()
        stored = int(self.client.get(keys.CLOCK) or 0)
        if stored != self._stored or not stored:
            self._stored, self._stored_at = stored or self.last_known() or wall, now
        believed = self._stored + now - self._stored_at
        if abs(wall - believed) <= LARGEST_STEP:
            believed = wall
        if abs(believed - stored) >= _WRITE_EVERY:
            _write(self.client, believed)
            self._stored, self._stored_at = believed, now
        return min(believed, wall) - LARGEST_STEP


def accept_clock(client: Any) -> int:
    _write(client, wall := _wall())
    return wall


def clock_fault(believed: int, wall: int) -> Fault | None:
    if abs(wall - believed) <= LARGEST_STEP + 2 * _WRITE_EVERY:
        return None
    return Fault(
        Kind.CLOCK,
        f"the clock has jumped, or the switch was stopped for long: it reads {to_datetime(wall):%Y-%m-%d}, "
        f"and the last believed time is {to_datetime(believed):%Y-%m-%d}",
        "Nothing is erased by it, but it does date and price calls. "
        "Set it, or if it is right, run `softswitch clock accept`",
    )


def _write(client: Any, believed: int) -> None:
    client.eval(_WRITE, 1, keys.CLOCK, believed)
