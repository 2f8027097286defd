"""A whole switch on the virtual clock and the wire, with the real store behind it."""

import csv
from functools import cache
from itertools import count
from random import Random

from switch.calls.switchboard import Switchboard
from switch.clock import to_datetime
from switch.config.loader import load_config
from switch.config.model import Rating
from switch.files.tariff_files import load_tariffs
from switch.media.prompts import Prompts
from switch.office.porting.ported import import_ported
from switch.office.provisioning.lines import import_lines
from switch.store.cdr import stream
from switch.store.cdr.record import typed
from switch.store.ledger.calls import Ledger
from tests.rig.clock import VirtualClock
from tests.rig.countries import hungarian_tariffs
from tests.rig.device import DOMAIN, PASSWORD, SWITCH, Device
from tests.rig.store import SteppedLink, held
from tests.rig.wire import Names, RtpPorts, Socket, Wire

CARRIER_HOST = "198.51.100.1"
TRANSIT = f'[[carriers]]\nname = "transit"\naddress = "udp:{CARRIER_HOST}:5060"\n'
_SIP = f'[sip]\nlisten = ["udp:192.0.2.1:5060", "tcp:192.0.2.1:5060"]\ndomain = "{DOMAIN}"\n'
shipped_tariffs = cache(hungarian_tariffs)


class Exchange:
    def __init__(self, client, folder, seed=0):
        self.client, self.folder = client, folder
        self.clock = VirtualClock()
        self.wire = Wire(self.clock)
        self.rtp = RtpPorts(self.clock)
        self.rng = Random(seed)
        self.carrier = Device(self.wire, "+36305550123", CARRIER_HOST)
        self.names = Names(self.clock)
        self.relay = self.board = None
        self._hosts = count(10)
        self.configure()

    @property
    def tariffs(self):
        config = self.config
        is_usual = config.country.contract.has_tariff and config.rating == Rating()
        return shipped_tariffs() if is_usual else load_tariffs(config.country, config.rating)

    def configure(self, toml="", carriers=TRANSIT):
        """Starts the switch afresh. Like kill -9, it gives the old one no chance to tidy up."""
        path = self.folder / "softswitch.toml"
        path.write_text(_SIP + toml + "\n" + carriers)
        self.config = load_config(path)
        self.restart()

    def restart(self):
        if self.board:
            self.clock.stop()
        self.board, self.link, self.socket = self.start_node("test")
        self.socket.attach(self.board.endpoint)
        self.wait(0.01 if self.client.keys("softswitch:owned:*") else 0)

    def start_node(self, name):
        """Another process on the same store. It is on the wire once its socket is attached."""
        link, socket = SteppedLink(self.client, self.clock), Socket(self.wire, *SWITCH)
        link.refresh()
        board = Switchboard(
            self.config,
            link.replica,
            self.tariffs,
            Prompts(self.config.media.sounds_dir),
            clock=self.clock,
            network=socket,
            rtp=self.rtp,
            relay=self.relay if self.config.media.rtpengine else None,
            resolver=self.names,
            hep=None,
            ledger=Ledger(link, self.clock, f"{name}:{self.rng.randbytes(4).hex()}"),
            rng=self.rng,
        )
        return board, link, socket

    def wait(self, seconds=0):
        self.clock.advance(seconds)

    def provision(self, *rows):
        rows = [{"plan": "digitel-250", **row} for row in rows]
        now = to_datetime(self.clock.wall())
        import_lines(self.client, self.config, self.tariffs.plans, self._table(rows), now=now)
        self.link.refresh()

    def port(self, number, network, routing_number="", effective_from=""):
        row = {"number": number, "network": network, "routing_number": routing_number}
        path = self._table([row | {"effective_from": effective_from}])
        import_ported(self.client, self.config.country, path, to_datetime(self.clock.wall()))
        self.link.refresh()

    def put(self, table, key, text):
        self.client.hset(table, key, text)
        self.link.refresh()

    def device(self, user, **options):
        return Device(self.wire, user, f"203.0.113.{next(self._hosts)}", **options)

    def line(self, user, *, registered=True, device=None, **columns):
        self.provision({"number": user, "password": PASSWORD, **columns})
        made = self.device(user, **(device or {}))
        if registered:
            assert made.register().status == 200
        return made

    def trunk(self, user="3617071000", range_end="3617071099", **columns):
        made = self.device(user)
        self.provision({"number": user, "range_end": range_end, "source": made.sent_by, **columns})
        return made

    def connect(self, caller, digits, callee, headers=None, **options):
        """Returns both ends of an answered call."""
        outgoing = caller.dial(digits, headers, **options)
        incoming = callee.incoming()
        incoming.answer()
        outgoing.answered = outgoing.acknowledge()
        incoming.take("ACK")
        return outgoing, incoming

    def key(self, device, code):
        """Dials a feature code that must take effect."""
        call = device.dial(code)
        call.acknowledge()
        for _ in range(100):
            if any(each["call-id"] == call.call_id for each in device.find("BYE")):
                break
            self.wait(0.1)
        call.take("BYE")

    def cdrs(self, *, codes=False):
        self.wait()
        records = map(typed, stream.read_all(self.client))
        return [each for each in records if codes or each["class"] != "feature_code"]

    def cdr(self, *fields):
        """Some fields of the only CDR."""
        (only,) = self.cdrs()
        return tuple(only[name] for name in fields) if len(fields) > 1 else only[fields[0]]

    def channels(self, user):
        return self.client.scard(f"softswitch:channels:+{user}")

    def leftovers(self):
        context, endpoint = self.board.context, self.board.endpoint
        found = {
            "calls": len(context.live),
            "dialogs": len(context.legs.by_tag) + len(context.legs.priority),
            "transactions": len(endpoint.clients) + len(endpoint.servers),
            "timers": self.clock.pending,
            "relay sessions": context.relay and len(context.relay.sessions),
            "RTP ports": self.rtp.in_use,
            "store keys": held(self.client),
        }
        return {name: value for name, value in found.items() if value}

    def assert_idle(self):
        """Every call has ended by itself."""
        self.wait(70)
        for _ in range(50):  # a health check or a keep-alive may be under way
            if self.leftovers():
                self.wait(0.1)
        assert not self.leftovers(), self.leftovers()

    def _table(self, rows):
        path = self.folder / "import.csv"
        with path.open("w", newline="", encoding="utf-8") as file:
            writer = csv.DictWriter(file, list({name: None for row in rows for name in row}))
            writer.writeheader()
            writer.writerows(rows)
        return path
