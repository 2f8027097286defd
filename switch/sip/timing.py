"""RFC 3261's timer values, in milliseconds, and its retransmission schedule."""

from collections.abc import Callable
from random import Random

from switch.clock import Alarm, Clock

T1 = 500
T2 = 4000
T4 = 5000
TIMEOUT = 64 * T1  # timers B, F, H, J, L and M; over UDP, D too


def after_glare(rng: Random) -> int:
    """How long a re-INVITE that got 491 waits before it is tried again (§14.1)."""
    return rng.randint(2100, 4000)


class Retransmitter(Alarm):
    """Repeats something after T1, 2*T1, 4*T1 and so on, until it is cancelled or TIMEOUT has passed."""

    __slots__ = ("_cap", "_expired", "_interval", "_left", "_resend")

    def __init__(
        self, clock: Clock, resend: Callable[[], None] | None, expired: Callable[[], None], cap: int = TIMEOUT
    ) -> None:
        """Without `resend`, as on a reliable transport, only the timeout runs."""
        Alarm.__init__(self, clock)
        self._resend = resend
        self._expired = expired
        self._cap = cap
        self._interval, self._left = T1, TIMEOUT - T1
        if resend:
            self.set(T1, self._repeat)
        else:
            self.set(TIMEOUT, expired)

    def slow_down(self) -> None:
        self._interval = max(self._interval, self._cap)

    def _repeat(self) -> None:
        self._interval = min(2 * self._interval, self._cap)
        if self._interval >= self._left:
            self.set(self._left, self._expired)
        else:
            self._left -= self._interval
            self.set(self._interval, self._repeat)
        if self._resend:
            self._resend()
