"""Saying that this node's calls are alive, and finding those of nodes that have stopped saying so."""

import logging
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

from switch.clock import SECOND, Clock
from switch.store.scripts import Operation, StoreLink

log = logging.getLogger(__name__)

LEASE = 5 * SECOND
_RENEW_EVERY = SECOND
_REMEMBER_SETTLED = 120 * SECOND
_PAGE = 250


class Orphan(NamedTuple):
    call: str
    record: str
    state: str | None  # of an answered call, beside its first attempt
    last_alive: int
    takes: int


Adopt = Callable[[list[Orphan], Callable[[], None]], None]
LetGo = Callable[[list[str], list[str]], None]


class Lease:
    def __init__(self, link: StoreLink, clock: Clock, node: str, adopt: Adopt, let_go: LetGo) -> None:
        """`node` is an installation, which stays the same across restarts, a colon, and a run."""
        self.store_up = False
        self.caught_up = False  # no call of an earlier run is still waiting to be taken over
        self.serving = True
        self.can_rate = True  # a node with no tariff takes no chargeable call, its own or another's
        self.others = 0  # nodes that are alive and taking calls
        self._link = link
        self._clock = clock
        self._node = node
        self._adopt = adopt
        self._let_go = let_go
        self._connected_since = clock.now()
        self._renewed_at = clock.now()
        self._renewing = self._adopting = self._retired = False
        self._lost = 0
        clock.every(_RENEW_EVERY, self._renew)
        self._renew()

    @property
    def is_adopting(self) -> bool:
        return self._adopting or not self.caught_up

    def retire(self) -> None:
        """Whatever calls remain may be taken at once."""
        self._retired = True
        self._link.submit(Operation("retire", (self._node, self._clock.wall())))

    def _renew(self) -> None:
        if self._renewing or self._retired:
            return
        self._renewing = True
        now, wall = self._clock.now(), self._clock.wall()
        if now - self._renewed_at > LEASE:
            self._connected_since = now
        # After an outage or a pause every lease looks old, so the others first get time to renew theirs.
        dead_before = wall - LEASE if now - self._connected_since > LEASE else 0
        arguments = (self._node, wall, _REMEMBER_SETTLED, dead_before, self._lost, int(self.serving))
        self._link.submit(Operation("lease", arguments, self._renewed, self._failed))

    def _failed(self) -> None:
        self._renewing = self.store_up = False
        self._connected_since = self._clock.now()

    def _renewed(self, result: Any) -> None:
        self._renewing, self.store_up, self._renewed_at = False, True, self._clock.now()
        self.others, self._lost, carried_on, closed, dead = result
        if carried_on or closed:
            log.error("this node was thought dead, and another has taken its calls")
            self._let_go(carried_on, closed)
        if dead and self.serving and not self._adopting:
            self._adopting = True
            self._link.submit(Operation("take", (self._node, *dead), partial(self._taken, dead[0])))
        elif not self._adopting:
            self.caught_up = True

    def _taken(self, dead: str, identifiers: list[str]) -> None:
        log.warning("taking over %d attempts from the node %s", len(identifiers), dead)
        self._read_orphans(identifiers, 0, [], [])

    def _read_orphans(self, identifiers: list[str], start: int, orphans: list[Orphan], page: Any) -> None:
        orphans += [
            Orphan(call, record, state, int(alive), takes) for call, record, state, alive, takes in page
        ]
        if start > len(identifiers):
            self._adopt(orphans, self._adopted)
            return
        end = start + _PAGE
        arguments = (self._node, "1" if end > len(identifiers) else "0", *identifiers[start:end])
        self._link.submit(
            Operation("orphans", arguments, partial(self._read_orphans, identifiers, end, orphans))
        )

    def _adopted(self) -> None:
        self._adopting = False
        self._renew()
