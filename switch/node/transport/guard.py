"""A fault while handling one packet, timer or store reply must not touch any other call."""

import logging
from collections.abc import Callable

log = logging.getLogger(__name__)


class ExceptionGuard:
    def __init__(self) -> None:
        self.faults = 0

    def __call__(self, action: Callable[..., object], *arguments: object) -> None:
        try:
            action(*arguments)
        except Exception:
            self.faults += 1
            log.exception("internal error")
