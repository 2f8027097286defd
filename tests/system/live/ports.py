"""Free ports on loopback."""

import os
import random
import socket
from contextlib import suppress

# Below the kernel's ephemeral ports and above the switch's RTP, so that neither takes one in the meantime.
# Each of pytest's workers has a share of its own.
_worker = int(os.environ.get("PYTEST_XDIST_WORKER", "gw0").removeprefix("gw"))
_share = range(22000 + _worker, 32000, int(os.environ.get("PYTEST_XDIST_WORKER_COUNT", 1)))
_unused = random.sample(_share, len(_share))


def free_port(host="127.0.0.1"):
    """Free for both UDP and TCP, and never handed out twice."""
    while True:
        port = _unused.pop()
        with suppress(OSError), socket.socket() as stream, socket.socket(type=socket.SOCK_DGRAM) as datagram:
            stream.bind((host, port))
            datagram.bind((host, port))
            return port
