"""What each node says of itself: to the store with its lease, and to its own machine on a Unix socket."""

import socket
import time
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import msgspec
from msgspec import Struct

from countries.country import Country
from switch.errors import OperatorError
from switch.faults import Fault, Kind
from switch.store import keys
from switch.store.disk.sockets import fallback_socket_path, socket_path

_ANSWER_SECONDS = 5
_RENEWED_WITHIN_SECONDS = 2.5


class CarrierState(Struct, frozen=True):
    name: str
    address: str
    up: bool
    emergency: bool  # it serves emergency numbers


class CountryState(Struct, frozen=True):
    code: str
    currency: str
    timezone: str
    emergency_numbers: tuple[str, ...]

    @classmethod
    def of(cls, country: Country) -> "CountryState":
        return cls(country.code, country.currency.code, country.zone.key, country.numbering.emergency.numbers)


class Report(Struct, frozen=True):
    run: str  # its name in the store
    id: str
    host: str = ""
    version: str = ""
    listen: tuple[str, ...] = ()
    not_ready: str = ""  # why /readyz says 503
    emergency_ready: bool = True
    lines: int = 0
    registrations: int = 0
    calls: int = 0
    backlog: int = 0
    carriers: tuple[CarrierState, ...] = ()
    relay_up: bool | None = None
    faults: tuple[Fault, ...] = ()
    country: CountryState | None = None

    @property
    def has_lost_its_store(self) -> bool:
        return any(fault.kind == Kind.STORE_LOST for fault in self.faults)


def report_sockets(data_dir: Path) -> Iterator[Path]:
    """The second is for a data_dir in which none can be made."""
    folder = data_dir.resolve() / "node"
    yield socket_path(folder, "node.sock")
    with suppress(OperatorError, OSError):
        yield fallback_socket_path(folder)


def ask_local_node(data_dir: Path) -> Report | None:
    """None if none is running. Raises TimeoutError for one that has stalled."""
    for path in report_sockets(data_dir):
        with (
            socket.socket(socket.AF_UNIX) as connection,
            suppress(FileNotFoundError, NotADirectoryError, ConnectionError, msgspec.DecodeError),
        ):
            connection.settimeout(_ANSWER_SECONDS)
            connection.connect(str(path))
            with connection.makefile("rb") as answer:
                return msgspec.json.decode(answer.read(), type=Report)
    return None


def live_nodes(client: Any, *, besides: str = "") -> list[Report]:
    """Those that are seen to renew their leases: one that has just died leaves a fresh lease too."""
    gone = {besides, *(run for run, state in client.hgetall(keys.LEAVING).items() if state == "gone")}
    leases = {run: seen for run, seen in client.zrange(keys.NODES, 0, -1, withscores=True) if run not in gone}
    live, deadline = set[str](), time.monotonic() + _RENEWED_WITHIN_SECONDS
    while (silent := leases.keys() - live) and time.monotonic() < deadline:
        time.sleep(0.1)
        live |= {run for run in silent if client.zscore(keys.NODES, run) not in (None, leases[run])}
    reports = client.hgetall(keys.REPORTS)
    return [
        # A node of release 63fc682 makes no report.
        msgspec.json.decode(reports[run], type=Report) if reports.get(run) else Report(run, run.split(":")[0])
        for run in sorted(live)
    ]
