"""Keeping the SIP messages of the lines and calls that the operator has asked to trace."""

import re
from collections.abc import Callable, Iterable, Mapping
from typing import NamedTuple

from switch.clock import SECOND
from switch.sip.endpoint import Endpoint
from switch.sip.flow import Flow
from switch.sip.message import Request
from switch.store import codec
from switch.store.link.scripts import Operation, StoreLink
from switch.tracing import hep

# Long enough for the last retransmission after a call has ended.
_LINGER = 35 * SECOND
_CALL_ID = re.compile(rb"\r\n(?:call-id|i)[ \t]*+:\s*+(\S++)", re.IGNORECASE)
# A digest answer would let a password be guessed offline.
_SECRET = re.compile(rb'(response\s*+=\s*+"?|inline:)([^\s",|]++)', re.IGNORECASE)


class Collector(NamedTuple):
    send: Callable[[bytes], None]
    agent: int
    everything: bool


class _Watch(NamedTuple):
    name: str  # a call's id, or a line's number
    lines: tuple[str, ...]


class Tracer:
    def __init__(
        self, endpoint: Endpoint, link: StoreLink, wanted: Mapping[str, str], collector: Collector | None
    ) -> None:
        """`wanted` says until when, for each line and call."""
        self.wanted = wanted
        self._endpoint = endpoint
        self._link = link
        self._collector = collector
        self._watched: dict[bytes, _Watch] = {}
        self._update_tap()

    def consider(
        self, name: str, lines: Iterable[str], sip_call_ids: Iterable[str], first: Request | None = None
    ) -> None:
        """Follows these dialogs if the call or one of its lines is wanted. `first` has already gone by."""
        now, lines = self._endpoint.clock.wall(), tuple(filter(None, lines))
        if not any(int(self.wanted.get(each, 0)) > now for each in (name, *lines)):
            return
        is_new = first is not None and first.call_id.encode() not in self._watched
        self._watched.update((each.encode(), _Watch(name, lines)) for each in sip_call_ids if each)
        self._update_tap()
        if first and is_new:
            self._keep(_Watch(name, lines), False, first.flow, _masked(first.data))

    def finish(self, name: str) -> None:
        if self._watched and (
            own := {key: watch for key, watch in self._watched.items() if watch.name == name}
        ):
            self._endpoint.clock.after(_LINGER, lambda: self._drop(own))

    def _drop(self, watches: dict[bytes, _Watch]) -> None:
        for key, watch in watches.items():
            if self._watched.get(key) is watch:
                del self._watched[key]
        self._update_tap()

    def _update_tap(self) -> None:
        busy = self._watched or (self._collector and self._collector.everything)
        self._endpoint.tap = self._see if busy else None

    def _see(self, out: bool, flow: Flow, data: bytes) -> None:
        data = _masked(data)
        if self._collector and self._collector.everything:
            self._mirror(self._collector, out, flow, data)
        if (found := _CALL_ID.search(data)) and (watch := self._watched.get(found[1])):
            self._keep(watch, out, flow, data)

    def _keep(self, watch: _Watch, out: bool, flow: Flow, data: bytes) -> None:
        now, local = self._endpoint.clock.wall(), self._endpoint.network.own_address(flow)
        entry = {"at": now, "out": out, "transport": flow.transport, "local": local, "remote": flow[2:]}
        arguments = (watch.name, codec.dump(entry | {"data": data.decode("latin-1")}), str(now), *watch.lines)
        self._link.submit(Operation("trace", arguments, failed=lambda: None))
        if self._collector and not self._collector.everything:
            self._mirror(self._collector, out, flow, data)

    def _mirror(self, collector: Collector, out: bool, flow: Flow, data: bytes) -> None:
        ends = self._endpoint.network.own_address(flow), (flow.host, flow.port)
        source, target = ends if out else ends[::-1]
        collector.send(
            hep.packet(source, target, flow.reliable, self._endpoint.clock.wall(), collector.agent, data)
        )


def _masked(data: bytes) -> bytes:
    """Of the same length, so that Content-Length still holds."""
    return _SECRET.sub(lambda found: found[1] + b"x" * len(found[2]), data)
