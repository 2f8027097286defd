"""All the SIP listeners, as the one network that the protocol core sees."""

import socket
import ssl
from collections.abc import Iterable
from contextlib import suppress
from functools import lru_cache, partial

from switch.config.addresses import Listener
from switch.config.model import Limits
from switch.errors import OperatorError
from switch.node.transport.connection_limits import ConnectionLimits
from switch.node.transport.guard import ExceptionGuard
from switch.node.transport.overload import OverloadControl
from switch.node.transport.stream import ANY_DATE, StreamListener
from switch.node.transport.tls import TlsContexts
from switch.node.transport.udp import UdpListener
from switch.sip.endpoint import Endpoint
from switch.sip.flow import Flow
from switch.sip.parser import MalformedError
from switch.sip.repair import is_sent_to

_WILDCARDS = ("0.0.0.0", "::")
_WRONG_DATES = (9, 10)  # OpenSSL's X509_V_ERR_CERT_NOT_YET_VALID and X509_V_ERR_CERT_HAS_EXPIRED


def family_of(host: str) -> socket.AddressFamily:
    return socket.AF_INET6 if ":" in host else socket.AF_INET


@lru_cache(maxsize=4096)
def _source_towards(host: str) -> str | None:
    """The address that the kernel would send from. Connecting a UDP socket sends nothing."""
    with suppress(OSError), socket.socket(family_of(host), socket.SOCK_DGRAM) as probe:
        probe.connect((host, 9))
        return str(probe.getsockname()[0])
    return None


class SocketNetwork:
    def __init__(
        self,
        addresses: Iterable[Listener],
        guard: ExceptionGuard,
        tls: TlsContexts | None = None,
        limits: Limits | None = None,
    ) -> None:
        self.connection_limits = ConnectionLimits(limits or Limits())
        self.tls = tls
        self.certified_names: dict[tuple[str, int | None], str] = {}
        self.addresses = {str(address): address for address in addresses}
        self._guard = guard
        self._listeners: dict[str, UdpListener | StreamListener] = {}

    async def start(self, receiver: Endpoint) -> None:
        self._receiver = receiver
        self._overload = OverloadControl(partial(self._guard, receiver.receive), receiver.is_emergency)
        for name, address in self.addresses.items():
            udp = address.transport == "udp"
            listener = UdpListener(name, self._overload) if udp else self._stream_listener(address)
            await listener.start(_bind(address))
            self._listeners[name] = listener
            if address.transport == "tls":
                self._listeners[name + ANY_DATE] = listener

    def close(self) -> None:
        self.connection_limits.close()
        for listener in set(self._listeners.values()):
            listener.close()

    def receive(self, data: bytes, flow: Flow) -> None:
        self._overload.take(data, flow)
        self._overload.work()

    def reject(self, error: MalformedError, flow: Flow) -> None:
        self._guard(self._receiver.reject, error, flow)

    def flow_failed(self, flow: Flow) -> None:
        self._guard(self._receiver.flow_failed, flow)

    def needs_connection(self, head: bytes, flow: Flow) -> bool:
        """A message that cannot be framed must not close it under an emergency call."""
        return self._receiver.carries_priority_call(flow) or is_sent_to(head, self._receiver.is_priority)

    def send(self, flow: Flow, data: bytes) -> None:
        if listener := self._listeners.get(flow.listener) or self._successor(flow):
            listener.send(flow, data)

    def is_connected(self, flow: Flow) -> bool:
        listener = self._listeners.get(flow.listener)
        return listener is not None and listener.is_connected(flow)

    def stop_connecting(self, flow: Flow) -> None:
        if isinstance(listener := self._listeners.get(flow.listener), StreamListener):
            listener.stop_connecting(flow)

    def despite_dates(self, flow: Flow) -> Flow | None:
        if getattr(self._distrust_of(flow), "verify_code", None) in _WRONG_DATES:
            return flow._replace(listener=flow.listener + ANY_DATE)
        return None

    def why_distrusted(self, flow: Flow) -> str:
        error = self._distrust_of(flow)
        return error.verify_message.rstrip(".") if error else ""

    def drop_if_silent(self, flow: Flow) -> None:
        if isinstance(listener := self._listeners.get(flow.listener), StreamListener):
            listener.drop_if_silent(flow)

    def vouch_for(self, flow: Flow) -> None:
        if flow.reliable:
            self.connection_limits.vouch_for(flow)

    def renew_certificates(self, tls: TlsContexts) -> None:
        """For new connections. Those that are open stay so."""
        self.tls = tls
        for listener in self._listeners.values():
            if isinstance(listener, StreamListener) and listener.tls:
                listener.tls = tls

    def flow_to(self, transport: str, host: str, port: int, name: str = "") -> Flow | None:
        usable = [
            address
            for address in self.addresses.values()
            if address.transport == transport and family_of(address.host) == family_of(host)
        ]
        if len(usable) > 1:
            usable.sort(key=lambda address: address.host not in (_source_towards(host), *_WILDCARDS))
        flow = Flow(transport, str(usable[0]), host, port) if usable else None
        if name and transport == "tls":
            # For the host's other ports too, as its Contact may name one.
            self.certified_names[host, port] = self.certified_names[host, None] = name
        return flow

    def own_address(self, flow: Flow) -> tuple[str, int]:
        _, host, port, advertised = self.addresses.get(flow.listener) or self.bound_address(flow)
        if advertised:
            return advertised
        return (_source_towards(flow.host) or host if host in _WILDCARDS else host), port

    def bound_address(self, flow: Flow) -> Listener:
        if flow.listener not in self.addresses:  # stored before `listen` was changed
            moved = self.flow_to(flow.transport, flow.host, flow.port)
            return self.addresses[moved.listener if moved else next(iter(self.addresses))]
        return self.addresses[flow.listener]

    def _distrust_of(self, flow: Flow) -> ssl.SSLCertVerificationError | None:
        listener = self._listeners.get(flow.listener)
        return listener.distrusted.get(flow) if isinstance(listener, StreamListener) else None

    def _stream_listener(self, address: Listener) -> StreamListener:
        tls = self.tls if address.transport == "tls" else None
        return StreamListener(
            str(address), address.transport, self, tls, self.certified_names, self.connection_limits
        )

    def _successor(self, flow: Flow) -> UdpListener | StreamListener | None:
        moved = self.flow_to(flow.transport, flow.host, flow.port)
        return self._listeners.get(moved.listener) if moved else None


def _bind(address: Listener) -> socket.socket:
    udp = address.transport == "udp"
    bound = socket.socket(family_of(address.host), socket.SOCK_DGRAM if udp else socket.SOCK_STREAM)
    try:
        if not udp:
            bound.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        if bound.family == socket.AF_INET6:  # else IPv4 peers would show up as ::ffff:…
            bound.setsockopt(socket.IPPROTO_IPV6, socket.IPV6_V6ONLY, 1)
        bound.bind((address.host, address.port))
    except OSError as error:
        bound.close()
        raise OperatorError(f"cannot listen on {address}: {error.strerror}") from None
    return bound
