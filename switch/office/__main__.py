"""The back-office process, as the supervisor starts it: python -m switch.office CONFIG LOG_LEVEL [MARK]."""

import json
import os
import signal
import sys
import threading
import time
from contextlib import suppress
from itertools import count
from pathlib import Path

from switch.errors import OperatorError
from switch.node.monitoring.logs import continue_logging
from switch.office.priority import lower_priority

_GRACE_SECONDS = 3


def main() -> None:
    continue_logging(int(sys.argv[2]))
    threading.Thread(target=_end_with_the_parent, daemon=True).start()
    # Only now: these take a while, and until the jobs run, SIGTERM may simply end the process.
    from switch.office.jobs import jobs, keep_running, open_office
    from switch.store.country_mark import Mark, as_stored
    from switch.store.stored_config import load_usable_config

    try:
        path, mark = Path(sys.argv[1]), Mark.load("".join(sys.argv[3:]) or None)
        office = open_office(path, as_stored(load_usable_config(path), mark))
    except OperatorError as error:
        sys.exit(f"softswitch: {error}")
    threads = [
        threading.Thread(target=keep_running, args=(office, *job), daemon=True) for job in jobs(office)
    ]

    def stop(*_: object) -> None:
        signal.signal(signal.SIGTERM, signal.SIG_IGN)  # a second one would wait for the event's lock for ever
        office.stopping.set()

    signal.signal(signal.SIGTERM, stop)
    for thread in threads:
        thread.start()
    lower_priority()
    for turn in count():
        if office.stopping.is_set() or not all(thread.is_alive() for thread in threads):
            break
        if turn % 10 == 0:
            _report(office.failures)
        time.sleep(0.1)
    deadline = time.monotonic() + _GRACE_SECONDS
    for thread in threads:
        thread.join(max(0, deadline - time.monotonic()))
    # A job that is still waiting for a server is safe to cut off, as it is by a crash.
    os._exit(0)


def _report(failures: dict[str, str]) -> None:
    """To the supervisor, which also learns by it that we are alive."""
    with suppress(OSError):
        os.write(sys.stdout.fileno(), json.dumps(dict(failures)).encode() + b"\n")


def _end_with_the_parent() -> None:
    while os.read(sys.stdin.fileno(), 1):
        pass
    os.kill(os.getpid(), signal.SIGTERM)


if __name__ == "__main__":
    main()
