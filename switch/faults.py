"""What is wrong with a running switch, and how to fix it. docs/reference/faults.md lists the kinds."""

import logging
from enum import StrEnum, auto

from msgspec import Struct

log = logging.getLogger(__name__)


class Kind(StrEnum):
    EMERGENCY_ROUTE = auto()
    EMERGENCY_FAILED = auto()
    CARRIERS = auto()
    DOMAIN = auto()
    NO_LINES = auto()
    CERTIFICATE = auto()
    NODE = auto()
    CONFIG = auto()
    COUNTRY = auto()
    STORE = auto()
    STORE_LOST = auto()
    LINES_MISSING = auto()
    DATA_LOST = auto()
    DATA_DIR = auto()
    DISK = auto()
    JOURNAL = auto()
    LINE_CACHE = auto()
    TARIFFS = auto()
    RECORDINGS = auto()
    HTTP = auto()
    OFFICE = auto()
    CLOCK = auto()
    RELAY = auto()
    INTERNAL = auto()


class Fault(Struct, frozen=True):
    kind: str  # a Kind, or one that only a newer node knows
    cause: str
    remedy: str
    stops_emergency: bool = False

    @property
    def is_critical(self) -> bool:
        """With the store lost, the lines exist only in the nodes' copies."""
        return self.stops_emergency or self.kind == Kind.STORE_LOST


class Faults:
    """Each part reports under a name of its own. Any thread may read `present`."""

    def __init__(self) -> None:
        self.present: tuple[Fault, ...] = ()
        self._by_source: dict[str, Fault] = {}

    def set(self, source: str, fault: Fault | None, *, anew: bool = False) -> None:
        """Only a change is logged, or what happens `anew`, so a part may report as often as it looks."""
        if fault == self._by_source.get(source) and not anew:
            return
        if fault:
            self._by_source[source] = fault
            level = logging.CRITICAL if fault.is_critical else logging.ERROR
            log.log(level, "%s. %s", fault.cause, fault.remedy)
        else:
            log.info("the %s fault is over", self._by_source.pop(source).kind)
        self.present = tuple(sorted(self._by_source.values(), key=lambda each: not each.is_critical))
