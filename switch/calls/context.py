"""The parts of the switch that every call works with."""

from collections import Counter
from dataclasses import dataclass, field
from datetime import datetime
from functools import partial

from countries.country import Country
from switch.calls.forced_release import ForcedReleases, LiveCall
from switch.calls.legs.leg import LegTable
from switch.calls.legs.peer import Peer
from switch.calls.routing.router import Router
from switch.carriers.pool import Carrier, CarrierPool
from switch.clock import SECOND, Clock, to_datetime
from switch.config.model import Config
from switch.lines.authenticator import Unverified
from switch.lines.directory import Directory
from switch.lines.line import Line
from switch.media.player import Players
from switch.media.rtpengine import Rtpengine
from switch.store.ledger.calls import Ledger
from switch.store.ledger.mailboxes import Mailboxes
from switch.tracing.tracer import Tracer


@dataclass(slots=True)
class Context:
    config: Config
    country: Country  # the config's
    clock: Clock
    legs: LegTable
    directory: Directory
    router: Router
    carriers: CarrierPool
    ledger: Ledger
    players: Players
    relay: Rtpengine | None
    mailboxes: Mailboxes
    tracer: Tracer
    counts: Counter[str] = field(default_factory=Counter)
    overloaded_at: int | None = None
    failed_emergency: tuple[int, str] | None = None  # when and why, unless one has connected since
    live: dict[str, LiveCall] = field(default_factory=dict)
    forced_releases: ForcedReleases = field(init=False)

    def __post_init__(self) -> None:
        self.forced_releases = ForcedReleases(self.clock, self.directory, self.live)

    @property
    def is_overloaded(self) -> bool:
        return self.overloaded_at is not None and self.clock.now() - self.overloaded_at < 2 * SECOND

    def now(self) -> datetime:
        return to_datetime(self.clock.wall())

    def peer(self, party: Line | Carrier | Unverified) -> Peer:
        if isinstance(party, Unverified):
            return Peer()
        if isinstance(party, Carrier):
            return Peer(party.name, owns_host=party.is_at, account=party.account)
        if party.source:
            return Peer(party.number)
        return Peer(
            party.number, line=party.number, registration=partial(self.directory.bindings.get, party.number)
        )

    def is_behind_nat(self, line: Line | None) -> bool:
        binding = self.directory.binding_of(line, self.clock.wall()) if line else None
        return bool(binding and binding.behind_nat)
