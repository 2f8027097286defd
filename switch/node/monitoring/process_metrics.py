"""The process around the switchboard: its loop, its sockets and its link to the store."""

import asyncio
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass

from prometheus_client.core import Metric
from prometheus_client.registry import Collector

from switch.faults import Faults, Kind
from switch.node.monitoring.families import Histogram, counter, gauge
from switch.node.monitoring.usage import usage
from switch.node.transport.connection_limits import ConnectionLimits
from switch.node.transport.guard import ExceptionGuard
from switch.store.link.pipeline import PipelinedLink

_TIME_LOOP_EVERY_SECONDS = 0.1
_DELAYS = (0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5)


class HealthMetrics(Collector):
    def __init__(self, faults: Faults, emergency_ready: Callable[[], bool]) -> None:
        self._faults = faults
        self._emergency_ready = emergency_ready

    def collect(self) -> Iterator[Metric]:
        yield gauge(
            "emergency_ready", "Whether an emergency call would get through.", self._emergency_ready()
        )
        present = {fault.kind for fault in self._faults.present}
        yield gauge(
            "fault", "Whether a fault of this kind is present.", {k: k in present for k in Kind}, "kind"
        )


@dataclass(eq=False)
class ProcessMetrics(Collector):
    guard: ExceptionGuard
    link: PipelinedLink
    connection_limits: ConnectionLimits
    ready: Callable[[], bool]
    tariffs_stale: Callable[[], bool]

    def __post_init__(self) -> None:
        self._lag = Histogram("loop_lag_seconds", "How late the signalling loop ran a timer.", _DELAYS)
        self._latency = Histogram("store_latency_seconds", "Round trip of a batch of store writes.", _DELAYS)
        self.link.on_latency = self._latency.observe

    async def time_loop(self) -> None:
        while True:
            due = time.monotonic() + _TIME_LOOP_EVERY_SECONDS
            await asyncio.sleep(_TIME_LOOP_EVERY_SECONDS)
            self._lag.observe(max(0, time.monotonic() - due))

    def collect(self) -> Iterator[Metric]:
        link, connection_limits = self.link, self.connection_limits
        yield gauge("ready", "Whether calls can be taken, as /readyz says.", self.ready())
        yield gauge(
            "tariffs_stale", "Whether bad tariff files have left older prices in force.", self.tariffs_stale()
        )
        yield counter(
            "internal_errors", "Bugs in the switch, each logged with a traceback.", self.guard.faults
        )
        yield self._lag.family()
        yield self._latency.family()
        yield gauge("store_backlog", "Writes that the store has yet to confirm.", link.unconfirmed)
        yield counter(
            "store_replayed_writes", "Writes sent again because the store lost them.", link.replayed
        )
        yield gauge("connections", "Open TCP and TLS connections.", len(connection_limits))
        yield gauge(
            "connections_max", "The cap on TCP and TLS connections.", connection_limits.limits.connections
        )
        yield counter("connections_refused", "Connections refused at a cap.", connection_limits.refused)
        yield from usage()
