"""The configured carriers: where each one is, and which to try for a call."""

import ipaddress
import logging

from dialplan.carriers import carriers_for, in_order, last_resorts
from dialplan.destinations import CallClass, Destination
from switch.carriers.targets import Located, Resolver, Target
from switch.clock import SECOND
from switch.config import model
from switch.config.addresses import DEFAULT_PORTS
from switch.sip.digest import Account
from switch.sip.endpoint import Endpoint
from switch.sip.flow import is_ip, is_public
from switch.sip.uri import Uri

log = logging.getLogger(__name__)

_LOOK_UP_EVERY = 60 * SECOND
_LOOK_UP_AGAIN = 5 * SECOND


class Carrier:
    def __init__(self, config: model.Carrier, endpoint: Endpoint, resolver: Resolver) -> None:
        self.config = config
        self.name, self.serves = config.name, config.serves
        self.emergency_areas = config.emergency_areas
        self.priority, self.weight = config.priority, config.weight
        self.account = Account(config.username, config.password) if config.username else None
        self.targets: list[Target] = []
        self.located = False  # the first lookup has ended, one way or the other
        self._endpoint = endpoint
        self._resolver = resolver
        self._next_lookup: int | None = None
        transport, host, port = config.address
        if is_ip(host):
            self._place([Located(host, port or DEFAULT_PORTS[transport])])
        else:
            self._look_up()

    @property
    def up(self) -> bool:
        return any(target.up for target in self.targets)

    def is_at(self, host: str) -> bool:
        for target in self.targets:
            if target.flow.host == host:
                return True
        sources = self.config.sources
        return bool(sources) and is_ip(host) and any(ipaddress.ip_address(host) in each for each in sources)

    def listens_on(self, host: str, port: int | None) -> bool:
        return any(each.flow.host == host and each.flow.port == port for each in self.targets)

    def redirected(self, uri: Uri, sender: Target) -> Target | None:
        """Where its 3xx points, unless that is a name to look up or a private address that is not its own."""
        transport, name, _ = self.config.address
        if uri.host in (name, ""):
            host, port = sender.flow.host, uri.port or sender.flow.port
        elif self.is_at(uri.host) or is_public(uri.host):
            host, port = uri.host, uri.port or DEFAULT_PORTS[transport]
        else:
            return None
        flow = self._endpoint.network.flow_to(transport, host, port, name)
        return flow and Target(self._endpoint, self.name, flow, Located(host, port), 0)

    def poll(self, domain: str) -> None:
        if self._next_lookup is not None and self._next_lookup <= self._endpoint.clock.now():
            self._look_up()
        for target in self.targets:
            target.check(domain)

    def _look_up(self) -> None:
        self._next_lookup = None
        self._resolver.locate(*self.config.address, self._looked_up)

    def _looked_up(self, found: list[Located]) -> None:
        self._place(found)
        self._next_lookup = self._endpoint.clock.now() + (_LOOK_UP_EVERY if found else _LOOK_UP_AGAIN)

    def _place(self, found: list[Located]) -> None:
        """With nothing found, the last known addresses stay: a DNS fault must not stop calls."""
        transport, name, _ = self.config.address
        known, targets = {target.flow: target for target in self.targets}, []
        for located in found:
            if flow := self._endpoint.network.flow_to(transport, located.host, located.port, name):
                interval = self.config.health_seconds * SECOND
                target = known.get(flow) or Target(self._endpoint, self.name, flow, located, interval)
                target.priority, target.weight = located.priority, located.weight
                targets.append(target)
        if not targets and not self.located:
            log.error("carrier %s: %s has no address that sip.listen can reach", self.name, name)
        self.targets, self.located = targets or self.targets, True


class CarrierPool:
    def __init__(self, config: model.Config, endpoint: Endpoint, resolver: Resolver) -> None:
        self.carriers: list[Carrier] = []
        self._endpoint = endpoint
        self._resolver = resolver
        self._domain = config.sip.domain
        self._draw = endpoint.rng.random
        self.configure(config)
        endpoint.clock.every(SECOND, self._poll)

    def configure(self, config: model.Config) -> None:
        """A carrier whose address has not changed keeps what is known of it."""
        carriers = []
        for entry in config.carriers:
            old, new = self.named(entry.name), Carrier(entry, self._endpoint, self._resolver)
            if old and old.config.address == entry.address and not new.targets:
                new.targets, new.located = old.targets, old.located
            carriers.append(old if old and old.config == entry else new)
        self.carriers = carriers

    def named(self, name: str) -> Carrier | None:
        return next((carrier for carrier in self.carriers if carrier.name == name), None)

    def at(self, host: str) -> list[Carrier]:
        return [carrier for carrier in self.carriers if carrier.is_at(host)]

    def route(self, destination: Destination, area: str | None) -> list[tuple[Carrier, Target]]:
        """Everything worth trying, best first. What seems to be down comes last, as it may not be."""
        urgent = destination.call_class is CallClass.EMERGENCY
        routes = self._routes(carriers_for(destination, self.carriers, self._draw, area), urgent)
        if others := last_resorts(destination, self.carriers, self._draw):
            routes += self._routes(others, urgent)
        return routes

    def awaits_first_choice(self, destination: Destination, area: str | None) -> bool:
        """Whether the name of the carrier that should get the call is still being looked up."""
        carriers = carriers_for(destination, self.carriers, lambda: 0.5, area)
        return bool(carriers) and not carriers[0].located

    def _routes(self, carriers: list[Carrier], urgent: bool) -> list[tuple[Carrier, Target]]:
        routes = [
            (carrier, target) for carrier in carriers for target in in_order(carrier.targets, self._draw)
        ]
        return sorted(routes, key=lambda route: route[1].comes_last(urgent))

    def _poll(self) -> None:
        for carrier in self.carriers:
            carrier.poll(self._domain)
