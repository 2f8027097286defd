"""UDP ports for the audio that the switch plays itself."""

import socket
from collections.abc import Iterator
from contextlib import suppress
from random import SystemRandom

from switch.node.transport.network import SocketNetwork, family_of
from switch.sip.flow import Flow

_PORTS_TRIED = 64
_PACKETS_READ = 32


class UdpRtpSocket:
    """Polled with each frame that is sent, so it needs no place in the event loop."""

    def __init__(self, bound: socket.socket, port: int) -> None:
        self.port = port
        self._socket = bound

    def send(self, packet: bytes, host: str, port: int) -> None:
        with suppress(OSError):
            self._socket.sendto(packet, (host, port))

    def receive(self) -> list[tuple[bytes, tuple[str, int]]]:
        found = []
        with suppress(OSError):
            for _ in range(_PACKETS_READ):
                packet, source = self._socket.recvfrom(2048)
                found.append((packet, source[:2]))
        return found

    def close(self) -> None:
        self._socket.close()


class UdpRtpPorts:
    def __init__(self, network: SocketNetwork, first: int, last: int) -> None:
        self._network = network
        self._ports = range(first + first % 2, last + 1, 2)  # RTP takes the even ones
        self._rng = SystemRandom()

    def open(self, flow: Flow) -> UdpRtpSocket | None:
        host = self._network.bound_address(flow).host
        try:
            bound = socket.socket(family_of(host), socket.SOCK_DGRAM)
        except OSError:
            return None
        bound.setblocking(False)
        for port in self._unguessable_ports():
            with suppress(OSError):
                bound.bind((host, port))
                return UdpRtpSocket(bound, port)
        bound.close()
        return None

    def _unguessable_ports(self) -> Iterator[int]:
        """Whoever can guess a port can try to send to it before the caller does."""
        yield self._rng.choice(self._ports)
        yield from self._rng.sample(self._ports, min(len(self._ports), _PORTS_TRIED))
