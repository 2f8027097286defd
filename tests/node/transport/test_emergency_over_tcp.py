"""An emergency INVITE that is too large for a datagram, on real sockets."""

import socket

import pytest

from tests.node.transport.peers import Door, Peer, bound, complete
from tests.system.live.installation import CONFIG, Installation

LINES = (
    'number,plan,source,channels,address\n+3617071000,digitel-1500,{trunk},5,"1134 Budapest, Fa utca 1."\n'
)


@pytest.mark.parametrize("tcp", ["open", "filtered"])
def test_it_goes_over_tcp_unless_no_connection_is_made(tmp_path, kept, tcp):
    with Installation(tmp_path, lines=LINES, config=CONFIG + "pidf_lo = true\nhealth_seconds = 0") as site:
        pbx, carrier = (
            kept(Peer(bound(*each, socket.SOCK_DGRAM), "udp", site.sip))
            for each in (site.trunk, site.carrier)
        )
        door = kept(Door(*site.carrier))
        if tcp == "filtered":  # with its queue full, the kernel ignores a SYN
            door.socket.listen(0)
            kept(socket.create_connection(site.carrier))
        site.start()
        pbx.dial("112")
        invite, _ = complete(pbx, kept(door.accept()) if tcp == "open" else carrier)
        assert "application/pidf+xml" in invite
        site.stop()
