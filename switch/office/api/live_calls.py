"""The calls in progress on every node, as the store has them."""

from collections import defaultdict
from typing import Any

from switch.calls.charging.attempt import Attempt
from switch.errors import OperatorError
from switch.lines.line import Line
from switch.office.pages import SCAN_STEP
from switch.store import keys
from switch.store.cdr.record import timestamp

LiveCall = dict[str, Any]


class NoSuchCallError(OperatorError):
    pass


class LiveCalls:
    """Reading again fetches only what can have changed: an answered attempt stays as it is until it ends."""

    def __init__(self, client: Any, line: Line | None = None) -> None:
        self._client = client
        self._line = line
        self._attempts: dict[str, Attempt] = {}

    def read(self) -> dict[str, LiveCall]:
        """By id, oldest first."""
        self._refresh()
        chains: dict[str, list[Attempt]] = defaultdict(list)
        in_order = sorted(self._attempts.values(), key=lambda each: (each.started_at, each.id != each.call))
        for attempt in in_order:
            chains[attempt.call].append(attempt)
        return {call: _describe(chain) for call, chain in chains.items() if any(map(self._concerns, chain))}

    def _refresh(self) -> None:
        live = {
            attempt_id
            for node in self._client.zrange(keys.NODES, 0, -1)
            for attempt_id in self._client.sscan_iter(f"{keys.PREFIX}owned:{node}", count=SCAN_STEP)
        }
        self._attempts = {
            key: each for key, each in self._attempts.items() if key in live and each.answered_at is not None
        }
        unread = sorted(live - self._attempts.keys())
        for start in range(0, len(unread), SCAN_STEP):
            pipeline = self._client.pipeline(transaction=False)
            for attempt_id in unread[start : start + SCAN_STEP]:
                pipeline.hget(f"{keys.PREFIX}attempt:{attempt_id}", "record")
            found = (Attempt.load(record) for record in pipeline.execute() if record)
            self._attempts.update((each.id, each) for each in found)

    def _concerns(self, attempt: Attempt) -> bool:
        line = self._line
        return line is None or attempt.line == line.number or line.holds(_callee(attempt))


def live_call(client: Any, call_id: str) -> LiveCall:
    if (call := LiveCalls(client).read().get(call_id)) is None:
        raise NoSuchCallError(f"there is no live call {call_id!r}")
    return call


def hang_up(client: Any, call_id: str) -> LiveCall:
    """Asks the node that has the call to end it. Returns the call as it was."""
    call = live_call(client, call_id)
    client.xadd(keys.CHANGES, {"table": keys.HANG_UPS, "numbers": call_id, "origin": ""}, maxlen=100_000)
    return call


def _callee(attempt: Attempt) -> str:
    return attempt.destination.number if attempt.destination else ""


def _describe(chain: list[Attempt]) -> LiveCall:
    first, last = chain[0], chain[-1]
    return {
        "id": first.call,
        "state": "ringing" if last.answered_at is None else "answered",
        "line": first.line,
        "direction": first.direction,
        "caller": first.caller,
        "withheld": first.withheld,
        "dialled": first.dialled,
        "callee": _callee(first),
        "forwarded_to": None if last is first else _callee(last),
        "class": first.call_class,
        "carrier": last.carrier,
        "started_at": timestamp(first.started_at),
        "answered_at": None if last.answered_at is None else timestamp(last.answered_at),
    }
