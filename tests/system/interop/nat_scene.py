"""A phone behind a NAT. test_nat.py runs this in a new network namespace, which is the operator's.

    home                   router                          operator
    phone 192.168.7.2 ---- 192.168.7.1 | 198.51.100.2 ---- 198.51.100.1 switch, rtpengine, far phone

The operator has no route to the home, and the router gives every flow a random port.
"""

import subprocess
import sys
from pathlib import Path

from tests.rig.programs import program
from tests.rig.relay import Relay
from tests.system.interop import sealed
from tests.system.interop.softphones import (
    ANNA,
    BELA,
    DOMAIN,
    LINES,
    Baresip,
    Pjsua,
    connect,
    hear_each_other,
)
from tests.system.live.installation import Installation
from tests.system.live.waiting import until

OPERATOR, OUTSIDE, GATEWAY, HOME = "198.51.100.1", "198.51.100.2", "192.168.7.1", "192.168.7.2"
SWITCH = OPERATOR, 5060
CONFIG = f"""\
[sip]
listen = ["udp:{OPERATOR}:5060", "tcp:{OPERATOR}:5060"]
domain = "{DOMAIN}"

[http]
listen = "{{http}}"

[media]
rtpengine = "127.0.0.1:2223"
"""
MASQUERADE = """
add table ip nat
add chain ip nat leaving { type nat hook postrouting priority srcnat; }
add rule ip nat leaving oifname "wan" masquerade fully-random
"""


def namespace(site):
    """The pid that holds a new network namespace, and the command that runs another inside it."""
    holder = site.spawn("unshare", "--net", "sleep", "infinity")
    ours = Path("/proc/self/ns/net").readlink()
    until(lambda: Path(f"/proc/{holder.pid}/ns/net").readlink() != ours, "a namespace")
    return holder.pid, ("nsenter", f"--net=/proc/{holder.pid}/ns/net")


def ip(inside, *commands):
    subprocess.run([*inside, program("ip"), "-batch", "-"], input="\n".join(commands), text=True, check=True)


def address(device, host):
    return f"address add {host}/24 dev {device}", f"link set {device} up"


def lay_cables(site):
    (router_pid, router), (home_pid, home) = namespace(site), namespace(site)
    ip((), f"link add uplink type veth peer name wan netns {router_pid}", *address("uplink", OPERATOR))
    ip(router, f"link add lan type veth peer name cable netns {home_pid}")
    ip(router, *address("wan", OUTSIDE), *address("lan", GATEWAY))
    ip(home, "link set lo up", *address("cable", HOME), f"route add default via {GATEWAY}")
    subprocess.run([*router, "sh", "-c", "echo 1 > /proc/sys/net/ipv4/ip_forward"], check=True)
    subprocess.run([*router, program("nft"), "-f", "-"], input=MASQUERADE, text=True, check=True)
    return home


def start_relay(site):
    relay, options = Relay(("127.0.0.1", 2223)), ("--foreground", "--table=-1", "--config-file=none")
    addresses = f"--interface={OPERATOR}", "--listen-ng=127.0.0.1:2223"
    site.spawn(program("rtpengine"), *options, "--log-stderr", *addresses)
    until(relay.responds, "rtpengine")
    return relay


def call_both_ways(site, relay, natted, far):
    before = site.cdr_count()
    natted.expect("registered")
    until(lambda: f"received={OUTSIDE}" in natted.process.out.read_text(), "the router's address in a Via")

    for caller, callee in ((far, natted), (natted, far)):
        connect(caller, callee)
        natted.expect("negotiated")
        assert hear_each_other(natted, far)
        assert len(relay.calls()) == 1
        natted.hold()
        natted.expect("negotiated")
        assert natted.hears_nothing()
        natted.resume()
        natted.expect("negotiated")
        assert hear_each_other(natted, far)
        far.hang_up()
        natted.expect("ended")
        until(lambda: not relay.calls(), "the relay to free the call")
    assert natted.values("request").count("BYE") == 2

    natted.dial("*31*")  # the switch's own audio, and a BYE that it starts itself
    assert natted.hears(300, 425)
    natted.expect("ended")
    assert natted.values("request").count("BYE") == 3
    reasons = [cdr["end_reason"] for cdr in site.await_cdrs(3, after=before)]
    assert reasons == ["caller", "callee", "completed"]


def main(folder, transport, anchor, learns_address):
    sealed.move_in()
    with Installation(folder, lines=LINES, config=CONFIG, toml=f'anchor = "{anchor}"') as site:
        home, relay = lay_cables(site), start_relay(site)
        site.start()
        settings = {"host": HOME, "learns_address": learns_address == "True", "inside": home}
        with (
            Baresip(site, BELA, SWITCH, host=OPERATOR) as far,
            Pjsua(site, ANNA, SWITCH, transport, **settings) as natted,
        ):
            far.expect("registered")
            call_both_ways(site, relay, natted, far)
        site.stop()


if __name__ == "__main__":
    main(*sys.argv[1:])
