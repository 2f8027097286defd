"""The system's random bytes, fetched in bulk: a system call for each token would be slow."""

import os
from random import SystemRandom

_POOL_BYTES = 4096


class BufferedRandom(SystemRandom):
    _pool = b""
    _used = 0

    def randbytes(self, n: int) -> bytes:
        if self._used + n > len(self._pool):
            self._pool, self._used = os.urandom(max(n, _POOL_BYTES)), 0
        self._used += n
        return self._pool[self._used - n : self._used]
