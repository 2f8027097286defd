"""A sound card for baresip: a pipe that ALSA's file device writes to, drained at 8 kHz.

Its own sndfile module would be simpler, but in version 1.0 that stops recording at the first hold.
"""

import fcntl
import os
import threading
import time
from contextlib import suppress

FRAME_SECONDS, FRAME_BYTES = 0.02, 320


class Speaker:
    def __init__(self, path):
        self.sound = bytearray()
        os.mkfifo(path)
        self._pipe = os.open(path, os.O_RDWR | os.O_NONBLOCK)
        fcntl.fcntl(self._pipe, fcntl.F_SETPIPE_SZ, 4096)  # what waits in it is heard late
        self._closed = threading.Event()
        self._thread = threading.Thread(target=self._drain, daemon=True)
        self._thread.start()

    def close(self):
        self._closed.set()
        self._thread.join()
        os.close(self._pipe)

    def _drain(self):
        due = time.monotonic()
        while not self._closed.wait((due := due + FRAME_SECONDS) - time.monotonic()):
            with suppress(BlockingIOError):
                self.sound += os.read(self._pipe, FRAME_BYTES)
