"""The real clock, on one asyncio timer."""

import asyncio
import time

from switch.clock import Clock
from switch.node.transport.guard import ExceptionGuard

# Waking costs more than most timers do, so those of a few milliseconds run together.
_GRID = 5


class LoopClock(Clock):
    def __init__(self, guard: ExceptionGuard) -> None:
        super().__init__()
        self._loop = asyncio.get_running_loop()
        self._guard = guard
        self._handle: asyncio.TimerHandle | None = None
        self._armed_for = 0

    def now(self) -> int:
        return time.monotonic_ns() // 1_000_000

    def wall(self) -> int:
        return time.time_ns() // 1_000_000

    def stop(self) -> None:
        super().stop()
        if self._handle:
            self._handle.cancel()

    def _wake_at(self, due: int) -> None:
        due += -due % _GRID
        if self._handle:
            if self._armed_for <= due:
                return
            self._handle.cancel()
        self._armed_for = due
        self._handle = self._loop.call_later(max(0, due - self.now()) / 1000, self._fire)

    def _fire(self) -> None:
        self._handle = None
        self._guard(self.run_due)
        if (due := self.next_due()) is not None:
            self._wake_at(due)
