"""Rate limits by key, in bounded memory that empties by itself."""

import ipaddress

from switch.clock import SECOND, Clock

_MOST_KEYS = 100_000


class Throttle:
    """Leaky buckets. Each is kept only as the time at which it will be empty."""

    def __init__(self, clock: Clock) -> None:
        self._clock = clock
        self._empty_at: dict[str, float] = {}
        clock.every(10 * SECOND, self._sweep)

    def __len__(self) -> int:
        return len(self._empty_at)

    def holds(self, key: str) -> bool:
        return self._empty_at.get(key, 0) > self._clock.now()

    def is_full(self, key: str, depth: float) -> bool:
        return self._empty_at.get(key, 0) - self._clock.now() >= depth

    def add(self, key: str, amount: float) -> None:
        """`amount` is how long it takes to leak away, in milliseconds. It may be negative."""
        now = self._clock.now()
        empty_at = max(self._empty_at.pop(key, now), now) + amount
        if empty_at > now:
            if len(self._empty_at) >= _MOST_KEYS:
                self._sweep(keep=_MOST_KEYS // 2)
            self._empty_at[key] = empty_at

    def _sweep(self, keep: int = _MOST_KEYS) -> None:
        now = self._clock.now()
        self._empty_at = dict([each for each in self._empty_at.items() if each[1] > now][-keep:])


def source_key(host: str) -> str:
    """One IPv6 subscriber has a whole /64."""
    return ipaddress.IPv6Address(host).packed[:8].hex() if ":" in host else host
