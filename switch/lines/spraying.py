"""The limit on how many numbers one source may guess at."""

from switch.clock import Clock
from switch.lines.throttle import Throttle


class SprayLimit:
    """A number counts once in a period however often it fails, so no one line can use up the allowance."""

    def __init__(self, clock: Clock, period: int) -> None:
        self._period = period
        self._sources = Throttle(clock)
        self._tried = Throttle(clock)

    def forbids(self, source: str, user: str, most: int) -> bool:
        is_spent = self._sources.is_full(source, self._period - self._period / most / 2)
        return is_spent and not self._tried.holds(f"{source} {user}")

    def note_failure(self, source: str, user: str, most: int) -> None:
        if not self._tried.holds(key := f"{source} {user}"):
            self._tried.add(key, self._period)
            self._sources.add(source, self._period / most)
