"""A fixed run of calls of one kind, played by the rig's devices against the real store and relay."""

import re
import socket
import struct
from contextlib import ExitStack
from heapq import heappop, heappush

from tests.benchmarks.instructions.kinds import CALLS_A_LINE, HUNGARY
from tests.benchmarks.instructions.recorder import TapedExchange
from tests.rig.device import PASSWORD, Device, sdp
from tests.rig.relay import SteppedRelaySocket, running_relay

# In milliseconds. A period outlasts its calls and their lingering transactions. It is a multiple of every
# housekeeping interval, so that an idle period has as much of that as a busy one.
_PERIOD = 300_000
_CALL_EVERY, _RINGING, _AUDIO_EVERY = 10, 50, 5000


def record(kind, calls, client, folder):
    """A tape of three periods: one that warms every line up, an idle one, and one with `calls` calls."""
    client.flushall()
    with ExitStack() as stack:
        scene = _Scene(kind, -(-calls // CALLS_A_LINE), TapedExchange(client, folder), stack)
        tape, warming = scene.exchange.tape, 2 * len(scene.phones)
        scene.run(range(warming))
        for numbers in (), range(warming, warming + calls):
            tape.periods.append([])
            scene.run(numbers)
        scene.check(warming + calls)
    return tape


class _Scene:
    def __init__(self, kind, lines, exchange, stack):
        self.kind, self.exchange, self._stack = kind, exchange, stack
        self._audio = {}
        self.carrier = self._device("+36305550123", 1)
        country, toml = kind.country, ""
        users = (f"{country.prefix}{country.lines}{index:03}00" for index in range(lines))
        self.phones = [self._device(user, 2 + index) for index, user in enumerate(users)]
        if country != HUNGARY:
            toml = self._move_to(country)
        exchange.provision(*map(self._line, self.phones))
        if kind.relayed:
            relay = stack.enter_context(running_relay(exchange.folder))
            exchange.relay = SteppedRelaySocket(relay, exchange.clock)
            toml += '[media]\nrtpengine = "{}:{}"\n'.format(*relay.address)
        exchange.configure(toml, f'[[carriers]]\nname = "far"\naddress = "udp:{self.carrier.sent_by}"\n')
        for phone in () if kind.trunk else self.phones:
            assert phone.register().status == 200

    def run(self, numbers):
        clock = self.exchange.clock
        start = clock.now()
        steps = [(start + at * _CALL_EVERY, number, self._call(number)) for at, number in enumerate(numbers)]
        while steps:
            due, number, call = heappop(steps)
            clock.advance((due - clock.now()) / 1000)
            if (pause := next(call, None)) is not None:
                heappush(steps, (due + pause, number, call))
        clock.advance((start + _PERIOD - clock.now()) / 1000)

    def check(self, calls):
        """A call that is refused or cut short is cheap, and would pass for a gain."""
        cdrs = self.exchange.cdrs()
        whole = [
            each for each in cdrs if each["answered_at"] and each["duration_seconds"] == self.kind.seconds
        ]
        assert len(cdrs) == len(whole) == calls, (
            f"{calls} calls, {len(cdrs)} CDRs, {len(whole)} of whole calls"
        )

    def _move_to(self, country):
        from tests.rig.countries import write_tariff  # the revision that is compared with may lack it

        rating = write_tariff(self.exchange.folder, {"long_distance": "0.012345"}, plan="digitel-250")
        toml = f'[network]\ncountry = "{country.code}"\n{rating}prices = "net"\ncharge_decimals = 4\n'
        self.exchange.configure(toml)
        return toml

    def _device(self, user, index):
        if not self.kind.relayed:
            return Device(self.exchange.wire, user, f"203.0.113.{index}")
        # The relay sends real packets to these addresses.
        device = Device(self.exchange.wire, user, f"127.0.1.{index}")
        audio = self._audio[device] = self._stack.enter_context(socket.socket(type=socket.SOCK_DGRAM))
        audio.bind((device.address[0], 0))
        audio.settimeout(10)
        device.sdp = sdp(*audio.getsockname())
        return device

    def _line(self, phone):
        # With a spending limit, a call is metered.
        line = {"number": phone.user, "channels": CALLS_A_LINE, "spending_limit": 900_000}
        if self.kind.trunk:
            return line | {"range_end": int(phone.user) + 99, "source": phone.sent_by}
        return line | {"password": PASSWORD}

    def _call(self, number):
        """Yields each pause. No two calls have the same far number, or a cache would flatter them."""
        country = self.kind.country
        phone, far = self.phones[number % len(self.phones)], f"{country.far}{5_000_000 + number}"
        if self.kind.inbound:
            caller, callee = self.carrier, phone
            outgoing = caller.dial(
                f"+{phone.user}", sender=f"<sip:+{country.prefix}{far}@{caller.address[0]}>"
            )
        else:
            caller, callee = phone, self.carrier
            outgoing = caller.dial(country.national_prefix + far)
        incoming = callee.incoming()
        incoming.reply(180)
        outgoing.take(180)
        yield _RINGING
        incoming.answer()
        answer = outgoing.acknowledge()
        incoming.take("ACK")
        if self.kind.relayed:
            for sequence in range(self.kind.seconds * 1000 // _AUDIO_EVERY):
                self._speak(caller, callee, answer.body, sequence)
                self._speak(callee, caller, incoming.invite.body, sequence)
                yield _AUDIO_EVERY
        else:
            yield self.kind.seconds * 1000
        outgoing.hang_up()
        incoming.take("BYE")
        for device in caller, callee:
            device.inbox[:] = [each for each in device.inbox if each.status != 100]

    def _speak(self, device, listener, description, sequence):
        """So that the relay reports a call with audio, and not a dead one."""
        host, port = (
            re.findall(r"c=IN IP4 (\S+)", description)[-1],
            re.search(r"m=audio (\d+)", description)[1],
        )
        assert host == "127.0.0.1", f"the call's audio goes to {host}, not through the relay"
        header = struct.pack("!BBHII", 0x80, 8, sequence, sequence * 160, int(port))
        self._audio[device].sendto(header + b"\xd5" * 160, (host, int(port)))
        self._audio[listener].recv(2000)  # or a virtual minute could pass before the relay has counted it
