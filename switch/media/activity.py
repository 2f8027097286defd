"""When each end of an anchored call last sent audio, from the relay's counters."""

from collections.abc import Callable
from functools import partial

from msgspec import Struct

from switch.clock import SECOND, Clock
from switch.media.path import MediaPath
from switch.media.traffic import Traffic


class Sender(Struct, gc=False):
    """One end. Its times are None until it has sent something."""

    count: int = 0
    noticed: int | None = None  # the last sample at which the count had moved
    last_packet: int | None = None


class Activity:
    """The counts decide whether there is audio. The relay's own clock only says when, between two samples."""

    __slots__ = (
        "_clock", "_path", "callee", "caller", "first_sampled", "last_packet", "noticed", "sampled_at",
    )  # fmt: skip

    def __init__(self, path: MediaPath, clock: Clock, since: int) -> None:
        self.caller, self.callee = Sender(), Sender()
        self.noticed: int | None = None  # this and the next are of either end
        self.last_packet = self.sampled_at = since
        self.first_sampled: int | None = None
        self._path = path
        self._clock = clock

    def sample(self, then: Callable[[], None]) -> None:
        """`then` is called even if the relay does not reply, and nothing has been learnt."""
        self._path.measure(partial(self._take, then))

    def _take(self, then: Callable[[], None], traffic: tuple[Traffic, Traffic] | None) -> None:
        if traffic:
            now = self._clock.now()
            wall_offset = self._clock.wall() - now
            for sender, (count, second) in (self.caller, traffic[0]), (self.callee, traffic[1]):
                if count and count != sender.count:
                    sender.last_packet = last = min(max(second * SECOND - wall_offset, self.sampled_at), now)
                    sender.noticed = self.noticed = now
                    self.last_packet = max(last, self.last_packet)
                sender.count = count
            self.sampled_at = now
            if self.first_sampled is None:
                self.first_sampled = now
        then()
