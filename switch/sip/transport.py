"""The transport layer (RFC 3261 §18): what transactions send through, and the tables that they enter."""

import logging
from collections.abc import Callable
from random import Random
from typing import Any

from switch.clock import Clock
from switch.sip.flow import Flow, Network, host_port
from switch.sip.nat_rebinding import MovedFlows

log = logging.getLogger(__name__)

_TOKEN_BYTES = 10

Tap = Callable[[bool, Flow, bytes], None]


class Transport:
    def __init__(self, clock: Clock, network: Network, rng: Random) -> None:
        self.clock = clock
        self.network = network
        self.rng = rng
        # The live transactions, by key. Each adds and removes itself.
        self.clients: dict[Any, Any] = {}
        self.servers: dict[Any, Any] = {}
        self.counts = {"received": 0, "malformed": 0, "stray": 0, "retransmitted": 0}
        self.tap: Tap | None = None  # sees what goes out, and what comes in
        self.moves = MovedFlows()
        self._tokens: list[str] = []

    def token(self) -> str:
        if not self._tokens:  # in bulk: a system call for each would be slow
            self._tokens = self.rng.randbytes(200 * _TOKEN_BYTES).hex(" ", _TOKEN_BYTES).split()
        return self._tokens.pop()

    def via(self, flow: Flow, branch: str) -> str:
        sent_by = host_port(*self.network.own_address(flow))
        return f"SIP/2.0/{flow.transport.upper()} {sent_by};branch={branch};rport"

    def send(self, flow: Flow, data: bytes) -> None:
        if self.moves:
            flow = self.moves.follow(flow)
        if self.tap:
            self._show(self.tap, True, flow, data)
        self.network.send(flow, data)

    def resend(self, flow: Flow, data: bytes) -> None:
        self.counts["retransmitted"] += 1
        self.send(flow, data)

    def _show(self, tap: Tap, out: bool, flow: Flow, data: bytes) -> None:
        try:
            tap(out, flow, data)
        except Exception:
            log.exception("a message could not be traced")
