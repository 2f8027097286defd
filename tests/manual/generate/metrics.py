"""Every metric, from the real collectors on a switch that has no carriers, lines or calls."""

from collections import Counter
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory
from types import SimpleNamespace
from unittest.mock import patch

from switch.config.model import Limits
from switch.faults import Faults
from switch.node.monitoring import usage
from switch.node.monitoring.board_metrics import BoardMetrics
from switch.node.monitoring.call_metrics import CallMetrics
from switch.node.monitoring.process_metrics import HealthMetrics, ProcessMetrics
from switch.node.monitoring.store_metrics import StoreMetrics
from switch.node.transport.connection_limits import ConnectionLimits
from switch.node.transport.guard import ExceptionGuard
from switch.store.connection import connect
from switch.store.embedded.server import EmbeddedStore
from tests.manual.generate.markdown import code, listed, table
from tests.rig.exchange import Exchange

# The page groups metrics by how they add up over the nodes. The switchboard's collector has all three kinds.
_OF_CALLS = ("softswitch_emergency_failures", "softswitch_carrier_failures", "softswitch_turned_away")
_OF_THE_INSTALLATION = ("softswitch_lines", "softswitch_registrations")


def of_calls():
    return _table([*_families()["calls"], *_from_board(_OF_CALLS)])


def of_the_installation():
    return _table([*_from_board(_OF_THE_INSTALLATION), *_families()["store"]])


def of_a_node():
    rest = [each for each in _families()["board"] if each.name not in _OF_CALLS + _OF_THE_INSTALLATION]
    return _table([*_families()["health"], *rest, *_families()["process"]])


def _from_board(names):
    by_name = {each.name: each for each in _families()["board"]}
    return [by_name[name] for name in names]


@cache
def _families():
    with (
        TemporaryDirectory() as name,
        EmbeddedStore(Path(name, "store")) as store,
        connect(store.url) as client,
    ):
        folder = Path(name)
        exchange = Exchange(client, folder)
        exchange.configure(carriers="")
        exchange.wait(1)
        board = exchange.board
        board.context.relay = SimpleNamespace(up=True, sessions=(), counts=Counter())
        link = SimpleNamespace(unconfirmed=0, replayed=0)
        collectors = {
            "calls": CallMetrics(board.context),
            "board": BoardMetrics(board),
            "store": StoreMetrics(board, client),
            "health": HealthMetrics(Faults(), bool),
            "process": ProcessMetrics(
                ExceptionGuard(), link, ConnectionLimits(Limits()), ready=bool, tariffs_stale=bool
            ),
        }
        # In place of /proc/self, which not every system has.
        (folder / "statm").write_text("0 0")
        (folder / "fd").mkdir()
        with patch.object(usage, "_PROCESS", folder):
            return {name: list(each.collect()) for name, each in collectors.items()}


def _table(families):
    return table(("Metric", "Type", "Meaning"), map(_row, families))


def _row(family):
    labels = family._labelnames  # a family may have no samples yet to show them
    name = family.name + ("_total" if family.type == "counter" else "")
    meaning = [family.documentation]
    for label in labels:
        if values := sorted({str(each.labels[label]) for each in family.samples} - {""}):
            meaning.append(f"{code(label)} is {listed(values)}.")
    return code(name + (f"{{{','.join(labels)}}}" if labels else "")), family.type, " ".join(meaning)
