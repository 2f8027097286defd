"""The scripted device of tests/rig, on real loopback sockets."""

import re
import select
import socket
import time
from contextlib import ExitStack

from tests.rig.device import Device, sdp
from tests.system.live.waiting import PATIENCE_SECONDS, until


class SocketWire(ExitStack):
    """Its own clock too: advancing it waits for the response to the last request."""

    def __init__(self, switch):
        super().__init__()
        self.switch, self.clock = switch, self
        self.stations, self._sockets, self._asking = {}, {}, None

    def device(self, user, host, port=0):
        bound, rtp = (self.enter_context(socket.socket(type=socket.SOCK_DGRAM)) for _ in range(2))
        bound.bind((host, port))
        rtp.bind((host, 0))
        self._sockets[bound.getsockname()] = bound
        made = Device(self, user, *bound.getsockname())
        made.rtp, made.sdp = rtp, sdp(host, rtp.getsockname()[1], "rtpmap:101 telephone-event/8000")
        return made

    def carry(self, transport, source, target, data):
        self._sockets[source].sendto(data, self.switch)
        if not data.startswith((b"SIP/", b"ACK")):
            self._asking = re.search(rb"branch=\w+", data)[0]

    def now(self):
        return time.monotonic()

    def advance(self, seconds=0):
        select.select([], [], [], seconds)
        while ready := select.select(self._sockets.values(), [], [], PATIENCE_SECONDS if self._asking else 0)[
            0
        ]:
            data, source = ready[0].recvfrom(65535)
            if data.startswith(b"SIP/") and re.search(rb"branch=\w+", data)[0] == self._asking:
                self._asking = None
            self.stations["udp", *ready[0].getsockname()](data, source)

    def expect(self, device, wanted, method=None):
        until(lambda: self.advance() or device.find(wanted, method), f"{wanted} at {device.user}")
