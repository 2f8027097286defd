"""Traces as an operator sees them in the store. `tracer.py` is what takes them."""

import json
import re
from datetime import datetime, timedelta
from typing import Any, NamedTuple

from countries.country import Country
from dialplan.numbers import NumberError
from switch.clock import to_wall
from switch.config.addresses import HostPort
from switch.errors import OperatorError
from switch.store import keys
from switch.store.cdr.record import timestamp
from switch.store.tables import editing

DEFAULT_MINUTES = 60
MOST_MINUTES = 7 * 24 * 60
_LISTED_CALLS = 100
_MESSAGES = keys.PREFIX + "trace:"
_CALLS = keys.PREFIX + "traced:"
_CALL_ID = re.compile(r"[0-9a-f]{32}")


class Trace(NamedTuple):
    """One that is switched on."""

    target: str  # a line's number, or a call id
    until: str


class TracedCall(NamedTuple):
    call: str
    at: str
    messages: int


class TracedMessage(NamedTuple):
    at: int  # wall clock
    out: bool  # sent by the switch
    transport: str
    local: HostPort
    remote: HostPort
    data: bytes

    @property
    def source(self) -> HostPort:
        return self.local if self.out else self.remote

    @property
    def destination(self) -> HostPort:
        return self.remote if self.out else self.local

    @property
    def text(self) -> str:
        """Outside text, for showing. Bytes that are not UTF-8 are spelt out."""
        return self.data.decode(errors="backslashreplace")

    def as_record(self) -> dict[str, Any]:
        return {
            "at": timestamp(self.at),
            "out": self.out,
            "transport": self.transport,
            "source": str(self.source),
            "destination": str(self.destination),
            "text": self.text,
        }


def parse_target(country: Country, text: str) -> str:
    if _CALL_ID.fullmatch(call_id := text.strip().lower()):
        return call_id
    try:
        return country.numbering.parse(text)
    except NumberError:
        raise OperatorError(
            f"{text!r} is neither a line's number nor a call id, which is the `call` of a CDR or a log entry"
        ) from None


def start_trace(
    client: Any, country: Country, target: str, now: datetime, minutes: int = DEFAULT_MINUTES
) -> Trace:
    """For one that is on already, this sets a new end."""
    if not 1 <= minutes <= MOST_MINUTES:
        raise OperatorError(f"a trace lasts from 1 to {MOST_MINUTES} minutes")
    target, until = parse_target(country, target), to_wall(now + timedelta(minutes=minutes))
    if _CALL_ID.fullmatch(target):
        if not client.exists(f"{keys.PREFIX}attempt:{target}"):
            raise OperatorError(f"no call {target} is in progress")
    elif not client.hexists(keys.LINES, target):
        raise OperatorError(f"there is no line {target}; a trunk goes by its first number")
    _set(client, target, str(until), now)
    return Trace(target, timestamp(until))


def stop_trace(client: Any, country: Country, target: str, now: datetime) -> bool:
    """Whether it was on. What it has taken stays until it expires."""
    return _set(client, parse_target(country, target), None, now)


def active_traces(client: Any, now: datetime) -> list[Trace]:
    stored = sorted(editing.read_all(client, keys.TRACES).items())
    return [Trace(target, timestamp(int(until))) for target, until in stored if int(until) > to_wall(now)]


def traced_calls(client: Any, country: Country, line: str) -> list[TracedCall]:
    """Newest first."""
    calls = client.zrevrange(_CALLS + parse_target(country, line), 0, _LISTED_CALLS - 1, withscores=True)
    lengths = client.pipeline(transaction=False)
    for call, _ in calls:
        lengths.llen(_MESSAGES + call)
    # The list of a busy line outlives its oldest calls.
    return [
        TracedCall(call, timestamp(int(at)), count)
        for (call, at), count in zip(calls, lengths.execute(), strict=True)
        if count
    ]


def read_trace(client: Any, country: Country, call_id: str) -> list[TracedMessage]:
    """Oldest first, and empty if there is none. A line's number gives its registrations."""
    stored = map(json.loads, client.lrange(_MESSAGES + parse_target(country, call_id), 0, -1))
    return [
        TracedMessage(
            each["at"],
            each["out"],
            each["transport"],
            HostPort(*each["local"]),
            HostPort(*each["remote"]),
            each["data"].encode("latin-1"),
        )
        for each in stored
    ]


def all_messages(client: Any, country: Country, target: str) -> list[TracedMessage]:
    """A call's, or a line's registrations and all its traced calls, by time."""
    target = parse_target(country, target)
    calls = client.zrange(_CALLS + target, 0, -1)
    messages = (message for each in (target, *calls) for message in read_trace(client, country, each))
    return sorted(messages, key=lambda message: message.at)


def _set(client: Any, target: str, until: str | None, now: datetime) -> bool:
    def plan(transaction: Any, changes: editing.Changes) -> bool:
        stored = editing.read_all(transaction, keys.TRACES)
        over = {name for name, end in stored.items() if int(end) <= to_wall(now)}
        for name in over:
            changes.put(keys.TRACES, name, None)
        changes.put(keys.TRACES, target, until)
        return target in stored and target not in over

    return editing.update(client, [keys.TRACES], plan)
