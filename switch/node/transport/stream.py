"""SIP over TCP and TLS. A connection is used in both directions, whichever side opened it."""

import asyncio
import logging
import socket
import ssl
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, Protocol, cast

from switch.node.transport.connection_limits import ConnectionLimits
from switch.node.transport.tls import TlsContexts
from switch.sip.flow import Flow
from switch.sip.framing import PING, PONG, Framer, FramingError
from switch.sip.parser import MalformedError
from switch.sip.timing import TIMEOUT

log = logging.getLogger(__name__)

_CONNECT_SECONDS = 5
_HANDSHAKE_SECONDS = 10
_UNFINISHED_SECONDS = 32
_LARGEST_BACKLOG = 1024 * 1024
_NOT_A_REQUEST = (b"SIP/", b"ACK ", PONG)
# After the listener's name, it makes a flow with a connection of its own, on which no ordinary call is sent.
ANY_DATE = " any-date"


class Receiver(Protocol):
    def receive(self, data: bytes, flow: Flow) -> None: ...
    def reject(self, error: MalformedError, flow: Flow) -> None: ...
    def flow_failed(self, flow: Flow) -> None: ...
    def needs_connection(self, head: bytes, flow: Flow) -> bool: ...


@dataclass(eq=False)
class StreamListener:
    name: str
    transport: str
    receiver: Receiver
    tls: TlsContexts | None
    names: Mapping[tuple[str, int | None], str]
    connection_limits: ConnectionLimits

    def __post_init__(self) -> None:
        self.connections: dict[Flow, _Connection] = {}
        self.distrusted: dict[Flow, ssl.SSLCertVerificationError] = {}  # carriers, at the last try
        self._dialling: dict[Flow, tuple[asyncio.Task[None], list[bytes]]] = {}

    async def start(self, bound: socket.socket) -> None:
        self._host = bound.getsockname()[0]
        self._socket = bound
        bound.setblocking(False)
        bound.listen(1024)
        self._accepting = asyncio.create_task(self._accept())

    def send(self, flow: Flow, data: bytes) -> None:
        if flow in self._dialling:  # first, so that nothing overtakes what is waiting
            self._dialling[flow][1].append(data)
        elif connection := self.connections.get(flow):
            connection.write(data)
        else:
            self._dialling[flow] = (asyncio.create_task(self._dial(flow)), [data])

    def is_connected(self, flow: Flow) -> bool:
        return flow in self.connections

    def stop_connecting(self, flow: Flow) -> None:
        if flow in self._dialling and flow not in self.connections:
            self._dialling.pop(flow)[0].cancel()
            asyncio.get_running_loop().call_soon(self.receiver.flow_failed, flow)

    def drop_if_silent(self, flow: Flow) -> None:
        if (connection := self.connections.get(flow)) and connection.awaits_response:
            connection.abort()

    def close(self) -> None:
        self._accepting.cancel()
        self._accepting.add_done_callback(lambda _: self._socket.close())
        for task, _ in self._dialling.values():
            task.cancel()
        for connection in list(self.connections.values()):
            connection.close()

    async def _accept(self) -> None:
        """By hand, so that a connection is counted against the caps before any TLS handshake."""
        while True:
            try:
                accepted, peer = await asyncio.get_running_loop().sock_accept(self._socket)
            except OSError as error:
                log.error("cannot accept a connection: %s", error)
                await asyncio.sleep(0.5)
                continue
            connection = _Connection(self, Flow(self.transport, self.name, peer[0], peer[1]))
            if self.connection_limits.admit(connection.flow, connection.abort, known=False):
                connection.serve(accepted)
            else:
                accepted.close()

    def _name_of(self, flow: Flow) -> str:
        return self.names.get((flow.host, flow.port)) or self.names.get((flow.host, None), flow.host)

    async def _dial(self, flow: Flow) -> None:
        context = self.tls and (self.tls.any_date if flow.listener.endswith(ANY_DATE) else self.tls.client)
        try:
            async with asyncio.timeout(_CONNECT_SECONDS):
                # From the listener's own address, which is the one that the peer trusts.
                _, connection = await asyncio.get_running_loop().create_connection(
                    lambda: _Connection(self, flow),
                    flow.host,
                    flow.port,
                    local_addr=(self._host, 0),
                    ssl=context,
                    server_hostname=self._name_of(flow) if self.tls else None,
                )
        except OSError as error:
            log.warning("cannot connect to %s port %d: %s", flow.host, flow.port, str(error) or "timed out")
            if isinstance(error, ssl.SSLCertVerificationError) and (flow.host, None) in self.names:
                self.distrusted[flow] = error.with_traceback(None)
            else:
                self.distrusted.pop(flow, None)
            del self._dialling[flow]
            self.receiver.flow_failed(flow)
        else:
            self.distrusted.pop(flow, None)
            self.connection_limits.admit(flow, connection.abort, known=True)
            for data in self._dialling.pop(flow)[1]:
                connection.write(data)


class _Connection(asyncio.Protocol):
    def __init__(self, listener: StreamListener, flow: Flow) -> None:
        self.flow = flow
        self._listener = listener
        self._opening: asyncio.Future[Any] | None = None
        self._framer = Framer()
        self._has_lost_track = False
        self._unfinished: asyncio.TimerHandle | None = None
        self.awaits_response = False  # nothing has been read since our last request

    def serve(self, accepted: socket.socket) -> None:
        def opened(opening: asyncio.Future[Any]) -> None:
            self._opening = None
            if opening.cancelled() or opening.exception():
                self._forget()
                accepted.close()

        tls, patience = self._listener.tls, _HANDSHAKE_SECONDS if self._listener.tls else None
        self._opening = asyncio.ensure_future(
            asyncio.get_running_loop().connect_accepted_socket(
                lambda: self, accepted, ssl=tls.server if tls else None, ssl_handshake_timeout=patience
            )
        )
        self._opening.add_done_callback(opened)

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._transport = cast(asyncio.Transport, transport)
        self._listener.connections[self.flow] = self
        _notice_silence(transport.get_extra_info("socket"))

    def data_received(self, data: bytes) -> None:
        if self._has_lost_track:  # while TLS closes, it still hands over what it reads
            return
        flow, receiver = self.flow, self._listener.receiver
        self._listener.connection_limits.heard(flow)
        self.awaits_response = False
        try:
            for frame in self._framer.feed(data, lambda head: receiver.needs_connection(head, flow)):
                self._stop_waiting()
                if frame == PING:
                    self.write(PONG)  # RFC 5626 §3.5.1
                else:
                    receiver.receive(frame, flow)
        except FramingError as error:
            self._has_lost_track = True
            receiver.reject(error.answerable(flow), flow)
            self.close()
            return
        if self._framer.unfinished and self._unfinished is None:
            seconds = min(_UNFINISHED_SECONDS, self._listener.connection_limits.limits.idle_seconds)
            self._unfinished = asyncio.get_running_loop().call_later(seconds, self.close)

    def eof_received(self) -> None:
        self._forget()  # TLS takes a while yet to close, and would drop what we wrote meanwhile

    def connection_lost(self, error: Exception | None) -> None:
        self._forget()
        self._report_loss(str(error or "closed"))

    def write(self, data: bytes) -> None:
        if self._transport.get_write_buffer_size() > _LARGEST_BACKLOG:  # the peer has stopped reading
            self.abort()
        elif not self._transport.is_closing():
            self.awaits_response |= not data.startswith(_NOT_A_REQUEST)
            self._transport.write(data)

    def close(self) -> None:
        self.awaits_response = False
        self._forget()
        self._transport.close()

    def abort(self) -> None:
        self._forget()
        opening = self._opening
        # An opening that has ended this very turn can no longer be cancelled.
        if opening is None or not (opening.cancel() or opening.cancelled() or opening.exception()):
            self._transport.abort()

    def _report_loss(self, why: str) -> None:
        """A restarted peer, or one that refuses our certificate, will never respond (RFC 3261 §18.4)."""
        if self.awaits_response and not self._listener.is_connected(self.flow):
            log.warning("lost the connection to %s port %d: %s", self.flow.host, self.flow.port, why)
            self._listener.receiver.flow_failed(self.flow)

    def _forget(self) -> None:
        self._stop_waiting()
        self._listener.connection_limits.leave(self.flow, self.abort)
        if self._listener.connections.get(self.flow) is self:
            del self._listener.connections[self.flow]

    def _stop_waiting(self) -> None:
        if self._unfinished:
            self._unfinished.cancel()
            self._unfinished = None


def _notice_silence(connected: socket.socket) -> None:
    """Else a connection that a firewall has forgotten swallows every message for a quarter of an hour."""
    with suppress(OSError):
        connected.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
        if hasattr(socket, "TCP_USER_TIMEOUT"):  # Linux
            connected.setsockopt(socket.IPPROTO_TCP, socket.TCP_USER_TIMEOUT, TIMEOUT)
