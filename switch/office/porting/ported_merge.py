"""One shard of ported numbers after an import: what is stored, what the file says, and our own orders."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import datetime

from dialplan.port_orders import Direction, Order
from dialplan.porting import (
    ORDERED,
    STORED,
    Move,
    holder_of,
    network_of,
    number_in,
    pack,
    pieces,
    spans,
    unpack,
)
from switch.errors import OperatorError
from switch.office.porting.ported_rows import UNDATED, FileMoves

LISTED_CHANGES = 1000
_History = dict[int, str]
# By shard: each order with its move there, oldest first.
OrderedMoves = dict[str, list[tuple[Order, Move]]]


@dataclass(slots=True)
class Tally:
    numbers: Counter[str] = field(default_factory=Counter)  # by what became of them
    warnings: list[str] = field(default_factory=list)


def ordered_moves(orders: Iterable[Order]) -> OrderedMoves:
    moves: OrderedMoves = defaultdict(list)
    for order in orders:
        since, holder = int(order.window.timestamp()), holder_of(order.recipient, order.routing_number)
        for shard, first, last in spans(order.number, order.last_number):
            moves[shard].append((order, (first, last, since, holder, ORDERED)))
    return dict(moves)


class Merger:
    def __init__(self, file: FileMoves, now: datetime, *, full: bool, listing: bool) -> None:
        self.changes: list[str] = []  # the first ones, if `listing`
        self._file = file
        self._now = int(now.timestamp())
        self._full = full
        self._room = LISTED_CHANGES if listing else 0

    def merge(self, shard: str, stored: str, orders: list[tuple[Order, Move]]) -> tuple[str, Tally]:
        moves = [*unpack(stored), *self._file.of_shard(shard), *(move for _, move in orders)]
        runs, tally = [], Tally()
        for first, last, covering in pieces(moves):
            old: _History = {}
            given: _History = {}
            for _, _, since, holder, origin in covering:
                if origin == STORED:
                    old[since] = holder
                elif origin != ORDERED and given.setdefault(since, holder) != holder:
                    raise self._contradiction(number_in(shard, first), covering, since, origin)
            if not given and not self._full:
                runs.append((first, last, old))
                continue
            new = self._history(old, given)
            if covering[-1][-1] == ORDERED:
                ours = [(order, move) for order, move in orders if move[0] <= first <= move[1]]
                tally.warnings += self._uphold(ours, new, given)
            runs.append((first, last, new))
            change = "unchanged" if new == old else "add" if not old else "update" if new else "remove"
            tally.numbers[change] += last - first + 1
            if len(self.changes) < self._room and new != old:
                numbers = " to ".join(number_in(shard, each) for each in sorted({first, last}))
                self.changes.append(f"{change} {numbers}" + (f": {_latest_network(new)}" if new else ""))
        try:
            return pack(runs), tally
        except ValueError as error:
            raise OperatorError(f"{self._file.path}: {error}, from {number_in(shard, 0)}") from None

    def _history(self, old: _History, given: _History) -> _History:
        """Short of a full import, earlier moves stay, so a port next week leaves today's route alone."""
        new = dict(given) if self._full else old | given
        if (holder := new.pop(UNDATED, None)) is None:
            return new
        # Where it is there already it keeps its time, so that the same file again changes nothing.
        known = old | new
        since = max((each for each in known if each <= self._now), default=self._now)
        new[since if known.get(since) == holder else self._now] = holder
        return new

    def _uphold(self, ours: list[tuple[Order, Move]], new: _History, given: _History) -> list[str]:
        """A file may be older than an order of ours, so only a later move that it names can undo one."""
        order, (_, _, window, _, _) = ours[-1]
        name, warnings = f"the port-{order.direction} of {order.number}", []
        stale = window < self._now and network_of(given.get(UNDATED, "")) == order.donor
        if stale and self._now in new:
            del new[self._now]
            warnings.append(f"kept {name}: the file still has it at {order.donor}")
        for each, (_, _, since, holder, _) in ours:
            if since not in new or network_of(new[since]) != each.recipient:
                new[since] = holder
                in_file = {network_of(named) for at, named in given.items() if at == UNDATED or at > since}
                if each is order and each.recipient not in in_file and not warnings:
                    warnings.append(f"kept {name}, which the file lacks")
        if (latest := _latest_network(new)) != order.recipient and order.direction is Direction.IN:
            warnings.append(f"the file moves {order.number} on to {latest}, and there is no port-out order")
        elif latest == order.donor:
            warnings.append(f"the file moves {order.number} back to {latest}, and there is no port-in order")
        return warnings

    def _contradiction(self, number: str, covering: list[Move], since: int, row: int) -> OperatorError:
        other = next(origin for _, _, at, _, origin in covering if at == since and origin > STORED)
        cause = f"row {other} moves it elsewhere at the same time"
        return OperatorError(f"{self._file.path}, row {row}, number {number!r}: {cause}")


def _latest_network(history: _History) -> str:
    return network_of(history[max(history)])
