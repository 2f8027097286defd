"""Saying that this node's calls are alive, and finding those of nodes that have stopped saying so.

A node is dead once its lease has stood still on our monotonic clock, so no wall clock can make it seem so.
"""

import logging
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

from switch.clock import SECOND, Clock
from switch.store.link.scripts import Operation, StoreLink

log = logging.getLogger(__name__)

LEASE = 5 * SECOND
_RENEW_EVERY = SECOND
_LATELY = 3 * SECOND
_REMEMBER_SETTLED = 120 * SECOND
_PAGE = 250
_STEP = SECOND // 4  # a smaller move of the wall clock is the error of reading two clocks
_CLOCKS_AGREE_WITHIN = 2500  # a renewal is seen up to a second late


class Orphan(NamedTuple):
    call: str
    record: str
    state: str | None  # of an answered call, beside its first attempt
    last_alive: int  # by its node's wall clock
    takes: int
    skew: int  # how far our wall clock is ahead of that one


Adopt = Callable[[list[Orphan], Callable[[], None]], None]
LetGo = Callable[[list[str], list[str]], None]


@dataclass(slots=True)
class _Watched:
    renewal: str
    noticed_at: int
    silent_since: int
    has_renewed: bool = False
    came_before_us: bool = False


class Lease:
    def __init__(self, link: StoreLink, clock: Clock, node: str, adopt: Adopt, let_go: LetGo) -> None:
        """`node` is ID:SEAT:RUN. The id outlasts restarts; the seat is a lock that only one run holds."""
        self.store_up = False
        self.caught_up = False  # no call of an earlier run is still waiting to be taken over
        self.serving = True
        self.can_rate = True  # a node with no tariff takes no chargeable call, its own or another's
        self.others = 0  # nodes that are alive and taking calls
        self.report: Callable[[], str] = str
        self.on_duplicate_id: Callable[[], None] = lambda: None  # a node that was here first has our id
        self.on_clock_step: Callable[[], None] = lambda: None
        self._link = link
        self._clock = clock
        self._node = node
        self._adopt = adopt
        self._let_go = let_go
        self._watched: dict[str, _Watched] | None = None
        self._renewed_at = clock.now()
        self._wall_offset = clock.wall() - clock.now()
        self._renewing = self._adopting = self._retired = False
        self._lost = 0
        clock.every(_RENEW_EVERY, self.renew)
        self.renew()

    @property
    def is_adopting(self) -> bool:
        return self._adopting or not self.caught_up

    def retire(self) -> None:
        """Whatever calls remain may be taken at once."""
        self._retired = True
        if self._watched is not None or self._link.backlog:
            self._link.submit(Operation("retire", (self._node, self._clock.wall())))

    def renew(self) -> None:
        if self._renewing or self._retired:
            return
        self._renewing = True
        wall = self._clock.wall()
        if abs(step := wall - self._clock.now() - self._wall_offset) > _STEP:
            log.warning(
                "the clock has been set %s by %.1f s", "on" if step > 0 else "back", abs(step) / SECOND
            )
            self._wall_offset += step
            self.on_clock_step()
        serving = int(self.serving and self.can_rate)
        report = self.report()
        arguments = (self._node, wall, _REMEMBER_SETTLED, self._lost, serving, self._wall_offset, report)
        self._link.submit(Operation("lease", arguments, self._renewed, self._failed))

    def _failed(self) -> None:
        self._renewing = self.store_up = False

    def _renewed(self, result: Any) -> None:
        now = self._clock.now()
        self._lost, recovered, closed, nodes = result
        # After an outage or a pause every lease has stood still, so the others first get time to renew.
        self._watch(nodes, now, afresh=not self.store_up or now - self._renewed_at > LEASE)
        self._renewing, self.store_up, self._renewed_at = False, True, now
        if recovered or closed:
            log.error("this node was thought dead, and another has taken its calls")
            self._let_go(recovered, closed)
        self._judge(nodes, now)

    def _watch(self, nodes: list[Any], now: int, *, afresh: bool) -> None:
        before, watched = self._watched or {}, {}
        for name, renewal, *_ in nodes:
            other = watched[name] = before.get(name) or _Watched(
                renewal, now, now, came_before_us=self._watched is None
            )
            if other.renewal != renewal:
                if other.came_before_us and not other.has_renewed and _id(name) == _id(self._node):
                    self.on_duplicate_id()
                other.renewal, other.has_renewed = renewal, True
                other.noticed_at = other.silent_since = now
            elif afresh:
                other.silent_since = now
        self._watched = watched

    def _judge(self, nodes: list[Any], now: int) -> None:
        assert self._watched is not None
        self.others, undecided = 0, False
        for name, renewal, leaving, has_calls, offset in nodes:
            other, same_seat = self._watched[name], _seat(name) == _seat(self._node)
            if not (leaving == "gone" or same_seat or now - other.silent_since >= LEASE):
                is_fresh = other.has_renewed or abs(self._clock.wall() - int(renewal)) < _LATELY
                self.others += is_fresh and not leaving and now - other.noticed_at < _LATELY
                # Our id in another seat: this machine before a reboot, or a copy of our data_dir.
                undecided |= bool(has_calls and _id(name) == _id(self._node) and not other.has_renewed)
            elif not has_calls:
                self._link.submit(Operation("forget", (name, renewal), failed=lambda: None))
            elif not self.can_rate:
                undecided = True
            elif self.serving and not self._adopting:
                self._adopting = True
                skew = self._wall_offset - int(offset) if same_seat and offset else self._skew_of(other)
                self._link.submit(
                    Operation("take", (self._node, name, renewal), partial(self._taken, name, skew))
                )
        self.caught_up |= not (undecided or self._adopting)

    def _skew_of(self, other: _Watched) -> int:
        """As if it had last renewed when we noticed: time that nobody observed is not billed."""
        skew = other.noticed_at + self._wall_offset - int(other.renewal)
        return skew if abs(skew) > _CLOCKS_AGREE_WITHIN else 0

    def _taken(self, dead: str, skew: int, identifiers: list[str]) -> None:
        log.warning("taking over %d attempts from the node %s", len(identifiers), dead)
        self._read_orphans(identifiers, skew, 0, [], [])

    def _read_orphans(
        self, identifiers: list[str], skew: int, start: int, orphans: list[Orphan], page: Any
    ) -> None:
        orphans += [
            Orphan(call, record, state, int(alive), takes, skew) for call, record, state, alive, takes in page
        ]
        if start > len(identifiers):
            self._adopt(orphans, self._adopted)
            return
        end = start + _PAGE
        arguments = (self._node, "1" if end > len(identifiers) else "0", *identifiers[start:end])
        self._link.submit(
            Operation("orphans", arguments, partial(self._read_orphans, identifiers, skew, end, orphans))
        )

    def _adopted(self) -> None:
        self._adopting = False
        self.renew()


def _id(node: str) -> str:
    return node.partition(":")[0]


def _seat(node: str) -> str:
    return node.rpartition(":")[0].rpartition(":")[2]
