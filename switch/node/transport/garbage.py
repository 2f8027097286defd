"""Keeping the garbage collector from stalling the loop.

A full collection walks every call and registration, which takes seconds on a busy switch. Calls make no
reference cycles (a test holds them to it), so only young objects are examined, and the rest in a quiet hour.
"""

import asyncio
import gc
from collections.abc import Callable

_YOUNG_OBJECTS = 2000
_NEVER = 2**30
_FULL_EVERY_SECONDS = 24 * 3600


async def collect_when_quiet(is_quiet: Callable[[], bool]) -> None:
    usual = gc.get_threshold()
    gc.freeze()
    gc.set_threshold(_YOUNG_OBJECTS, _NEVER, _NEVER)
    try:
        while True:
            await asyncio.sleep(_FULL_EVERY_SECONDS)
            while not is_quiet():
                await asyncio.sleep(60)
            gc.collect()
    finally:
        gc.set_threshold(*usual)
