"""The target that sends messages to a whole switch, on the virtual clock and the wire.

An input is a byte that chooses the scene, then templates parted by NEXT. No guard stands between the switch
and this code, so any exception is a finding, even one that is only logged. So is what a call leaves behind.
"""

import logging
from random import Random

from switch.sip.parser import parse
from tests.fuzz import seeds
from tests.fuzz.messages import FLOW, header_names, is_within_limits
from tests.rig.device import DOMAIN, SWITCH, Device
from tests.rig.exchange import CARRIER_HOST, TRANSIT

NEXT = b"\n====\n"
_MOST_MESSAGES = 4
_ACK = seeds.request(b"ACK")


def _outside(device):
    sender = f"<sip:{device.user}@{DOMAIN}>"
    return device, {"FROM": f"{sender};tag=f", "TO": sender, "ID": "fuzz"}


def _inside(dialog):
    return dialog.device, {"FROM": dialog.local, "TO": dialog.remote, "ID": dialog.call_id}


def _answering(device, method="INVITE"):
    request = device.take(method)
    to = request["to"] if request.tag("to") else request["to"] + ";tag=far"
    echoed = {"VIA": request["via"], "FROM": request["from"], "TO": to, "ID": request["call-id"]}
    return device, echoed | {"SEQ": request.cseq, "METHOD": method}


class WholeSwitch(logging.Handler):
    def __init__(self, exchange):
        super().__init__(logging.ERROR)
        self.exchange = exchange
        exchange.configure(carriers=TRANSIT + 'username = "operator"\npassword = "secret"\n')
        self.anna, self.bela = (exchange.line(user) for user in ("3617070001", "3617070002"))
        self.pbx, self.stranger = exchange.trunk(channels=10), exchange.device("3617070009")
        self._stored = {key: exchange.client.dump(key) for key in exchange.client.keys("softswitch:*")}
        self._stop()

    def __call__(self, data):
        if not data:
            return
        self._start()
        logging.getLogger("switch").addHandler(self)
        try:
            self._play(SCENES[data[0] % len(SCENES)][0], data[1:].split(NEXT)[:_MOST_MESSAGES])
            self._stop()
        finally:
            logging.getLogger("switch").removeHandler(self)

    def emit(self, record):
        assert not record.exc_info, self.format(record)

    def _start(self):
        """Afresh, so that a finding can be repeated from its input alone."""
        exchange = self.exchange
        exchange.clock.stop()
        with exchange.client.pipeline(transaction=False) as batch:
            batch.flushall()
            for key, value in self._stored.items():
                batch.restore(key, 0, value)
            batch.execute()
        exchange.clock.set_wall("2024-11-12T10:00:10+01:00")
        exchange.rng = Random(0)
        exchange.wire.undelivered.clear()
        exchange.rtp.sent.clear()
        exchange.rtp.in_use = 0
        for name in ("anna", "bela", "pbx", "stranger"):
            old = getattr(self, name)
            setattr(self, name, Device(exchange.wire, old.user, *old.address))
        self.carrier = exchange.carrier = Device(exchange.wire, "+36305550123", CARRIER_HOST)
        exchange.restart()
        send = exchange.socket.send
        exchange.socket.send = lambda flow, data: send(flow, _checked(data))

    def _stop(self):
        self.exchange.board.shut_down()
        self.exchange.wait(70)
        if self.exchange.leftovers():  # `assert_idle` knows what may yet end, but takes far longer
            self.exchange.assert_idle()

    def _play(self, scene, templates):
        device, values = scene(self)
        heard = []
        # The rig's devices understand only tidy messages, and this one will hear its own echoed.
        self.exchange.wire.stations["udp", *device.address] = lambda data, source: heard.append(data)
        for index, template in enumerate(templates):
            usual = {"VIA": device.via(), "SEQ": 10 + (0 if template.startswith(b"ACK") else index)}
            usual |= {"CONTACT": device.contact, "LOGIN": self._login(device, template)}
            answers = [each for each in heard if each.startswith(b"SIP/2.0 200")]
            if answers and is_within_limits(answers[-1]):
                usual["TO"] = values["TO"] = parse(answers[-1], FLOW).header("to")
            self.exchange.wire.carry("udp", device.address, SWITCH, seeds.fill(template, usual | values))
            self.exchange.wait(0.05)
            for other in {self.anna, self.bela, self.pbx, self.carrier} - {device}:
                for request in other.find("INVITE") + other.find("UPDATE") + other.find("INFO"):
                    other.inbox.remove(request)
                    other.respond(request, 200, body=other.sdp)
        self.exchange.wait(50 if len(templates) > 2 else 1)  # past a session refresh, or a missing ACK

    def _login(self, device, template):
        if device is not self.anna or b"$LOGIN" not in template:
            return "Max-Forwards: 70"
        method = template.partition(b" ")[0].decode("latin-1")
        ((name, value),) = device.credentials(self._challenge, method, "sip:x").items()
        return f"{name}: {value}"

    def from_a_line(self):
        self.anna.dialog(f"sip:{DOMAIN}").request("REGISTER")
        self._challenge = self.anna.take(401)
        return _outside(self.anna)

    def while_ringing(self):
        call = self.pbx.dial("06301234567", {"Require": "100rel"})
        self.carrier.incoming().reply(183, body=self.carrier.sdp)
        call.take(183)
        return _inside(call)

    def in_a_call(self, end, number="06301234567"):
        return _inside(self.exchange.connect(self.pbx, number, self.carrier, {"Privacy": "id"})[end])

    def to_an_invite(self, number, callee):
        self.pbx.dial(number, {"Supported": "100rel, timer"})
        return _answering(callee)

    def to_a_reinvite(self):
        call, _ = self.exchange.connect(self.pbx, "06301234567", self.carrier)
        call.request("INVITE", body=self.pbx.sdp + "a=sendonly\r\n")
        return _answering(self.carrier)


def _checked(data):
    if data.strip():
        assert b"Injected" not in header_names(data)
        # A refusal echoes what was wrong with the request.
        if is_within_limits(data) and not data.startswith((b"SIP/2.0 400", b"SIP/2.0 505")):
            parse(data, FLOW)
    return data


SCENES = [
    (lambda it: _outside(it.pbx), seeds.OUTSIDE_A_CALL[:5]),
    (lambda it: _outside(it.carrier), seeds.OUTSIDE_A_CALL[1:3]),
    (lambda it: _outside(it.stranger), seeds.OUTSIDE_A_CALL[2::3]),
    (WholeSwitch.from_a_line, seeds.OUTSIDE_A_CALL),
    (WholeSwitch.while_ringing, seeds.INSIDE_A_CALL),
    (lambda it: it.in_a_call(0), seeds.INSIDE_A_CALL),
    (lambda it: it.in_a_call(1), seeds.INSIDE_A_CALL),
    (lambda it: it.in_a_call(0, "112"), seeds.INSIDE_A_CALL[::4]),
    (lambda it: it.to_an_invite("06301234567", it.carrier), seeds.RESPONSES),
    (lambda it: it.to_an_invite("112", it.carrier), seeds.RESPONSES[1::2]),
    (lambda it: it.to_an_invite("+3617070002", it.bela), seeds.RESPONSES[:3]),
    (WholeSwitch.to_a_reinvite, seeds.RESPONSES[1:]),
]
SEEDS = [bytes([index]) + each for index, (_, templates) in enumerate(SCENES) for each in templates]
SEEDS += [
    b"\0" + NEXT.join([seeds.OUTSIDE_A_CALL[0], _ACK, seeds.INSIDE_A_CALL[0]]),
    b"\5" + NEXT.join([seeds.INSIDE_A_CALL[0], _ACK, seeds.INSIDE_A_CALL[1]]),
    b"\10" + NEXT.join([seeds.RESPONSES[0], seeds.RESPONSES[1], seeds.RESPONSES[1]]),
]
