"""Sending requests inside a dialog: where they go, a challenge, and the ACK of a 2xx."""

from collections.abc import Callable
from functools import partial

from switch.calls.legs.peer import Peer
from switch.clock import Alarm
from switch.lines.directory import Binding
from switch.sip.client import OnResponse, ignore
from switch.sip.dialog import Dialog
from switch.sip.endpoint import Endpoint
from switch.sip.flow import Flow, is_public
from switch.sip.grammar import SipSyntaxError
from switch.sip.message import Body, Headers, Request, Response
from switch.sip.sdp import decline, session_description
from switch.sip.timing import TIMEOUT
from switch.sip.uri import is_sips, parse_uri

_UNDELIVERED = (430, 477, 502, 503, 504)


class DialogSender:
    """A dialog together with the means to speak in it."""

    __slots__ = ("answers_options", "dialog", "endpoint", "peer", "registered")

    def __init__(self, endpoint: Endpoint, dialog: Dialog, peer: Peer) -> None:
        self.endpoint = endpoint
        self.dialog = dialog
        self.peer = peer
        self.answers_options: bool | None = None  # not known until a probe has been answered
        self.registered = peer.registration and peer.registration()  # no newer than what the dialog knows

    def follow_registration(self) -> None:
        """A device that its NAT has given a new address says so in its next REGISTER."""
        binding, known = self.peer.registration and self.peer.registration(), self.registered
        if binding is None or binding is known:
            return
        self.registered = binding
        if (known is None or known.address != binding.address) and self._is_same_device(known, binding):
            self.dialog.flow = binding.flow
            if binding.source:  # the edge proxy reads the address from its own Path
                self.dialog.routes, self.peer = binding.path, self.peer._replace(host=binding.source[0])

    def _is_same_device(self, known: Binding | None, binding: Binding) -> bool:
        flow = self.dialog.flow
        if bool(binding.source) != bool(self.peer.host):
            return False
        if known and known.flow == flow and not known.source:
            return binding.is_same_device(known)
        try:
            ours, theirs = parse_uri(self.dialog.target), parse_uri(binding.contact)
        except SipSyntaxError:
            return False
        return (ours.host, ours.port or 5060) == (theirs.host, theirs.port or 5060)

    def flow(self) -> Flow:
        """The observed address, whatever Contact says. Only a carrier is followed elsewhere."""
        if self.peer.registration and self.peer.registration() is not self.registered:
            self.follow_registration()
        flow, network = self.dialog.flow, self.endpoint.network
        if self.peer.host:
            return flow
        if flow.reliable:
            if network.is_connected(flow):
                return flow
            if self.peer.registration and (binding := self.peer.registration()):
                self.dialog.flow = binding.flow
                return binding.flow
        elif self.peer.owns_host is None:
            return flow
        hop, owns_host = self.dialog.next_hop, self.peer.owns_host
        if hop.host == flow.host or (owns_host and (owns_host(hop.host) or is_public(hop.host))):
            port = hop.port or (5061 if flow.transport == "tls" else 5060)
            if (":" in hop.host) == (":" in flow.host):
                return flow._replace(host=hop.host, port=port)
        return flow

    def is_undelivered(self, response: Response) -> bool:
        """A proxy in front of a device says so when it cannot reach it."""
        return response.status in _UNDELIVERED and bool(self.peer.line and self.dialog.routes)

    def contact(self, flow: Flow, request: Request | None = None) -> tuple[str, str]:
        """Our own, for a request or for the response to `request`."""
        sips = flow.reliable and (self.dialog.uses_sips or (request is not None and is_sips(request.target)))
        return "Contact", self.endpoint.contact(flow, sips=sips)

    def send(
        self, method: str, headers: Headers = (), body: Body | None = None, on_final: OnResponse = ignore
    ) -> None:
        """Any request but INVITE and ACK."""
        flow = self.flow()
        if self.peer.account or flow.transport == "tls":
            on_final = partial(self._retry_or_report, flow, method, headers, body, on_final)
        self.endpoint.request(self.dialog.request(method, headers, body), flow, on_final)

    def _retry_or_report(
        self,
        flow: Flow,
        method: str,
        headers: Headers,
        body: Body | None,
        on_final: OnResponse,
        response: Response | None,
    ) -> None:
        if response and (credentials := self.credentials(response)):
            retry = self.dialog.request(method, [*headers, credentials], body)
            self.endpoint.request(retry, self.flow(), on_final)
        elif response is None and (undated := self.endpoint.network.despite_dates(flow)):
            self.dialog.flow = undated  # a call outlives its carrier's certificate, and must still end
            self.send(method, headers, body, on_final)
        else:
            on_final(response)

    def reinvite(
        self, headers: Headers, offer: Body | None, on_final: Callable[[Response | None, "Ack | None"], None]
    ) -> None:
        """`on_final` is called once. After a 2xx it gets the ACK, which it must send."""
        _Reinvite(self, headers, offer, on_final)

    def credentials(self, response: Response) -> tuple[str, str] | None:
        account = self.peer.account
        if account is None:
            return None
        return account.answer(response, response.method, self.dialog.target, self.endpoint.token())


class Ack:
    """The ACK of one 2xx. It may have to wait for an answer, and is repeated for every copy of the 2xx."""

    __slots__ = ("_credentials", "_cseq", "_data", "_sender", "offer")

    def __init__(self, sender: DialogSender, cseq: int, offer: Body | None, credentials: Headers) -> None:
        """`credentials` are the INVITE's (RFC 3261 §13.2.2.4)."""
        self.offer = offer
        self._credentials = credentials
        self._sender = sender
        self._cseq = cseq
        self._data = b""

    def send(self, answer: Body | None = None) -> None:
        sender = self._sender
        body = answer or (self.offer and decline(self.offer))
        flow = sender.flow()
        self._data = sender.endpoint.send_once(sender.dialog.ack(self._cseq, self._credentials, body), flow)

    def repeat(self) -> None:
        if self._data:
            self._sender.endpoint.resend(self._sender.flow(), self._data)


class _Reinvite:
    def __init__(
        self,
        sender: DialogSender,
        headers: Headers,
        offer: Body | None,
        on_final: Callable[[Response | None, Ack | None], None],
    ) -> None:
        self._sender = sender
        self._headers = headers
        self._offer = offer
        self._on_final = on_final
        self._ack: Ack | None = None
        self._credentials: Headers = ()
        self._patience = Alarm(sender.endpoint.clock)
        self._send()

    def _send(self) -> None:
        sender = self._sender
        flow = sender.flow()
        draft = sender.dialog.request("INVITE", [*self._headers, *self._credentials], self._offer)
        transaction = sender.endpoint.invite(draft, flow, self._on_response)
        # After a provisional response the transaction itself would wait for ever.
        self._patience.set(TIMEOUT, transaction.cancel)

    def _on_response(self, response: Response | None) -> None:
        if response and response.status < 200:
            return
        self._patience.cancel()
        if self._ack:
            self._ack.repeat()
        elif response and response.status < 300:
            self._sender.dialog.refresh_target(response)
            offer = None if self._offer else session_description(response.body)
            self._ack = Ack(self._sender, response.cseq, offer, self._credentials)
            self._on_final(response, self._ack)
        elif response and not self._credentials and (credentials := self._sender.credentials(response)):
            self._credentials = [credentials]
            self._send()
        else:
            self._on_final(response, None)
