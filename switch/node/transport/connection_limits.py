"""The caps on connections: how many, how many from one source, and for how long in silence."""

import asyncio
import time
from collections import Counter, OrderedDict
from collections.abc import Callable

from switch.config.model import Limits
from switch.lines.throttle import source_key
from switch.sip.flow import Flow

STRANGER_SECONDS = 60


class ConnectionLimits:
    def __init__(self, limits: Limits) -> None:
        self.limits = limits
        self.refused = 0
        self._close: dict[Flow, Callable[[], None]] = {}
        self._by_source: Counter[str] = Counter()
        # Both oldest first: when a stranger connected, and when a known peer was last heard.
        self._strangers: OrderedDict[Flow, float] = OrderedDict()
        self._known: OrderedDict[Flow, float] = OrderedDict()
        self._timer: asyncio.TimerHandle | None = None

    def __len__(self) -> int:
        return len(self._close)

    def admit(self, flow: Flow, close: Callable[[], None], *, known: bool) -> bool:
        """With no room, a stranger makes way, so that idle connections cannot keep subscribers out."""
        if flow in self._close:
            self._close[flow]()
        source = source_key(flow.host)
        crowded = self._by_source[source] >= self.limits.connections_per_source
        if not known and not crowded and len(self) >= self.limits.connections and self._strangers:
            self._close[next(iter(self._strangers))]()
        if not known and (crowded or len(self) >= self.limits.connections):
            self.refused += 1
            return False
        self._close[flow] = close
        if not known:
            self._by_source[source] += 1
        (self._known if known else self._strangers)[flow] = time.monotonic()
        self._timer = self._timer or asyncio.get_running_loop().call_later(1, self._sweep)
        return True

    def vouch_for(self, flow: Flow) -> None:
        """It no longer counts against its source: a whole town may share one NAT."""
        if self._forget_stranger(flow):
            self._known[flow] = time.monotonic()

    def heard(self, flow: Flow) -> None:
        if flow in self._known:
            self._known[flow] = time.monotonic()
            self._known.move_to_end(flow)

    def leave(self, flow: Flow, close: Callable[[], None]) -> None:
        if self._close.get(flow) == close:
            del self._close[flow]
            self._known.pop(flow, None)
            self._forget_stranger(flow)

    def close(self) -> None:
        if self._timer:
            self._timer.cancel()
        for flow in list(self._strangers):
            self._close[flow]()

    def _forget_stranger(self, flow: Flow) -> bool:
        if self._strangers.pop(flow, None) is None:
            return False
        source = source_key(flow.host)
        self._by_source[source] -= 1
        if not self._by_source[source]:
            del self._by_source[source]
        return True

    def _sweep(self) -> None:
        idle, now = self.limits.idle_seconds, time.monotonic()
        for waiting, seconds in ((self._strangers, min(idle, STRANGER_SECONDS)), (self._known, idle)):
            while waiting and now - next(iter(waiting.values())) > seconds:
                self._close[next(iter(waiting))]()
        self._timer = asyncio.get_running_loop().call_later(1, self._sweep) if self._close else None
