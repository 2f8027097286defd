"""The ports from which the switch plays audio."""

from itertools import pairwise
from types import SimpleNamespace

from switch.node.transport.rtp import UdpRtpPorts

LOOPBACK = SimpleNamespace(bound_address=lambda flow: SimpleNamespace(host="127.0.0.1"))


def test_one_port_does_not_give_away_the_next():
    """RFC 6056 §3.3.1, RFC 7362 §5."""
    ports, opened = UdpRtpPorts(LOOPBACK, 21000, 21999), []
    for _ in range(40):
        socket = ports.open(None)
        opened.append(socket.port)
        socket.close()
    assert all(port in range(21000, 22000, 2) for port in opened)
    assert len({later - earlier for earlier, later in pairwise(opened)}) > 20
