"""Everything that /metrics serves. Every label has a bounded set of values."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from prometheus_client import CollectorRegistry
from prometheus_client.registry import Collector

from switch.calls.switchboard import Switchboard
from switch.node.monitoring.board_metrics import BoardMetrics
from switch.node.monitoring.call_metrics import CallMetrics
from switch.node.monitoring.store_metrics import StoreMetrics
from switch.store.connection import connect

# Well within a scrape's timeout, so that a store that hangs does not take the other metrics with it.
_STORE_PATIENCE_SECONDS = 2


@contextmanager
def open_metrics(
    board: Switchboard, process: Sequence[Collector], store_url: str
) -> Iterator[CollectorRegistry]:
    with connect(store_url, socket_timeout=_STORE_PATIENCE_SECONDS, encoding_errors="replace") as client:
        registry = CollectorRegistry()
        for each in (CallMetrics(board.context), BoardMetrics(board), *process, StoreMetrics(board, client)):
            registry.register(each)
        yield registry
