"""What lies between the caller and the carrier: logins, routes, names and the relay."""

import signal

from tests.node.transport.name_server import FAILS, NameServer
from tests.rig.device import DOMAIN
from tests.rig.programs import program
from tests.rig.relay import Relay
from tests.system.live.installation import CARRIER_HOST, HOST
from tests.system.live.ports import free_port
from tests.system.live.waiting import until
from tests.system.matrix.callers import NEIGHBOUR, WAYS
from tests.system.matrix.fault import COLD, RUNNING, Kind, Logged, fault

CARRIER_NAME, RESERVE_HOST = "sip.carrier.example", "127.0.0.6"


@fault(RUNNING, named=None, dialled="+112")
def dialled_with_a_plus(site):
    yield


@fault(RUNNING, named=Logged("failed login"))
def neighbour_with_an_old_password(site):
    site.callers.sign_off("adapter")  # as many do on their way down
    for target in (site.sip, site.door):
        neighbour = site.callers.at(target, NEIGHBOUR)
        neighbour.password = "last year's"
        assert {site.callers.register(neighbour) for _ in range(25)} == {403}
    yield
    status = site.callers.register(site.callers.device(WAYS["adapter"]))
    assert status == 200, f"{status} to the adapter's REGISTER"


@fault(COLD, named=Kind("domain", stops_112=True))
def domain_changed(site):
    site.edit_config(DOMAIN, "sip.example.org")
    yield
    site.run("lines", "import", "lines.csv")


@fault(RUNNING, COLD, named=Kind("emergency_route", stops_112=True))
def no_carrier_serves_emergency(site):
    def change(old, new):
        site.edit_config(old, new)
        if not site.has_exited:
            site.switch.send_signal(signal.SIGHUP)

    change('name = "transit"', 'name = "transit"\nserves = ["mobile"]')
    yield
    change('serves = ["mobile"]', "")


def _add_reserve(site):
    site.reserve = site.callers.device("reserve", (RESERVE_HOST, free_port(RESERVE_HOST)))
    entry = f'[[carriers]]\nname = "reserve"\naddress = "udp:{site.reserve.sent_by}"\npriority = 1\n\n'
    site.edit_config("[[carriers]]", entry + "[[carriers]]")


@fault(RUNNING, COLD, named=Logged("carrier transit .* is down"), prepare=_add_reserve)
def first_carrier_dead(site):
    first, site.callers.carrier = site.callers.carrier, site.reserve
    habits, first.automatic = first.automatic, set()
    yield
    first.automatic = habits
    until(lambda: "is back" in site.log, "the carrier to be tried again")
    site.callers.use_carrier(first)


def _name_the_carrier(site):
    site.names = NameServer({(CARRIER_NAME, "A"): [CARRIER_HOST]})
    site.cleanup.callback(site.names.close)
    site.add_settings('dns.servers = ["{}:{}"]'.format(*site.names.address))
    site.edit_config(f"udp:{CARRIER_HOST}", f"udp:{CARRIER_NAME}")


@fault(COLD, named=Logged("cannot look up"), prepare=_name_the_carrier)
def dns_down(site):
    working, site.names.records = site.names.records, {(CARRIER_NAME, kind): FAILS for kind in ("A", "AAAA")}
    yield
    site.names.records = working


def _start_relay(site):
    options = ("--foreground", "--table=-1", f"--interface={HOST}", "--config-file=none", "--log-stderr")
    control = "--listen-ng={}:{}".format(*site.relay.address)
    site.relay.process = site.spawn(program("rtpengine"), *options, control)
    until(site.relay.responds, "rtpengine")


def _add_relay(site):
    site.relay = Relay((HOST, free_port()))
    site.add_settings('media.rtpengine = "{}:{}"'.format(*site.relay.address))
    _start_relay(site)


@fault(RUNNING, COLD, named=Kind("relay"), prepare=_add_relay)
def relay_down(site):
    site.relay.process.kill()
    site.relay.process.wait()
    yield
    _start_relay(site)


def _not_ready(site, patience):
    until(lambda: site.get("/readyz")[0] == 503, "/readyz to say 503", patience)


@fault(RUNNING, named=_not_ready, settings="calls.drain_seconds = 600")
def draining(site):
    talking = site.callers.begin(site.callers.pbx)
    site.switch.terminate()
    yield
    site.callers.end(*talking)
    assert site.switch.wait(30) == 0
    site.serve()
