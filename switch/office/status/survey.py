"""`status`: the nodes, the store and the archive, each asked so that a dead one hides none of the others."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, suppress
from dataclasses import dataclass, field
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from msgspec.structs import astuple
from redis.exceptions import RedisError

from switch.clock import to_wall
from switch.config.model import Config
from switch.config.partial import read_partial_config
from switch.errors import OperatorError
from switch.faults import Fault, Kind
from switch.node import readiness
from switch.office.archive import cross_checks, ownership
from switch.office.archive.database import open_archive
from switch.office.status import store_checks
from switch.store import identity, keys
from switch.store.cdr import archive_progress
from switch.store.connection import open_store, place_of, store_url
from switch.store.country_mark import MarkCopy, as_stored, other_country, stored_mark
from switch.store.reports import CountryState, Report, ask_local_node, live_nodes
from switch.store.retention_clock import clock_fault
from switch.store.stored_config import load_usable_config

_STORE_SECONDS = 4
_REFILL = "Restore a backup, or run `softswitch store refill`. To start afresh, run `softswitch store accept`"


@dataclass(frozen=True, slots=True)
class Finding:
    kind: str
    critical: bool
    cause: str
    remedy: str
    node: str | None = None  # None for the installation as a whole

    @classmethod
    def of(cls, fault: Fault, node: str | None = None) -> "Finding":
        return cls(fault.kind, fault.is_critical, fault.cause, fault.remedy, node)


@dataclass(frozen=True, slots=True)
class NodeStatus:
    id: str
    host: str
    version: str
    listen: tuple[str, ...]
    ready: bool
    not_ready: str | None
    emergency_ready: bool
    calls: int
    backlog: int


@dataclass(frozen=True, slots=True)
class CarrierStatus:
    name: str
    address: str
    emergency: bool
    up: bool | None  # for every node; None with none running


@dataclass(slots=True)
class StoreStatus:
    place: str
    up: bool = False
    server: str | None = None
    id: str | None = None
    used_bytes: int | None = None
    max_bytes: int | None = None


@dataclass(slots=True)
class ArchiveStatus:
    place: str | None = None
    up: bool = False
    records: int | None = None
    waiting: int | None = None


@dataclass(slots=True)
class Status:
    store: StoreStatus
    archive: ArchiveStatus = field(default_factory=ArchiveStatus)
    emergency_ready: bool = False
    # As a running node has them, or else as one would.
    emergency_numbers: tuple[str, ...] = ()
    country: str = ""
    currency: str = ""
    timezone: str = ""
    nodes: list[NodeStatus] = field(default_factory=list)
    carriers: list[CarrierStatus] = field(default_factory=list)
    relay: str | None = None  # "up", "down" or "unknown"; None with no media.rtpengine
    lines: int | None = None
    registrations: int | None = None
    calls: int | None = None
    faults: list[Finding] = field(default_factory=list)


def survey_by_file(path: Path) -> Status:
    """A mistake in the file must not hide the state of the switch that is running."""
    try:
        config = load_usable_config(path)
    except OperatorError as error:
        readable = read_partial_config(path)
        if readable is None or not {"data_dir", "sip"} <= readable.model_fields_set:
            raise
        fault = Fault(Kind.CONFIG, str(error), "Mend it now, or the next start will fail")
        return survey(readable, faults=[fault])
    return survey(config)


def survey(config: Config, client: Any = None, faults: Sequence[Fault] = ()) -> Status:
    """With no `client`, it opens the store itself."""
    status, reports, own = Status(StoreStatus(place_of(store_url(config)))), list[Report](), [*faults]
    try:
        reports += filter(None, [ask_local_node(config.data_dir)])
    except OSError as error:
        cause = f"the switch on this machine does not answer: {error}"
        own.append(Fault(Kind.NODE, cause, "Restart it, or run this as its user", stops_emergency=True))
    # Opening anything on such a disk would hang this command too.
    disk_hangs = any(fault.kind == Kind.DISK for each in reports for fault in each.faults)
    mark = None if disk_hangs else MarkCopy(config.data_dir).read()
    with ExitStack() as stack:
        try:
            if disk_hangs and not config.store:
                raise OperatorError("its disk does not answer")
            client = client or stack.enter_context(open_store(config, _STORE_SECONDS)).client
            if not identity.is_foreign(client, config.data_dir):
                mark = stored_mark(client)
                reports += live_nodes(client, besides=reports[0].run if reports else "")
            own += _read_store(status, config, client, is_served=bool(reports))
        except (OperatorError, RedisError, OSError) as error:
            client = None
            own.append(readiness.failed_store(status.store.place, str(error).rpartition(" failed: ")[2]))
        if config.archive.url or not disk_hangs:
            own += _read_archive(status.archive, config, client)
    own += filter(None, [other_country(config, mark)])
    config = as_stored(config, mark)
    if not reports:
        if not any(each.kind == Kind.NODE for each in own):
            remedy = "Start it with `softswitch serve`"
            own.append(Fault(Kind.NODE, "no switch is running, or none that can be asked", remedy, True))
        own += filter(None, [readiness.no_emergency_numbers(config), readiness.unserved_emergency(config)])
    _add_nodes(status, config, reports)
    told = {fault.kind for report in reports for fault in report.faults}
    status.faults += [Finding.of(fault) for fault in own if fault.kind not in told]
    status.faults.sort(key=lambda finding: not finding.critical)
    is_stopped = any(fault.stops_emergency for fault in own)
    status.emergency_ready = all(each.emergency_ready for each in reports) and not is_stopped
    return status


def _read_store(status: Status, config: Config, client: Any, *, is_served: bool) -> Iterator[Fault]:
    info, store = client.info(), status.store
    name = "Valkey" if "valkey_version" in info else "Redis"
    store.up, store.server = True, f"{name} {info.get('valkey_version', info['redis_version'])}"
    store.id, status.lines = client.hget(keys.IDENTITY, "id"), client.hlen(keys.LINES)
    store.used_bytes, store.max_bytes = info["used_memory"], info["maxmemory"] or None
    status.archive.waiting = archive_progress.archive_lag(client).records
    believed = client.get(keys.CLOCK)
    found = [
        *store_checks.setting_doubts(info, client),
        store_checks.lost(config, client),
        identity.data_lost(client.hvals(keys.LOSSES)),
        clock_fault(int(believed), to_wall(datetime.now(UTC))) if believed else None,
        None if is_served else readiness.other_domain(store_checks.lines_of_other_domains(config, client)),
    ]
    return filter(None, found)


def _read_archive(status: ArchiveStatus, config: Config, client: Any) -> list[Fault]:
    try:
        with open_archive(config) as archive:
            state = archive.chain()
            status.place, status.up = archive.place, True
            status.records = state.position - state.expired_position
            with suppress(RedisError):
                if client:
                    archive.check_identity(state, archive_progress.read_anchor(client))
                    ownership.check_not_a_copy(config, client, archive)
                    if not client.hexists(keys.LOSSES, cross_checks.LOSS):
                        loss = cross_checks.store_loss(archive, client)
                        return [Fault(Kind.STORE_LOST, loss, _REFILL)] if loss else []
    except (OperatorError, OSError) as error:
        remedy = "Mend that. Meanwhile calls go on, and CDRs wait in the store"
        return [Fault(Kind.OFFICE, str(error), remedy)]
    return []


def _add_nodes(status: Status, config: Config, reports: list[Report]) -> None:
    country = (reports and reports[0].country) or CountryState.of(config.country)
    status.country, status.currency, status.timezone, status.emergency_numbers = astuple(country)
    for each in reports:
        state = not each.not_ready, each.not_ready or None, each.emergency_ready, each.calls, each.backlog
        status.nodes.append(NodeStatus(each.id, each.host, each.version, each.listen, *state))
        status.faults += [Finding.of(fault, each.id) for fault in each.faults]
        if not each.emergency_ready and not any(fault.stops_emergency for fault in each.faults):
            cause = f"the node cannot take emergency calls yet: {each.not_ready or 'it is starting'}"
            status.faults.append(Finding(Kind.NODE, True, cause, "Ask again in a few seconds", each.id))
    # As the nodes have them, since the file may have changed without a reload.
    states = [state for each in reports for state in each.carriers]
    carriers = dict.fromkeys((each.name, each.address, each.emergency) for each in states)
    for name, address, emergency in carriers:
        up = all(each.up for each in states if each.name == name)
        status.carriers.append(CarrierStatus(name, address, emergency, up))
    if not reports:
        status.carriers = [
            CarrierStatus(
                each.name, str(each.address), bool(readiness.emergency_numbers_of(config, each)), None
            )
            for each in config.carriers
        ]
    if relays := [each.relay_up for each in reports if each.relay_up is not None]:
        status.relay = "up" if all(relays) else "down"
    elif config.media.rtpengine:
        status.relay = "unknown"
    if reports:
        status.lines = max(each.lines for each in reports)
        status.registrations = max(each.registrations for each in reports)
        status.calls = sum(each.calls for each in reports)
