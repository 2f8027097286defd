"""Media through rtpengine."""

from collections import deque
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

from switch.media import tones, wav
from switch.media.addresses import without_addresses
from switch.media.bencode import Value
from switch.media.path import Deliver, MediaPath, Refusal, Refuse, Side, carry_on
from switch.media.rtpengine import Reply, Rtpengine, blames_sdp
from switch.media.traffic import Traffic, traffic_of
from switch.sip import sdp as descriptions
from switch.sip.flow import is_public
from switch.sip.message import SDP, Body

# The reply to a much longer one would not fit a datagram, and the relay would seem to be down.
_LONGEST_SDP = 16384


class End(NamedTuple):
    """Where one side's signalling comes from."""

    host: str
    behind_nat: bool


class AnchoredPath(MediaPath):
    """One callee's session in the relay. The call that owns it deletes all its sessions together."""

    is_anchored = True

    def __init__(
        self,
        hidden: tuple[str, ...] | None,
        relay: Rtpengine,
        call: str,
        serial: int,
        caller: End,
        callee: End,
        *,
        private: bool = False,
    ) -> None:
        """The callee of a `private` call must not learn the caller's address, whatever fails."""
        super().__init__(hidden)
        self._private = private
        self._relay = relay
        self._call = call
        self._serial = serial
        self._tags = f"caller{serial}", f"callee{serial}"
        self._ends = {Side.CALLER: caller, Side.CALLEE: callee}
        self._steps: deque[Callable[[], None]] = deque()
        self._closed = False
        self.is_direct = False
        self._anchored = False  # somebody has been given the relay's address
        self._revision = 0
        self._offered: tuple[Side, Body] | None = None
        self._agreed: tuple[Side, Body, Body] | None = None

    @classmethod
    def resume(cls, relay: Rtpengine, call: str, stored: dict[str, Any]) -> "AnchoredPath":
        path = cls(
            stored["hidden"] and tuple(stored["hidden"]),
            relay,
            call,
            stored["serial"],
            *(End(*end) for end in stored["ends"]),
            private=stored.get("private", stored["hidden"] is not None),
        )
        path.is_direct, path._anchored, path._revision = stored["flags"]
        path.callers_profile = stored.get("callers_profile", "")
        if stored["agreed"]:
            side, offer, answer = stored["agreed"]
            path._agreed = Side(side), Body(SDP, offer.encode("latin-1")), Body(SDP, answer.encode("latin-1"))
        return path

    def dump(self) -> dict[str, object]:
        agreed = self._agreed and [
            self._agreed[0].value,
            *(each.data.decode("latin-1") for each in self._agreed[1:]),
        ]
        flags = self.is_direct, self._anchored, self._revision
        return super().dump() | {
            "serial": self._serial,
            "ends": list(self._ends.values()),
            "flags": flags,
            "agreed": agreed,
            "private": self._private,
        }

    def offer(self, side: Side, sdp: Body | None, deliver: Deliver, refuse: Refuse) -> None:
        self._queue(partial(self._carry, "offer", side, self.screen(side, sdp), deliver, refuse))

    def answer(self, side: Side, sdp: Body | None, deliver: Deliver, refuse: Refuse) -> None:
        sdp = self.screen(side, sdp)
        if sdp and (self._agreed or self._steps):
            self._queue(partial(self._reopen_offer, sdp))
        self._queue(partial(self._carry, "answer", side, sdp, deliver, refuse))

    def withdraw_offer(self, then: Callable[[], None]) -> None:
        # The protocol has no undo, so the last exchange that succeeded is played again.
        if self._agreed:
            side, offer, answer = self._agreed
            self._queue(partial(self._carry, "offer", side, offer, carry_on, carry_on))
            self._queue(partial(self._carry, "answer", side.other, answer, carry_on, carry_on))
        self._queue(partial(self._carry, "answer", Side.CALLER, None, lambda _: then(), None))

    def keep_open(self) -> None:
        if self._relay.up and not self._steps and self._agreed and self._agreed[:2] == self._offered:
            self.withdraw_offer(lambda: None)  # which the relay counts as a sign of life

    def measure(self, then: Callable[[tuple[Traffic, Traffic] | None], None]) -> None:
        def on_reply(report: bytes | None) -> None:
            then(None if report is None or self.is_direct else traffic_of(report, self._tags))

        if self.is_direct or not self._relay.up:
            then(None)
        else:
            self._relay.query(self._call, on_reply)

    def warn(self) -> None:
        if self._anchored and not self.is_direct:
            tone = wav.write(tones.warning())
            for side in Side:
                self._relay.command(
                    "play media", self._call, {"from-tag": self._tag(side), "blob": tone}, lambda _: None
                )

    def abandon_relay(self) -> bool:
        # Behind a NAT direct media would fail for certain, whereas the relay may only be slow.
        if not self._anchored or self._private or any(end.behind_nat for end in self._ends.values()):
            return False
        if not self.is_direct and self._relay.up:
            return False
        self._go_direct()
        self._anchored = False
        return True

    def close(self) -> None:
        self._closed = True
        self._steps.clear()

    def _queue(self, step: Callable[[], None]) -> None:
        if not self._closed:
            self._steps.append(step)
            if len(self._steps) == 1:
                step()

    def _next_step(self) -> None:
        if self._steps:
            self._steps.popleft()
        if self._steps:
            self._steps[0]()

    def _reopen_offer(self, answer: Body) -> None:
        """The relay narrows an offer to its first answer, which may have been only early media's."""
        agreed = self._agreed
        if agreed and agreed[:2] == self._offered and not descriptions.same_media(agreed[2], answer):
            self._carry("offer", agreed[0], agreed[1], carry_on, carry_on)
        else:
            self._next_step()

    def _carry(self, command: str, side: Side, sdp: Body | None, deliver: Deliver, refuse: Refuse) -> None:
        if sdp is None or self.is_direct:
            deliver(self._directly(side, sdp and descriptions.revised(sdp, self._revision)))
            self._next_step()
            return
        if refuse and len(sdp.data) > _LONGEST_SDP:
            refuse(Refusal.BAD_SDP)
            self._next_step()
            return

        def on_reply(reply: Reply | None) -> None:
            if self._closed:
                return
            if reply and b"sdp" in reply:
                self._note(command, side, sdp)
                relayed = Body(SDP, reply[b"sdp"])
                if self._private and side is Side.CALLER:
                    relayed = without_addresses(relayed)
                deliver(relayed)
            elif refuse and (self._private or blames_sdp(reply)):
                refuse(Refusal.BAD_SDP if blames_sdp(reply) else Refusal.NO_RELAY)
            else:
                self._go_direct()
                self._carry(command, side, sdp, deliver, refuse)
                return
            self._next_step()

        self._relay.command(command, self._call, self._fields(command, side, sdp), on_reply)

    def _note(self, command: str, side: Side, sdp: Body) -> None:
        self._anchored = True
        if command == "offer":
            self._offered = side, sdp
        elif self._offered:
            self._agreed = *self._offered, sdp

    def _go_direct(self) -> None:
        if not self.is_direct:
            self._relay.counts["fallbacks"] += 1
            # A device ignores a description whose version it has already seen.
            self.is_direct, self._revision = True, int(self._anchored)

    def _fields(self, command: str, side: Side, sdp: Body) -> dict[str, Value]:
        offerer = side if command == "offer" else side.other
        fields: dict[str, Value] = {"from-tag": self._tag(offerer), "sdp": sdp.data}
        fields |= {"replace": ["origin", "session connection"], "ICE": "remove"}
        if command == "answer" or self._agreed:
            fields["to-tag"] = self._tag(offerer.other)
        if self.callers_profile and command == "offer":
            fields["transport protocol"] = "RTP/AVP" if side is Side.CALLER else self.callers_profile
        sender, receiver = self._ends[side], self._ends[side.other]
        if _family(sender.host) != _family(receiver.host):
            fields["address family"] = _family(receiver.host)
        if (sender.behind_nat or is_public(sender.host)) and descriptions.names_private_host(sdp):
            # The relay learns the port from the first packet. Despite its description, `media address`
            # would put this host into the other side's SDP.
            fields |= {"received from": [_family(sender.host), sender.host], "flags": ["SIP source address"]}
        return fields

    def _tag(self, side: Side) -> str:
        return self._tags[side is Side.CALLEE]


def _family(host: str) -> str:
    return "IP6" if ":" in host else "IP4"
