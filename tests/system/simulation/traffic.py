"""Random calls over a bad network, on the virtual clock. The seed decides everything."""

import hashlib
from random import Random

import bencodepy

from switch.calls import causes
from switch.cli.demo.phone import Phone
from switch.sip.message import Body
from tests.rig.device import DOMAIN, PASSWORD, SWITCH
from tests.rig.wire import Socket
from tests.system.simulation.cheats import CHEATS, CheatingSocket
from tests.system.simulation.witness import Witness

LINES = [f"36170700{n:02}" for n in range(30)] + ["36213000001", "36213000002"]
CONFIG = """
[media]
rtpengine = "127.0.0.1:2223"
anchor = "when_needed"
[calls]
ring_seconds = 40
probe_seconds = 20
"""
LARGEST_PACKET = 1500  # the paths to the carriers drop fragments
CARRIERS = "".join(
    f'[[carriers]]\nname = "c{n}"\naddress = "udp:198.51.100.{n}:5060"\nweight = 1\nchannels = 25\n'
    for n in (1, 2)
)


class CountingRelay:
    """Keeps only the list of calls, and loses datagrams. The real one has its own tests."""

    def __init__(self, traffic):
        self.traffic, self.calls, self._cookies = traffic, set(), set()

    def listen(self, receive):
        self.receive = receive

    def send(self, data):
        if self.traffic.loses():
            return
        cookie, _, encoded = data.partition(b" ")
        command = {b"command": b"query"} if encoded.startswith(b"{") else bencodepy.decode(encoded)
        if cookie not in self._cookies and command[b"command"] in (b"offer", b"delete"):
            (self.calls.add if command[b"command"] == b"offer" else self.calls.discard)(command[b"call-id"])
        self._cookies.add(cookie)
        reply = cookie + b" " + bencodepy.encode({"result": "ok", "sdp": command.get(b"sdp", b"")})
        if not self.traffic.loses():
            self.traffic.clock.after(self.traffic.rng.randint(0, 20), lambda: self.receive(reply))


class Traffic:
    def __init__(self, exchange, seed):
        self.exchange, self.clock = exchange, exchange.clock
        self.rng = Random(seed)
        self.loss = 0
        self.trace = hashlib.sha256()
        self.placed = []
        exchange.rng.seed(seed)
        exchange.relay = self.relay = CountingRelay(self)
        exchange.configure(CONFIG, CARRIERS)
        exchange.provision(
            *(
                {
                    "number": number,
                    "password": PASSWORD,
                    "channels": 2,
                    "max_call_seconds": 75,
                    "no_answer_seconds": 4,
                }
                | {
                    "spending_limit": 150 if index % 8 == 0 else "none",
                    "voicemail": "yes" if index % 5 == 0 else "no",
                }
                for index, number in enumerate(LINES)
            ),
            {
                "number": "3617071000",
                "range_end": "3617071099",
                "source": "203.0.113.200:5060",
                "channels": 10,
            },
        )
        self.cheats = {f"+{number}": cheat for number, cheat in zip(LINES[1::4], CHEATS, strict=False)}
        self.witness = Witness(exchange)
        self.lines = [self._phone(number, PASSWORD, f"203.0.113.{n + 1}") for n, number in enumerate(LINES)]
        self.carriers = [self._phone("+36305550123", None, f"198.51.100.{n}") for n in (1, 2)]
        self.pbx = self._phone("3617071000", None, "203.0.113.200")
        self.phones = [*self.lines, *self.carriers, self.pbx]
        exchange.wire.fate = self._fate

    def run(self, calls):
        for count in range(calls):
            if count % 1000 == 0:
                for phone in self.lines[:-1]:
                    phone.register()
                self.clock.advance(5)
                self.loss = 0.1
            self.exchange.link.latency = self.rng.choice([0, 0, 2, 200])
            self.exchange.link.down = count % 500 in range(490, 495)
            self._place()
            self.clock.advance(self.rng.expovariate(2))
        self.exchange.link.down = False
        self.clock.advance(400)
        self.loss = self.exchange.link.latency = 0

    def loses(self):
        return self.rng.random() < self.loss

    def _fate(self, data):
        self.trace.update(b"%d" % self.clock.now() + data)
        self.witness.note_sent(data)
        if len(data) > LARGEST_PACKET and data.startswith((b"INVITE sip:198.", b"UPDATE sip:198.")):
            return []
        if not self.loss:
            return [0]
        copies = 0 if self.loses() else 2 if self.loses() else 1
        return [self.rng.randint(0, 2500 if self.loses() else 60) for _ in range(copies)]

    def _phone(self, user, password, host):
        wire, cheat = self.exchange.wire, self.cheats.get(f"+{user}")
        socket = CheatingSocket(wire, host, cheat) if cheat else Socket(wire, host, 5060, ["udp"])
        switch = socket.flow_to("udp", *SWITCH)
        phone = Phone(
            self.clock,
            socket,
            self.rng,
            switch=switch,
            domain=DOMAIN,
            user=user,
            password=password,
            rtp_port=4000,
        )
        phone.on_call = lambda call: self._take(phone, call)
        socket.attach(phone.endpoint)
        return phone

    def _soon(self, action):
        """Often within a round trip, where the races are."""
        self.clock.after(self.rng.randint(0, self.rng.choice([100, 1000, 8000, 20000, 120000])), action)

    def _place(self):
        rng = self.rng
        phone = rng.choice([*self.lines, *self.carriers * 4, *[self.pbx] * 8, *self.lines[1::4]])
        ours = "+" + rng.choice([*LINES, "3617071042"])
        code = rng.choice(
            [
                "*31#",
                "*31*",
                "*72",
                *(f"*7{n}{end}" for n in "2456" for end in ("*", f"#{ours}#", "#06301112233#")),
            ]
        )
        digits = rng.choice([ours] * 8 + ["06301234567"] * 6 + ["112", "0630", "#31#" + ours, code, code])
        call = phone.dial(ours if phone in self.carriers else digits, late_offer=rng.random() < 0.2)
        self.placed.append(call)
        self._sender_of(phone, call, at_length=phone in self.lines[1::4])

    def _take(self, phone, call):
        self._sender_of(phone, call, at_length=phone.last_invite.sender.uri.user in self.cheats)
        if self.rng.random() < 0.3 and call.leg.offer:
            call.leg.progress(183, phone.sdp, reliably=self.rng.random() < 0.5)
        refusal = self.rng.choice([None] * 6 + [causes.BUSY, causes.NO_CARRIER])
        self.clock.after(
            self.rng.randint(0, self.rng.choice([50, 5000])),
            lambda: call.hang_up(refusal) if refusal else call.answer(),
        )

    def _sender_of(self, phone, call, *, at_length):
        """A cheat's calls last until its silence is noticed, more often than not."""
        patience = self.rng.choice([0, 70_000, 70_000]) if at_length else 0
        self.clock.after(patience, lambda: self._soon(lambda: call.hang_up(causes.BUSY)))
        for _ in range(self.rng.randint(0, 3)):
            self._soon(lambda: self._renegotiate(phone, call))

    def _renegotiate(self, phone, call):
        negotiation = call.leg.negotiation
        held = Body(phone.sdp.content_type, phone.sdp.data + b"a=sendonly\r\n")
        method, offer = self.rng.choice(
            [("INVITE", held), ("UPDATE", held), ("INVITE", None), ("INFO", None)]
        )
        if method == "INFO":
            call.leg.send_info(Body("application/dtmf-relay", b"Signal=1\r\n"), (), lambda status, body: None)
        elif offer or negotiation.established:
            negotiation.offer(method, offer, lambda status, sdp: negotiation.acknowledge(phone.sdp))
