"""SIP over UDP."""

import asyncio
import socket
import time
from contextlib import suppress

from switch.node.transport.overload import OverloadControl
from switch.sip.flow import Flow
from switch.sip.parser import MAX_MESSAGE_BYTES

_RECEIVE_BUFFER = 8 * 1024 * 1024  # rides out a burst; the kernel caps it at net.core.rmem_max
_READ_SECONDS = 0.02  # reading goes before serving, since the kernel drops without regard to urgency


class UdpListener:
    """Reads all that has arrived before any new call is served, so that the kernel's queue hides no delay."""

    def __init__(self, name: str, overload: OverloadControl) -> None:
        self._name = name
        self._overload = overload
        self._loop = asyncio.get_running_loop()
        # One buffer for all: allocating the largest size for each datagram would fragment the heap.
        self._buffer = memoryview(bytearray(MAX_MESSAGE_BYTES))
        self._outbox: list[tuple[bytes, tuple[str, int]]] = []

    async def start(self, bound: socket.socket) -> None:
        self._socket = bound
        bound.setblocking(False)
        for option in (socket.SO_RCVBUF, socket.SO_SNDBUF):
            with suppress(OSError):
                bound.setsockopt(socket.SOL_SOCKET, option, _RECEIVE_BUFFER)
        self._loop.add_reader(bound, self._read)

    def send(self, flow: Flow, data: bytes) -> None:
        """At the end of the loop's turn: a system call amid the work would slow the rest of it."""
        if not self._outbox:
            self._loop.call_soon(self._flush)
        self._outbox.append((data, flow[2:]))

    def is_connected(self, flow: Flow) -> bool:
        return True

    def close(self) -> None:
        self._flush()
        self._loop.remove_reader(self._socket)
        self._socket.close()

    def _flush(self) -> None:
        outbox, self._outbox, send = self._outbox, [], self._socket.sendto
        for data, address in outbox:
            try:  # noqa: SIM105 - suppress() costs as much as the sending
                send(data, address)
            except (OSError, OverflowError, ValueError):
                pass  # as good as lost on the way, which SIP's timers see to

    def _read(self) -> None:
        self._flush()  # what the store's replies have just released must not wait for a whole turn
        receive, take = self._socket.recvfrom_into, self._overload.take
        name, buffer = self._name, self._buffer
        until = time.monotonic() + _READ_SECONDS
        try:
            while time.monotonic() < until:
                size, address = receive(buffer)
                take(buffer[:size].tobytes(), Flow("udp", name, address[0], address[1]))
        except OSError:
            pass
        self._overload.work()
