"""How long each outgoing leg stayed answered, from the packets alone."""

import re
from dataclasses import dataclass

from tests.rig.device import SWITCH

_CALL_ID = re.compile(rb"\r\nCall-ID: ([^\r]+)")
_FROM_SWITCH = b"\r\nVia: SIP/2.0/UDP " + SWITCH[0].encode() + b":"


@dataclass
class FarLeg:
    answered: int
    ended: int | None = None
    hung_up_unheard: bool = False  # the far end sent a BYE, which may have been lost

    @property
    def seconds(self):
        return (self.ended - self.answered) / 1000


class Witness:
    def __init__(self, exchange):
        self.far_legs = {}
        self.sent_early_answer = set()  # the calls in which the switch has sent a reliable one
        self._clock = exchange.clock
        self._invited, self._hung_up = set(), set()
        station = ("udp", *SWITCH)
        receive = exchange.wire.stations[station]

        def note_and_receive(data, source):
            self._note_received(data)
            receive(data, source)

        exchange.wire.stations[station] = note_and_receive

    def note_sent(self, data):
        if data.startswith(b"INVITE") and _FROM_SWITCH in data and b"\r\nCSeq: 1 INVITE" in data:
            if not re.search(rb"\r\nTo: [^\r]*;tag=", data):
                self._invited.add(_call_id(data))
        elif data.startswith(b"CANCEL") and _FROM_SWITCH in data:  # an answer that crosses it joins nobody
            self._invited.discard(_call_id(data))
        elif data.startswith(b"BYE") and _FROM_SWITCH in data:
            self._end(_call_id(data))
        elif data.startswith(b"BYE"):
            self._hung_up.add(_call_id(data))
        elif data.startswith(b"SIP/2.0 18") and b"\r\nRSeq:" in data and b"\r\nv=0" in data:
            self.sent_early_answer.add(_call_id(data))

    def _note_received(self, data):
        if data.startswith(b"SIP/2.0 200") and b"\r\nCSeq: 1 INVITE" in data:
            if (call_id := _call_id(data)) in self._invited:
                self.far_legs.setdefault(call_id, FarLeg(self._clock.wall()))
        elif data.startswith(b"BYE"):
            self._end(_call_id(data))

    def _end(self, call_id):
        if (leg := self.far_legs.get(call_id)) and leg.ended is None:
            leg.ended, leg.hung_up_unheard = self._clock.wall(), call_id in self._hung_up


def _call_id(data):
    return _CALL_ID.search(data)[1].decode()
