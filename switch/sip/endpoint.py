"""Opening transactions, and matching messages to them. What none of them claims goes to the application."""

import logging
import re
import zlib
from collections.abc import Callable
from random import Random

from switch.clock import Clock
from switch.sip.client import ClientTransaction, InviteClientTransaction, OnResponse, State, ignore
from switch.sip.flow import Flow, Network, host_port
from switch.sip.headers import Address
from switch.sip.message import Headers, Request, Response
from switch.sip.nat import look_behind_proxy
from switch.sip.parser import MalformedError, parse
from switch.sip.q850 import reason_header
from switch.sip.repair import repair
from switch.sip.server import InviteServerTransaction, ServerKey, ServerTransaction, invite_key, server_key
from switch.sip.transport import Transport
from switch.sip.writer import Draft, response_flow, write_request, write_response

log = logging.getLogger(__name__)

_INVALID_MESSAGE = 95  # Q.850
_STATELESS_ACK = re.compile(rb"\nTo: [^\r]*;tag=sl-[0-9a-f]{8}\r")


class Endpoint(Transport):
    clients: dict[tuple[str, str], ClientTransaction]
    servers: dict[ServerKey, ServerTransaction]

    def __init__(
        self, clock: Clock, network: Network, rng: Random, on_request: Callable[[Request], None]
    ) -> None:
        """`on_request` calls `reply`, or opens a transaction with `accept` or `accept_invite`."""
        super().__init__(clock, network, rng)
        self.front_door: Flow | None = None
        self.shedding = False  # true while a request that came too late is being handled
        # Whether a request to this URI is to be served even if it breaks the rules.
        self.is_emergency: Callable[[str], bool] = lambda target: False
        self.is_priority: Callable[[str], bool] = lambda target: False
        self.carries_priority_call: Callable[[Flow], bool] = lambda flow: False
        self._on_request = on_request

    @property
    def awaits_responses(self) -> bool:
        return any(each.state in (State.CALLING, State.PROCEEDING) for each in self.clients.values())

    def contact(self, flow: Flow, *, sips: bool = False) -> str:
        """A peer that uses `sips:` ends a dialog in which we do not (RFC 3261 §8.1.1.8, §12.1.1)."""
        if sips and flow.transport == "tls":
            return f"<sips:{host_port(*self.network.own_address(flow))}>"
        transport = f";transport={flow.transport}" if flow.reliable else ""
        return f"<sip:{host_port(*self.network.own_address(flow))}{transport}>"

    def request(self, draft: Draft, flow: Flow, on_response: OnResponse = ignore) -> ClientTransaction:
        return ClientTransaction(self, draft, flow, self._branch(), on_response)

    def invite(self, draft: Draft, flow: Flow, on_response: OnResponse) -> InviteClientTransaction:
        return InviteClientTransaction(self, draft, flow, self._branch(), on_response)

    def send_once(self, draft: Draft, flow: Flow) -> bytes:
        """Sends outside any transaction, as for the ACK of a 2xx. Returns the bytes, for `resend`."""
        data = write_request(draft, self.via(flow, self._branch()))
        self.send(flow, data)
        return data

    def way_to(self, flow: Flow) -> tuple[Flow, tuple[str, ...]]:
        """The first hop and the route to a fixed address."""
        if self.front_door is None:
            return flow, ()
        return self.front_door, (f"<sip:{host_port(flow.host, flow.port)};transport={flow.transport};lr>",)

    def accept(self, request: Request) -> ServerTransaction:
        return ServerTransaction(self, request, server_key(request))

    def accept_invite(self, request: Request) -> InviteServerTransaction:
        return InviteServerTransaction(self, request)

    def reply(self, request: Request, status: int, headers: Headers = ()) -> None:
        """Answers without keeping any state (§8.2.7), which is all that a stranger gets."""
        tagged = ";tag=" in (request.header("to") or "").lower().replace(" ", "")
        tag = "" if tagged else f"sl-{zlib.crc32(request.headers['via'][0].encode('latin-1')):08x}"
        self.send(response_flow(request), write_response(request, status, tag, headers, None))

    def receive(self, data: bytes, flow: Flow, shed: bool = False) -> None:
        if len(data) < 64 and not data.strip(b"\r\n\0 "):
            return  # a NAT keep-alive
        self.counts["received"] += 1
        if self.moves:
            self.moves.pop(flow, None)
        self.shedding = shed
        if self.tap:
            self._show(self.tap, False, flow, data)
        if data.startswith(b"ACK") and _STATELESS_ACK.search(data):
            return  # nothing waits for it, and under overload these are many
        try:
            message = self._parse(data, flow)
        except MalformedError as error:
            self.reject(error, flow)
            return
        if isinstance(message, Request):
            if self.front_door and flow.host == self.front_door.host:
                look_behind_proxy(message)
            self._receive_request(message)
        else:
            self._receive_response(message)

    def reject(self, error: MalformedError, flow: Flow) -> None:
        self.counts["malformed"] += 1
        log.debug("malformed SIP from %s: %s", flow.host, error)
        if error.request:
            self.reply(error.request, error.status, [reason_header(_INVALID_MESSAGE, str(error))])

    def flow_failed(self, flow: Flow) -> None:
        """No connection could be made, so waiting for an answer is pointless (§17.1.4)."""
        for client in [each for each in self.clients.values() if each.flow == flow]:
            if client.state is State.CALLING:
                client.fail()

    def _parse(self, data: bytes, flow: Flow) -> Request | Response:
        try:
            return parse(data, flow)
        except MalformedError:
            if (repaired := repair(data, self.is_priority)) is None:
                raise
        message = parse(repaired, flow)
        self.counts["malformed"] += 1
        return message

    def _branch(self) -> str:
        return "z9hG4bK" + self.token()

    def _receive_response(self, response: Response) -> None:
        if client := self.clients.get((response.branch, response.method)):
            client.receive(response)
        else:
            self.counts["stray"] += 1

    def _receive_request(self, request: Request) -> None:
        if request.method not in ("INVITE", "ACK", "CANCEL"):
            if server := self.servers.get(server_key(request)):
                server.follow(request)
                server.repeat()
            else:
                self._on_request(request)
            return

        newest = self.servers.get(invite_key(request))
        invite = newest.find(request) if isinstance(newest, InviteServerTransaction) else None
        if invite is None:
            if request.method == "INVITE":
                if request.to_tag.startswith("sl-"):  # wrongly kept from our challenge, which made no dialog
                    drop_to_tag(request)
                self._on_request(request)
            elif request.method == "CANCEL":
                self.reply(request, 481)
        elif request.method == "ACK":
            invite.receive_ack(request)
        elif request.branch != invite.branch or not self._is_from(request, invite.flow):
            if request.method == "INVITE":
                self._receive_merged(invite, request)
            else:
                self.reply(request, 481)
        elif request.method == "INVITE":
            invite.repeat()
        else:
            tag = "" if request.to_tag else invite.tag
            self.send(response_flow(request), write_response(request, 200, tag, (), None))
            invite.receive_cancel(request)

    def _is_from(self, request: Request, flow: Flow) -> bool:
        return request.flow.host == flow.host or request.flow.host == self.moves.follow(flow).host

    def _receive_merged(self, earlier: InviteServerTransaction, invite: Request) -> None:
        """Another branch of an INVITE that we have seen (§8.2.2.2)."""
        if invite.source != invite.flow and earlier.move_to(invite):
            return
        if earlier.status >= 300 and self.is_priority(invite.target):
            self._on_request(invite)  # dialled again, with the same identifiers
        else:
            self.reply(invite, 482)


def drop_to_tag(request: Request) -> None:
    recipient = request.recipient
    parameters = {name: value for name, value in recipient.parameters.items() if name != "tag"}
    request.headers["to"], request.to_tag = (str(Address(recipient.name, recipient.target, parameters)),), ""
