"""The back office gives way to calls, once it has started.

On a busy machine the lower priority gets a tenth of the CPU time, so loading code at it would take a minute.
"""

import os
from contextlib import suppress

_LOWER = os.getpriority(os.PRIO_PROCESS, 0) + 10


def lower_priority() -> None:
    """On Linux a priority belongs to the calling thread, and passes to the threads that it starts."""
    with suppress(PermissionError):  # the operator has lowered it further
        os.setpriority(os.PRIO_PROCESS, 0, _LOWER)
