"""On a process's PYTHONPATH, this moves its wall clock by the days that the file $CLOCK_OFFSET holds."""

import os
import threading
import time
from pathlib import Path

import time_machine

_file = Path(os.environ["CLOCK_OFFSET"])
_days = int(_file.read_text())
_traveller = time_machine.travel(time.time() + _days * 86400).start()
time.time()  # it runs from its first reading


def _follow(days):
    while True:
        time.sleep(0.1)
        before, days = days, int(_file.read_text())
        _traveller.shift((days - before) * 86400)


threading.Thread(target=_follow, args=[_days], daemon=True).start()
