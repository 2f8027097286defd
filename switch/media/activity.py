"""When each end of an anchored call last sent audio, from the relay's counters."""

from collections.abc import Callable
from functools import partial

from switch.clock import SECOND, Clock
from switch.media.path import MediaPath, Side
from switch.media.rtpengine import Traffic


class Activity:
    """The counts decide whether there is audio. The relay's own clock only says when, between two samples."""

    __slots__ = ("_clock", "_counts", "_noticed", "_path", "first_sampled", "last_packet", "sampled_at")

    def __init__(self, path: MediaPath, clock: Clock, since: int) -> None:
        self.sampled_at = since
        self.first_sampled: int | None = None
        self.last_packet: dict[Side, int] = {}
        self._noticed: dict[Side, int] = {}  # the last sample at which the count had moved
        self._counts: dict[Side, int] = {}
        self._path = path
        self._clock = clock

    def sample(self, then: Callable[[], None]) -> None:
        """`then` is called even if the relay does not reply, and nothing has been learnt."""
        self._path.measure(partial(self._take, then))

    def noticed(self, side: Side) -> int | None:
        """That end has sent nothing after this."""
        return self._noticed.get(side)

    @property
    def still_since(self) -> int | None:
        """Neither end has sent anything after this. None if neither ever has."""
        return max(self._noticed.values(), default=None)

    def _take(self, then: Callable[[], None], traffic: dict[Side, Traffic] | None) -> None:
        if traffic is not None:
            now = self._clock.now()
            for side, (count, second) in traffic.items():
                if count and count != self._counts.get(side):
                    by_its_clock = now - (self._clock.wall() - second * SECOND)
                    self.last_packet[side] = min(max(by_its_clock, self.sampled_at), now)
                    self._noticed[side] = now
                self._counts[side] = count
            self.sampled_at = now
            if self.first_sampled is None:
                self.first_sampled = now
        then()
