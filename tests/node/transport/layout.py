"""One switch with every kind of listener, and a carrier of every kind, each for its own numbers."""

import socket
from contextlib import suppress

from tests.node.transport.peers import DOMAIN
from tests.system.live.ports import free_port


def _has_ipv6():
    with suppress(OSError), socket.socket(socket.AF_INET6) as probe:
        probe.bind(("::1", 0))
        return True
    return False


HAS_IPV6 = _has_ipv6()
PORT, TLS_PORT, FAR_PORT, OTHER_PORT = (free_port() for _ in range(4))
SWITCH, PBX, ADVERTISED = "127.0.0.1", "127.0.0.3", "127.0.0.9:5090"
BEHIND_NAT = "127.0.0.8"  # the listener that advertises
LINE, PASSWORD = "3617070001", "correct-horse"
LINES = f"""\
number,plan,password,source,channels
+{LINE},digitel-250,{PASSWORD},,5
+3617071000,digitel-1500,,{PBX}:{FAR_PORT},50
"""

# The address and what it serves. The spare serves the numbers of all, so it is tried after each.
CARRIERS = {
    "tcp": (f"tcp:127.0.0.11:{FAR_PORT}", "+36300000001"),
    "tls": (f"tls:secure.carrier.test:{FAR_PORT}", "+36300000002"),
    "spare": (f"udp:127.0.0.13:{FAR_PORT}", "+363000000"),
    "named": (f"udp:plain.carrier.test:{FAR_PORT}", "+36300000004"),
    "srv": ("udp:carrier.test", "+36300000005"),
}
RECORDS = {
    ("secure.carrier.test", "A"): ["127.0.0.12"],
    ("plain.carrier.test", "A"): ["127.0.0.14"],
    ("_sip._udp.carrier.test", "SRV"): [
        f"20 1 {OTHER_PORT} second.carrier.test.",
        f"10 1 {FAR_PORT} first.carrier.test.",
    ],
    ("first.carrier.test", "A"): ["127.0.0.15"],
    ("second.carrier.test", "A"): ["127.0.0.16"],
}
LISTEN = [
    f"udp:{SWITCH}:{PORT}",
    f"tcp:{SWITCH}:{PORT}",
    f"tls:{SWITCH}:{TLS_PORT}",
    f"udp:{BEHIND_NAT}:{PORT} advertise {ADVERTISED}",
]
if HAS_IPV6:
    LISTEN += [f"udp:[::1]:{PORT}", f"tcp:[::1]:{PORT}"]


def config(name_server):
    carriers = "".join(
        f'[[carriers]]\nname = "{name}"\naddress = "{address}"\nserves = ["{number}"]\nhealth_seconds = 0\n'
        for name, (address, number) in CARRIERS.items()
    )
    return f"""\
sip = {{ listen = {LISTEN}, domain = "{DOMAIN}" }}
http.listen = "{{http}}"
tls = {{ certificate = "switch.pem", key = "switch.key", ca_file = "ca.pem" }}
dns.servers = ["{name_server[0]}:{name_server[1]}"]
{carriers}"""
