"""Server transactions: RFC 3261 §17.2, with RFC 6026's Accepted state."""

from collections.abc import Callable

from switch.sip.message import Body, Headers, Request
from switch.sip.timing import T2, T4, TIMEOUT, Retransmitter
from switch.sip.transport import Transport
from switch.sip.writer import response_flow, write_response

ServerKey = tuple[str, str, int, str]
_MOST_TWINS = 100


def server_key(request: Request) -> ServerKey:
    """By the sender's own Via (§17.2.3): the edge proxy gives each of its tries a new branch."""
    return request.call_id, request.source_via.text, request.cseq, request.method


def invite_key(request: Request) -> ServerKey:
    """Without the branch, so that the ACK of a 2xx and a merged copy (§8.2.2.2) find the INVITE too."""
    return request.call_id, request.from_tag, request.cseq, "INVITE"


class ServerTransaction:
    """Any request but INVITE and ACK."""

    __slots__ = ("_key", "_last", "_request", "_transport", "branch", "flow", "status", "tag")

    def __init__(self, transport: Transport, request: Request, key: ServerKey) -> None:
        self.flow = response_flow(request)
        self.branch = request.branch
        self.tag = request.to_tag or transport.token()
        self.status = 0
        self._transport = transport
        self._request: Request | None = request
        self._key = key
        self._last = b""
        transport.servers[key] = self

    @property
    def answered(self) -> bool:
        return self.status >= 200

    def respond(self, status: int, headers: Headers = (), body: Body | None = None) -> None:
        """Does nothing once a final response has gone."""
        request = self._request
        if request is None:
            return
        tag = "" if request.to_tag or status == 100 else self.tag
        self._last = write_response(request, status, tag, headers, body)
        self.status = status
        self._transport.send(self.flow, self._last)
        if status >= 200:
            self._request = None
            self._complete()

    def follow(self, copy: Request) -> None:
        """The edge proxy listens only on the branch of its newest try."""
        if copy.branch != self.branch:
            old, new = (f";branch={each}".encode("latin-1") for each in (self.branch, copy.branch))
            self._last, self.branch = self._last.replace(old, new, 1), copy.branch
            self._request = self._request and copy

    def repeat(self) -> None:
        if self._last:
            self._transport.resend(self.flow, self._last)

    def _complete(self) -> None:
        self._linger(TIMEOUT)  # timer J

    def _linger(self, over_udp: int) -> None:
        if self.flow.reliable:
            self._terminate()
        else:
            self._transport.clock.tidy_after(over_udp, self._terminate)

    def _terminate(self) -> None:
        servers = self._transport.servers
        if servers.get(self._key) is self:  # timer I may have ended it before timer H
            del servers[self._key]


class InviteServerTransaction(ServerTransaction):
    """Also repeats a 2xx until its ACK, which §13.3.1.4 leaves to the layer above."""

    __slots__ = ("_origin", "_retransmitter", "_target", "_to_tag", "_twin", "on_ack", "on_cancel")

    def __init__(self, transport: Transport, request: Request) -> None:
        twin = transport.servers.get(key := invite_key(request))
        super().__init__(transport, request, key)
        # An earlier one with this key: a proxy may send one INVITE to two of our numbers.
        self._twin = twin if isinstance(twin, InviteServerTransaction) else None
        self._target, self._to_tag = request.target, request.to_tag
        self._origin = request.flow, request.source_via
        self.on_cancel: Callable[[Request], None] | None = None
        # Called once after a 2xx: with its ACK, or with None when none came.
        self.on_ack: Callable[[Request | None], None] | None = None
        self._retransmitter: Retransmitter | None = None

    def find(self, request: Request) -> "InviteServerTransaction | None":
        """This or a twin. None for an INVITE that is neither a copy nor merged, but a call of its own."""
        candidate: InviteServerTransaction | None = self
        for _ in range(_MOST_TWINS):
            if candidate is None:
                return None if request.method == "INVITE" else self
            if candidate._is_for(request):
                return candidate
            candidate = candidate._twin
        return self

    def _is_for(self, request: Request) -> bool:
        if request.method == "INVITE":
            return request.target == self._target and self._to_tag in ("", request.to_tag)
        return request.to_tag == self.tag if request.method == "ACK" else request.branch == self.branch

    def move_to(self, retry: Request) -> bool:
        """A proxy that found us too slow has given up its first branch, and listens only on this one."""
        if self._origin != (retry.flow, retry.source_via):
            return False
        if not self.answered:
            self.follow(retry)
            self.respond(100)
        elif retry.to_tag and self._last:  # a re-INVITE that needed no word from the far end
            self.follow(retry)
            self.repeat()
        else:
            return False
        return True

    def receive_cancel(self, cancel: Request) -> None:
        if self.on_cancel:
            self.on_cancel(cancel)

    def receive_ack(self, ack: Request) -> None:
        if self._retransmitter is None:
            return
        if self.status >= 300:
            self._linger(T4)  # timer I
        elif ack.to_tag != self.tag:
            return
        self._finish(ack)

    def stop_repeating(self) -> None:
        """The peer has shown in another way that it has the 2xx."""
        self.on_ack = None
        self._finish()

    def _complete(self) -> None:
        self.on_cancel = None
        if self.status >= 300:
            self.on_ack = None
        # A 2xx is repeated on any transport: a later hop may be UDP. A failure runs timers G and H.
        resend = self.repeat if self.status < 300 or not self.flow.reliable else None
        self._retransmitter = Retransmitter(self._transport.clock, resend, self._finish, T2)
        self._transport.clock.tidy_after(TIMEOUT, self._terminate)  # timer L or H

    def _terminate(self) -> None:
        servers = self._transport.servers
        later = servers.get(self._key)
        if later is self and self._twin:
            servers[self._key] = self._twin
        elif later is self:
            del servers[self._key]
        while isinstance(later, InviteServerTransaction) and later is not self:
            if later._twin is self:
                later._twin = self._twin
            later = later._twin

    def _finish(self, ack: Request | None = None) -> None:
        if self._retransmitter:
            self._retransmitter.cancel()
            self._retransmitter, self._last = None, b""
        on_ack, self.on_ack = self.on_ack, None
        if on_ack:
            on_ack(ack)
