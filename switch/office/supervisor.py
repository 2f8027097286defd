"""Keeping the back-office process running. The switch imports this, so it imports next to nothing."""

import asyncio
import json
import logging
import os
import subprocess
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from switch.faults import Fault, Faults, Kind
from switch.node.reload import Settings

log = logging.getLogger(__name__)

_POLL_SECONDS = 0.5
_LONGEST_PAUSE_SECONDS = 30
_STOP_SECONDS = 4
_SILENT_SECONDS = 120  # it says every second that it is alive, even on a tenth of a core
_ITSELF = "back office"


async def supervise(config_path: Path, settings: Settings, faults: Faults) -> None:
    """Until it is cancelled."""
    pause, failing = _POLL_SECONDS, set[str]()

    def hear(jobs: dict[str, str]) -> None:
        """What each failing job of a running back office has met."""
        remedy = "Mend that; the job is tried again by itself. Calls go on, and CDRs wait in the store"
        for job in failing | jobs.keys():
            faults.set(job, Fault(Kind.OFFICE, jobs[job], remedy) if job in jobs else None)
        failing.clear()
        failing.update(jobs)

    while True:
        started = time.monotonic()
        try:
            if (status := await _run(config_path, settings, hear)) is None:
                continue
            cause = f"ended with status {status}"
        except OSError as error:
            cause = f"could not be started: {error}"
        if time.monotonic() - started > _LONGEST_PAUSE_SECONDS:
            pause = _POLL_SECONDS
        hear({_ITSELF: f"the back office {cause}, and is being started again; the log says why"})
        await asyncio.sleep(pause)
        pause = min(2 * pause, _LONGEST_PAUSE_SECONDS)


def _billed_by(settings: Settings) -> object:
    config = settings.board.context.config
    return config.network, config.rating


async def _run(config_path: Path, settings: Settings, hear: Callable[[dict[str, str]], None]) -> int | None:
    """Returns its exit status, or None if it was ended to take up the node's new country or prices."""
    # Popen, because uvloop's subprocess forks, and copying a large switch's page tables would stall it.
    # The child ends when its standard input does, which the kernel sees to even if we are killed.
    # In its own process group, it is left out of a Ctrl-C.
    command = [sys.executable, "-P", "-m", "switch.office"]
    command += str(config_path.absolute()), str(log.getEffectiveLevel()), str(settings.mark or "")
    started_with = _billed_by(settings)
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, process_group=0) as child:
        assert child.stdout
        os.set_blocking(child.stdout.fileno(), False)
        try:
            silent_polls = 0
            while child.poll() is None and _billed_by(settings) == started_with:
                silent_polls += 1
                with suppress(BlockingIOError, IndexError, ValueError):
                    hear(json.loads(os.read(child.stdout.fileno(), 1 << 20).splitlines()[-1]))
                    silent_polls = 0
                if silent_polls * _POLL_SECONDS > _SILENT_SECONDS:
                    log.error("the back office has been frozen for %d s, and is ended", _SILENT_SECONDS)
                    child.kill()
                await asyncio.sleep(_POLL_SECONDS)
            return child.returncode
        finally:
            try:
                child.terminate()
                deadline = time.monotonic() + _STOP_SECONDS
                while child.poll() is None and time.monotonic() < deadline:
                    await asyncio.sleep(0.01)
            finally:
                child.kill()
