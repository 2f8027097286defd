"""The path to a peer, and what the protocol core needs from the network."""

import ipaddress
from functools import lru_cache
from typing import NamedTuple, Protocol

LARGEST_DATAGRAM = 1300  # that is sure to need no fragments (RFC 3261 §18.1.1)


class Flow(NamedTuple):
    """One of our listeners and one remote address. Plain data, so that it can be stored."""

    transport: str
    listener: str
    host: str
    port: int

    @property
    def reliable(self) -> bool:
        return self.transport != "udp"


class Network(Protocol):
    def send(self, flow: Flow, data: bytes) -> None:
        """Never raises or calls back at once: a failure comes later, through `Endpoint.flow_failed`."""

    def flow_to(self, transport: str, host: str, port: int, name: str = "") -> Flow | None:
        """None when no listener has that transport and IP version. A certificate must be for `name`."""

    def own_address(self, flow: Flow) -> tuple[str, int]:
        """The host and port by which the peer on this flow reaches us."""

    def is_connected(self, flow: Flow) -> bool: ...

    def stop_connecting(self, flow: Flow) -> None:
        """If a connection is still being made, it fails, and what waits for it is never sent."""

    def drop_if_silent(self, flow: Flow) -> None:
        """A connection on which nothing has come since our last request fails, so that a new one is made."""

    def why_distrusted(self, flow: Flow) -> str:
        """What was wrong with a carrier's certificate, if the last try to connect failed for that."""

    def despite_dates(self, flow: Flow) -> Flow | None:
        """If that peer's certificate was last refused for its dates: another flow, which ignores them."""

    def vouch_for(self, flow: Flow) -> None:
        """The peer on this connection is known, so it may stay."""


@lru_cache(maxsize=256)
def host_port(host: str, port: int | None) -> str:
    bracketed = f"[{host}]" if ":" in host else host
    return bracketed if port is None else f"{bracketed}:{port}"


@lru_cache(maxsize=1024)
def is_ip(host: str) -> bool:
    try:
        ipaddress.ip_address(host)
    except ValueError:
        return False
    return True


@lru_cache(maxsize=1024)
def is_public(host: str) -> bool:
    """False for a name, and for an address that means something only inside one network."""
    try:
        address = ipaddress.ip_address(host)
    except ValueError:
        return False
    return address.is_global and not address.is_multicast
