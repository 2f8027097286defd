"""What a node says of itself: to /healthz and /readyz, to Prometheus, and to `softswitch status`."""

import asyncio
import socket
from dataclasses import dataclass
from importlib.metadata import version

import msgspec

from switch.calls.switchboard import Switchboard
from switch.carriers.pool import Carrier
from switch.clock import SECOND
from switch.config.model import Config
from switch.faults import Fault, Faults, Kind
from switch.node import readiness
from switch.node.data_folder import DataFolder
from switch.node.monitoring.http import Check, Verdict
from switch.node.operator_files import CertificateFiles
from switch.node.store_watch import StoreWatch
from switch.store.identity import ForeignStoreError
from switch.store.link.pipeline import PipelinedLink
from switch.store.reports import CarrierState, CountryState, Report
from switch.store.tables.replica import Replica

_STALLED = 5 * SECOND
_LOOK_EVERY_SECONDS = 0.25
_LOOKS_BETWEEN_SLOW_CHECKS = 8
_TELL_OF_A_FAILED_CALL = 600 * SECOND
_MOST_COUNTED = 10_000


@dataclass(eq=False)
class Health:
    """The checks run on the HTTP port's threads, so they read only what is replaced in one step."""

    board: Switchboard
    faults: Faults
    folder: DataFolder
    replica: Replica
    link: PipelinedLink
    store: StoreWatch
    certificates: CertificateFiles

    def __post_init__(self) -> None:
        self.checks: dict[str, Check] = {"/healthz": self._liveness, "/readyz": self._readiness}
        self._context = self.board.context
        self._network = self.board.endpoint.network
        self._version = version("softswitch")
        self._last_turn = self._context.clock.now()
        self._carriers: tuple[CarrierState, ...] = ()
        self._registrations = 0

    @property
    def is_emergency_ready(self) -> bool:
        has_route = any(each.up and each.emergency for each in self._carriers)
        return has_route and not (self._stall() or any(each.stops_emergency for each in self.faults.present))

    def why_not_ready(self) -> str:
        board = self.board
        if not board.accepting:
            return "shutting down"
        if not all(carrier.located for carrier in self._context.carriers.carriers):
            return "looking up the carriers"
        if not board.lease.store_up or self.link.is_held_back:
            return "the store is not ready"
        if not board.lease.can_rate:
            return "there is no tariff"
        return self._stall() if board.lease.caught_up else "taking over calls"

    def report(self) -> bytes:
        context = self._context
        report = Report(
            run=self.folder.run,
            id=self.folder.node_id,
            host=socket.gethostname(),
            version=self._version,
            listen=tuple(map(str, context.config.sip.listen)),
            not_ready=self.why_not_ready(),
            emergency_ready=self.is_emergency_ready,
            lines=len(context.directory.lines),
            registrations=self._registrations,
            calls=len(context.live),
            backlog=self.link.unconfirmed,
            carriers=self._carriers,
            relay_up=context.relay.up if context.relay else None,
            faults=self.faults.present,
            country=CountryState.of(context.country),
        )
        return msgspec.json.encode(report)

    def _look(self) -> None:
        context, faults = self._context, self.faults
        self._last_turn = context.clock.now()
        self._carriers = tuple(_state_of(context.config, each) for each in context.carriers.carriers)
        faults.set("emergency numbers", readiness.no_emergency_numbers(context.config))
        faults.set("emergency route", readiness.unserved_emergency(context.config))
        faults.set("carriers", self._carrier_fault())
        faults.set("store", self._store_fault())
        self._set_other_faults()

    def _look_closely(self) -> None:
        replica, wall = self.replica, self._context.clock.wall()
        strays = replica.other_realm
        self._registrations = self._context.directory.registered(wall)
        if (count := len(strays)) <= _MOST_COUNTED:
            count = sum(ends is None or ends > wall for ends in strays.values())
        self.faults.set("domain", readiness.other_domain(count))
        lacking = len(replica.missing) + len(replica.outdated) + len(replica.damaged)
        self.faults.set("missing lines", readiness.missing_lines(lacking))

    async def watch(self) -> None:
        while True:
            self._look_closely()
            for _ in range(_LOOKS_BETWEEN_SLOW_CHECKS):
                self._look()
                await asyncio.sleep(_LOOK_EVERY_SECONDS)

    async def watch_certificate(self) -> None:
        while True:
            self.faults.set("lapse", await asyncio.to_thread(self.certificates.lapse))
            await asyncio.sleep(_LOOKS_BETWEEN_SLOW_CHECKS * _LOOK_EVERY_SECONDS)

    def _stall(self) -> str:
        stalled = self._context.clock.now() - self._last_turn > _STALLED
        return "the signalling loop has stalled" if stalled else ""

    def _liveness(self) -> Verdict:
        stall = self._stall()
        return Verdict(not stall, [stall] if stall else [])

    def _readiness(self) -> Verdict:
        why = self.why_not_ready()
        return Verdict(not why, [*filter(None, [why]), *(each.cause for each in self.faults.present)])

    def _carrier_fault(self) -> Fault | None:
        carriers = self._context.carriers.carriers
        failed = {each.name: self._why_down(each) for each in carriers if each.located and not each.up}
        return readiness.unreachable_carriers(self._context.config, failed)

    def _why_down(self, carrier: Carrier) -> str:
        for each in carrier.targets:
            if not each.is_out_of_date and (why := self._network.why_distrusted(each.flow)):
                return f"has a certificate that we refuse ({why})"
        return "does not respond" if carrier.targets else readiness.no_address(carrier.config)

    def _store_fault(self) -> Fault | None:
        error, is_writing = self.store.failure, self.board.lease.store_up or not self.store.has_joined
        if isinstance(error, ForeignStoreError) or (error is None and is_writing):
            return None
        if error is None and not self.link.failure:  # the first lease is on its way
            return None
        cause = self.link.failure if error is None else str(error) or "no answer in time"
        return readiness.failed_store(self.store.place, cause)

    def _set_other_faults(self) -> None:
        faults, journal, relay = self.faults, self.folder.journal, self._context.relay
        unwritten = Fault(
            Kind.JOURNAL,
            f"cannot write {journal.path}, so its CDRs are in memory only: {journal.failure}",
            "Mend or make room on its disk, or mend the store, before this switch stops",
        )
        faults.set("journal", unwritten if journal.failure else None)
        effect = "so audio goes direct and withheld calls are refused"
        silent = Fault(Kind.RELAY, f"rtpengine does not respond, {effect}", "Start it again")
        faults.set("relay", silent if relay and not relay.up else None)
        carriers = self._context.carriers.carriers
        lapsed = [each.name for each in carriers if any(target.is_out_of_date for target in each.targets)]
        faults.set("carriers' certificates", readiness.out_of_date(lapsed))
        failed_at, cause = self._context.failed_emergency or (0, "")
        is_recent = cause and self._context.clock.now() - failed_at < _TELL_OF_A_FAILED_CALL
        faults.set("emergency call", readiness.failed_emergency(cause) if is_recent else None)
        knows_none = self.store.is_decided and not self._context.directory.lines
        needs_passwords = not self._context.config.calls.emergency_sources
        faults.set("no lines", readiness.no_lines(stops_emergency=needs_passwords) if knows_none else None)


def _state_of(config: Config, carrier: Carrier) -> CarrierState:
    takes_emergency = bool(readiness.emergency_numbers_of(config, carrier.config))
    return CarrierState(carrier.name, str(carrier.config.address), carrier.up, takes_emergency)
