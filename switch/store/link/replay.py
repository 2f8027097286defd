"""Writes that Redis has acknowledged, kept for a while: a failover to a replica can drop the last ones."""

from collections import OrderedDict
from typing import Any

from switch.store.link.scripts import Operation

_KEEP_SECONDS = 60
_OF_AN_ATTEMPT = frozenset({"admit", "answer", "meter", "release", "save", "settle"})
_OTHERS = frozenset({"event", "mailbox", "orphans", "row", "setting", "take"})
_Arguments = tuple[str | int, ...]


class RecentWrites:
    def __init__(self) -> None:
        # By attempt, since its settlement supersedes the rest: batch, time, and the writes in order.
        self._kept: OrderedDict[object, tuple[int, float, list[tuple[str, _Arguments]]]] = OrderedDict()

    def remember(self, operation: Operation, result: Any, batch: int, now: float) -> None:
        script, arguments = operation.script, operation.arguments
        if script in _OTHERS:
            self._kept[object()] = batch, now, [(script, arguments)]
        elif script in _OF_AN_ATTEMPT and not (script == "meter" and not result):
            earlier = self._kept.pop(arguments[1], (0, 0, []))[2]
            # A later meter or save supersedes the one before it, so a long call does not pile them up.
            writes = (
                []
                if script == "settle"
                else [each for each in earlier if each[0] != script or script in ("admit", "release")]
            )
            self._kept[arguments[1]] = batch, now, [*writes, (script, _as_decided(script, arguments, result))]
        while self._kept and next(iter(self._kept.values()))[1] < now - _KEEP_SECONDS:
            self._kept.popitem(last=False)

    def after(self, batch: int) -> list[Operation]:
        return [
            Operation(*write) for last, _, writes in self._kept.values() if last > batch for write in writes
        ]


def _as_decided(script: str, arguments: _Arguments, result: Any) -> _Arguments:
    """The call has acted on the first answer, so a replay must not be given another."""
    if script == "meter":
        return (*arguments[:-1], 0)
    if script != "admit":
        return arguments
    granted = list(arguments[4 : 4 + 3 * (result - 1)] if result else arguments[4:])
    granted[2::3] = [-1] * (len(granted) // 3)
    return (*arguments[:4], *granted)
