"""The usual `process_` metrics.

The library's collector lists /proc/self/fd, and with 50,000 connections it would take the interpreter's lock
from the signalling loop as many times in each scrape.
"""

import resource
import time
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from prometheus_client.core import Metric

from switch.node.monitoring.families import counter, gauge

_PROCESS = Path("/proc/self")
_STARTED = time.time()


def usage() -> Iterator[Metric]:
    yield gauge("process_start_time_seconds", "When the process started, since 1970.", _STARTED)
    yield counter("process_cpu_seconds", "User and system CPU time.", time.process_time())
    yield gauge("process_max_fds", "The limit on open files.", resource.getrlimit(resource.RLIMIT_NOFILE)[0])
    with suppress(OSError):
        virtual, resident, *_ = (
            int(pages) * resource.getpagesize() for pages in (_PROCESS / "statm").read_text().split()
        )
        yield gauge("process_virtual_memory_bytes", "Virtual memory.", virtual)
        yield gauge("process_resident_memory_bytes", "Resident memory.", resident)
        files = _PROCESS / "fd"
        # From Linux 6.2, the folder's size is the number of its entries.
        yield gauge(
            "process_open_fds", "Open files.", files.stat().st_size or sum(1 for _ in files.iterdir())
        )
