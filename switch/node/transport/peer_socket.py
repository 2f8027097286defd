"""A UDP socket towards one fixed peer: rtpengine's control port, or a HEP collector."""

import asyncio
import socket
from collections.abc import Callable
from contextlib import suppress

from switch.config.addresses import HostPort
from switch.node.transport.guard import ExceptionGuard
from switch.node.transport.network import family_of


class PeerSocket:
    def __init__(self, address: HostPort, guard: ExceptionGuard) -> None:
        self._address = address
        self._guard = guard
        self._socket = socket.socket(family_of(address.host), socket.SOCK_DGRAM)
        self._socket.setblocking(False)

    def listen(self, receive: Callable[[bytes], None]) -> None:
        def readable() -> None:
            with suppress(OSError):
                data, source = self._socket.recvfrom(65535)
                if source[:2] == self._address:
                    self._guard(receive, data)

        asyncio.get_running_loop().add_reader(self._socket, readable)

    def send(self, data: bytes) -> None:
        with suppress(OSError):
            self._socket.sendto(data, self._address)

    def close(self) -> None:
        asyncio.get_running_loop().remove_reader(self._socket)
        self._socket.close()
