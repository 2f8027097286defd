"""Ending the live calls of a line that is suspended, or whose service ends."""

from collections.abc import Iterable, Mapping
from heapq import heappop, heappush
from typing import Protocol

from dialplan.barring import Status
from switch.calls import causes
from switch.calls.causes import Cause
from switch.clock import SECOND, Clock
from switch.lines.directory import Directory
from switch.lines.line import Line


class LiveCall(Protocol):
    @property
    def lines(self) -> Iterable[str]:
        """Those that it cannot go on without."""

    def end(self, cause: Cause) -> None: ...


class ForcedReleases:
    """The calls are walked once a second at most, and only when some line has given cause."""

    def __init__(self, clock: Clock, directory: Directory, live: Mapping[str, LiveCall]) -> None:
        self._clock = clock
        self._directory = directory
        self._live = live
        self._due: set[str] = set()
        self._endings: list[tuple[int, str]] = []  # a heap
        self._expected: dict[str, int] = {}
        clock.every(SECOND, self._sweep)

    def review(self, number: str) -> None:
        """The line is not as it was when its calls began."""
        if self._live and self._why_closed(number):
            self._due.add(number)

    def expect_end(self, line: Line) -> None:
        if line.ends_at is not None and self._expected.get(line.number) != line.ends_at:
            self._expected[line.number] = line.ends_at
            heappush(self._endings, (line.ends_at, line.number))

    def _sweep(self) -> None:
        while self._endings and self._endings[0][0] <= self._clock.wall():
            number = heappop(self._endings)[1]
            self._expected.pop(number, None)
            self._due.add(number)
        if not self._due:
            return
        due, self._due = self._due, set()
        for call in [each for each in self._live.values() if not due.isdisjoint(each.lines)]:
            closed = [self._why_closed(number) for number in call.lines if number in due]
            if cause := next(filter(None, closed), None):
                call.end(cause)

    def _why_closed(self, number: str) -> Cause | None:
        line = self._directory.lines.get(number)
        if line is None:
            return None
        if not line.in_service(self._clock.wall()):
            return causes.SERVICE_ENDED
        self.expect_end(line)
        return causes.SUSPENDED if line.status is Status.SUSPENDED else None
