"""The way that session descriptions take from one leg of a call to the other."""

from collections.abc import Callable
from enum import Enum, auto
from typing import Any

from switch.media.screening import screen
from switch.media.traffic import Traffic
from switch.sip.message import Body
from switch.sip.sdp import unencrypted

Deliver = Callable[[Body | None], None]


class Refusal(Enum):
    BAD_SDP = auto()
    NO_RELAY = auto()  # and going direct would give a withheld caller's address away


# Where there is none, the description goes direct whatever the relay says: that is for an emergency.
Refuse = Callable[[Refusal], object] | None


def carry_on(outcome: object) -> None:
    """For a step whose delivery or refusal changes nothing."""


class Side(Enum):
    CALLER = "caller"
    CALLEE = "callee"

    __hash__ = object.__hash__  # Enum's own is written in Python, and this is a key in every relayed call

    @property
    def other(self) -> "Side":
        return Side.CALLEE if self is Side.CALLER else Side.CALLER


class MediaPath:
    """Direct media: SDP passes through. Events without SDP pass through here too, to keep their order."""

    __slots__ = ("_hidden", "callers_profile")
    is_anchored = False

    def __init__(self, hidden: tuple[str, ...] | None) -> None:
        """`hidden` holds the numbers of a caller whom the callee must not identify."""
        self._hidden = hidden
        self.callers_profile = ""  # set if the caller asked for encryption, and the callee will have none

    @classmethod
    def load(cls, stored: dict[str, Any]) -> "MediaPath":
        path = cls(stored["hidden"] and tuple(stored["hidden"]))
        path.callers_profile = stored.get("callers_profile", "")
        return path

    def dump(self) -> dict[str, object]:
        return {"hidden": self._hidden, "callers_profile": self.callers_profile}

    def offer(self, side: Side, sdp: Body | None, deliver: Deliver, refuse: Refuse) -> None:
        deliver(self._directly(side, self.screen(side, sdp)))

    def answer(self, side: Side, sdp: Body | None, deliver: Deliver, refuse: Refuse) -> None:
        deliver(self._directly(side, self.screen(side, sdp)))

    def withdraw_offer(self, then: Callable[[], None]) -> None:
        """The last offer was refused, so the session goes on as it was."""
        then()

    def keep_open(self) -> None:
        """Keeps a relay from closing the ports of a call that is quiet."""

    def measure(self, then: Callable[[tuple[Traffic, Traffic] | None], None]) -> None:
        """The caller's and the callee's, or None if the audio is not within our sight."""
        then(None)

    def warn(self) -> None:
        """Sounds the warning tone, if the audio is within our reach."""

    def abandon_relay(self) -> bool:
        """True if the ends are sending to a relay that has failed, and must now be given each other."""
        return False

    def close(self) -> None:
        """Nothing is held."""

    def screen(self, side: Side, body: Body | None) -> Body | None:
        return (
            screen(body, self._hidden) if body and side is Side.CALLER and self._hidden is not None else body
        )

    def _directly(self, side: Side, sdp: Body | None) -> Body | None:
        """With nothing in between to decrypt, the caller has to do without encryption too."""
        return unencrypted(sdp) if self.callers_profile and sdp and side is Side.CALLER else sdp
