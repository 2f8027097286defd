"""The work that goes on beside the calls. None of it may stop for good."""

import asyncio
import logging
import time
from collections.abc import Awaitable, Callable
from contextlib import AsyncExitStack

from switch.faults import Fault, Faults, Kind

log = logging.getLogger(__name__)

_RESTART_SECONDS = 1
_CLEAR_AFTER_SECONDS = 60

Work = Callable[[], Awaitable[None]]


class Tasks:
    """Each is cancelled when `stack` unwinds to the point at which it was started."""

    def __init__(self, stack: AsyncExitStack, faults: Faults) -> None:
        self._stack = stack
        self._faults = faults

    def start(self, name: str, work: Work) -> None:
        self._stack.push_async_callback(cancel, asyncio.create_task(self._keep_running(name, work)))

    async def _keep_running(self, name: str, work: Work) -> None:
        loop, source, reported = asyncio.get_running_loop(), f"task {name}", ""
        while True:
            clearing = loop.call_later(_CLEAR_AFTER_SECONDS, self._faults.set, source, None)
            try:
                return await work()
            except Exception as error:
                if repr(error) != reported:
                    log.exception("internal error")
                reported = repr(error)
                cause = f"{name} failed with {type(error).__name__}, and was started again"
                self._faults.set(source, Fault(Kind.INTERNAL, cause, "Report the traceback in the log"))
            finally:
                clearing.cancel()
            await asyncio.sleep(_RESTART_SECONDS)


async def cancel(task: asyncio.Task[None]) -> None:
    # Again and again: a library that is closing a connection may swallow a cancellation.
    while task.cancel():
        await asyncio.wait([task], timeout=0.1)


async def until(condition: Callable[[], object], seconds: float) -> None:
    deadline = time.monotonic() + seconds
    while not condition() and time.monotonic() < deadline:
        await asyncio.sleep(0.01)
