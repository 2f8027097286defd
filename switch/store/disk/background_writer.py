"""Writing from the signalling loop, which a disk or a pipe that hangs must never hold up."""

import threading
import time
from collections.abc import Callable

_BRIEFLY = 0.005
_STUCK_AFTER_SECONDS = 2


class BackgroundWriter:
    """Calls `write` on a thread of its own, at least once after each request. `write` raises nothing."""

    def __init__(self, write: Callable[[], None]) -> None:
        self._write = write
        self._changed = threading.Condition()
        self._asked = self._done = 0
        self._began_at: float | None = None
        self._is_dismissed = False
        threading.Thread(target=self._serve, daemon=True).start()

    @property
    def is_stuck(self) -> bool:
        began_at = self._began_at
        return began_at is not None and time.monotonic() - began_at > _STUCK_AFTER_SECONDS

    def ask(self) -> None:
        """Waits as long as a sound disk takes, so that a kill right afterwards loses nothing."""
        self.finish(_BRIEFLY if self._done == self._asked else 0)

    def finish(self, seconds: float) -> bool:
        """False if it is still writing after that long."""
        with self._changed:
            self._asked = request = self._asked + 1
            self._changed.notify_all()
            return self._changed.wait_for(lambda: self._done >= request, seconds)

    def dismiss(self) -> None:
        with self._changed:
            self._is_dismissed = True
            self._changed.notify_all()

    def _serve(self) -> None:
        while True:
            with self._changed:
                self._changed.wait_for(lambda: self._done < self._asked or self._is_dismissed)
                if self._is_dismissed:
                    return
                request, self._began_at = self._asked, time.monotonic()
            self._write()
            with self._changed:
                self._done, self._began_at = request, None
                self._changed.notify_all()
