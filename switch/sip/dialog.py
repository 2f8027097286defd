"""A dialog (RFC 3261 §12) as plain data, so that it can be stored and recovered by another node."""

from typing import Any

from msgspec import Struct

from switch.sip.flow import Flow
from switch.sip.headers import parse_address
from switch.sip.message import Body, Headers, Message, Request, Response
from switch.sip.uri import Uri, is_sips, parse_uri
from switch.sip.writer import Draft, response_flow


class Dialog(Struct, gc=False):
    call_id: str
    local: str  # our From, without its tag
    local_tag: str
    remote: str  # our To, with its tag
    remote_tag: str
    target: str
    routes: tuple[str, ...]
    flow: Flow
    local_cseq: int
    remote_cseq: int

    @classmethod
    def answering(cls, invite: Request, tag: str) -> "Dialog":
        return cls(
            call_id=invite.call_id,
            local=invite.headers["to"][0],
            local_tag=tag,
            remote=invite.headers["from"][0],
            remote_tag=invite.from_tag,
            target=_contact(invite) or "sip:unknown.invalid",
            routes=_recorded_routes(invite),
            flow=response_flow(invite),
            local_cseq=0,
            remote_cseq=invite.cseq,
        )

    @classmethod
    def calling(cls, invite: Draft, flow: Flow, response: Response) -> "Dialog":
        local, _, local_tag = invite.sender.rpartition(";tag=")
        return cls(
            call_id=invite.call_id,
            local=local,
            local_tag=local_tag,
            remote=invite.recipient + (f";tag={response.to_tag}" if response.to_tag else ""),
            remote_tag=response.to_tag,
            target=_contact(response) or invite.target,
            routes=_recorded_routes(response)[::-1],
            flow=flow,
            local_cseq=invite.cseq,
            remote_cseq=-1,
        )

    @classmethod
    def load(cls, stored: dict[str, Any]) -> "Dialog":
        return cls(**{**stored, "routes": tuple(stored["routes"]), "flow": Flow(*stored["flow"])})

    @property
    def next_hop(self) -> Uri:
        return parse_address(self.routes[0]).uri if self.routes else parse_uri(self.target)

    @property
    def uses_sips(self) -> bool:
        return self.flow.transport == "tls" and any(map(is_sips, (self.target, self.local, *self.routes[:1])))

    def refresh_target(self, message: Message) -> None:
        self.target = _contact(message) or self.target

    def request(self, method: str, headers: Headers = (), body: Body | None = None) -> Draft:
        self.local_cseq += 1
        return self._draft(method, self.local_cseq, headers, body)

    def ack(self, cseq: int, headers: Headers, body: Body | None) -> Draft:
        return self._draft("ACK", cseq, headers, body)

    def _draft(self, method: str, cseq: int, headers: Headers, body: Body | None) -> Draft:
        target, routes = self.target, self.routes
        if routes and "lr" not in self.next_hop.parameters:  # a strict router, §12.2.1.1
            target, routes = parse_address(routes[0]).target, (*routes[1:], f"<{target}>")
        sender = f"{self.local};tag={self.local_tag}"
        return Draft(method, target, sender, self.remote, self.call_id, cseq, routes, headers, body)


def _contact(message: Message) -> str | None:
    contacts = message.addresses("contact")
    return contacts[0].target if contacts else None


def _recorded_routes(message: Message) -> tuple[str, ...]:
    return tuple(map(str, message.addresses("record-route"))) if "record-route" in message.headers else ()
