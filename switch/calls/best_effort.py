"""Keeping a fault in what merely goes with an emergency call from stopping the call."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager

log = logging.getLogger(__name__)


@contextmanager
def best_effort(step: str) -> Iterator[None]:
    try:
        yield
    except Exception:
        log.exception("a call goes on without %s", step)
