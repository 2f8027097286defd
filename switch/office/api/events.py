"""What has happened since the last look: calls that changed, new CDRs and notices."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from switch.lines.line import Line
from switch.office.api.live_calls import LiveCall, LiveCalls
from switch.office.archive.export import as_json
from switch.office.pages import SCAN_STEP
from switch.store import keys

POLL_SECONDS = 0.5


class Event(NamedTuple):
    name: str
    data: dict[str, Any]


class Events:
    def __init__(self, client: Any, line: Line | None = None) -> None:
        self._client = client
        self._line = line
        self._live = LiveCalls(client, line)
        self._calls: dict[str, LiveCall] = {}
        self._positions = {stream: self._end_of(stream) for stream in (keys.CDR_STREAM, keys.EVENTS)}

    def poll(self) -> list[Event]:
        """The first time, every live call is new."""
        before, self._calls = self._calls, self._live.read()
        return [
            *(Event("call", call) for key, call in self._calls.items() if before.get(key) != call),
            *(Event("call_ended", {"id": key}) for key in before if key not in self._calls),
            *(Event("cdr", as_json(cdr)) for cdr in self._new_in(keys.CDR_STREAM)),
            *(Event("notice", notice) for notice in self._new_in(keys.EVENTS)),
        ]

    def _end_of(self, stream: str) -> str:
        return next((entry_id for entry_id, _ in self._client.xrevrange(stream, count=1)), "0-0")

    def _new_in(self, stream: str) -> Iterator[dict[str, str]]:
        line, end = self._line, self._end_of(stream)
        while entries := self._client.xrange(stream, "(" + self._positions[stream], end, count=SCAN_STEP):
            self._positions[stream] = entries[-1][0]
            for _, fields in entries:
                if line is None or fields.get("line") == line.number or line.holds(fields.get("callee", "")):
                    yield fields
