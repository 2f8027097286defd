"""The leg towards whoever we call: we are its user agent client."""

from typing import NamedTuple

from msgspec import Struct

from switch.calls import causes
from switch.calls.causes import Cause
from switch.calls.legs.dialog_sender import Ack, DialogSender
from switch.calls.legs.events import CalleeListener
from switch.calls.legs.leg import Leg, LegTable
from switch.calls.legs.objections import ALLOW
from switch.calls.legs.peer import Peer
from switch.calls.legs.session_timer import SessionTimer
from switch.calls.legs.states import LegEvent, LegState
from switch.sip.dialog import Dialog
from switch.sip.endpoint import Endpoint
from switch.sip.flow import Flow
from switch.sip.grammar import integer
from switch.sip.message import Attachment, Body, Headers, Request, Response
from switch.sip.sdp import session_description
from switch.sip.streams import carries_media
from switch.sip.uri import is_sips
from switch.sip.writer import Draft, write_request

_MAX_FORKS = 32
_MAX_RETRIES = 4
_TOKEN_LENGTH = 20
_CREDENTIALS_BYTES = 300
_BODY_REFUSED = (400, 413, 415, 424, 488, 500, 501, 513, 606)


class Invitation(NamedTuple):
    """Whom to call and as whom. The leg adds everything that is protocol."""

    flow: Flow
    peer: Peer
    target: str
    sender: str
    recipient: str
    headers: Headers
    routes: tuple[str, ...] = ()
    behind_nat: bool = False
    attachment: Attachment | None = None


def size_of(endpoint: Endpoint, invitation: Invitation, offer: Body | None) -> int:
    """Of its INVITE, erring upwards by a few bytes, and with room for the answer to a challenge."""
    token = "x" * _TOKEN_LENGTH
    sender = f"{invitation.sender};tag={token}"
    draft = Draft("INVITE", invitation.target, sender, invitation.recipient, 2 * token, 1, invitation.routes)
    _fill(draft, endpoint, invitation, offer, SessionTimer(endpoint.clock).request_headers(initial=True))
    size = len(write_request(draft, endpoint.via(invitation.flow, 2 * token)))
    return size + (_CREDENTIALS_BYTES if invitation.peer.account else 0)


def _fill(draft: Draft, endpoint: Endpoint, invitation: Invitation, offer: Body | None, own: Headers) -> None:
    sips = invitation.flow.reliable and is_sips(invitation.target)
    draft.headers = [
        ("Contact", endpoint.contact(invitation.flow, sips=sips)),
        ALLOW,
        # With no offer of ours, a reliable 183 would bring theirs, and its PRACK would owe an answer.
        ("Supported", "100rel, timer" if offer else "timer"),
        *own,
        *invitation.headers,
    ]
    draft.body = offer
    if attachment := invitation.attachment:
        draft.headers = [*draft.headers, *attachment.headers]
        draft.body = attachment.beside(offer, endpoint.token())


class _Fork(Struct):
    sender: DialogSender
    sdp: Body | None = None
    rseq: int | None = None
    answered_reliably: bool = False


class _LateAnswers:
    """Takes an INVITE's responses once its leg has no use for them: copies of the 2xx, and unwanted ones."""

    __slots__ = ("_acks", "_cause", "_draft", "_endpoint", "_flow", "_peer", "_used_cseq")

    def __init__(
        self, leg: "CalleeLeg", flow: Flow, draft: Draft, used_cseq: int, cause: Cause, acks: dict[str, Ack]
    ) -> None:
        self._endpoint, self._peer, self._flow = leg.endpoint, leg.peer, flow
        self._draft, self._used_cseq, self._cause, self._acks = draft, used_cseq, cause, acks

    def __call__(self, response: Response | None) -> None:
        if response is None or not 200 <= response.status < 300:
            return
        if ack := self._acks.get(response.to_tag):
            ack.repeat()
            return
        # Our CANCEL crossed it, or another fork was first.
        sender = DialogSender(self._endpoint, Dialog.calling(self._draft, self._flow, response), self._peer)
        sender.dialog.local_cseq = self._used_cseq
        offer = None if self._draft.body else session_description(response.body)
        ack = Ack(sender, response.cseq, offer, self._draft.headers)
        if len(self._acks) < _MAX_FORKS:
            self._acks[response.to_tag] = ack
        ack.send()
        sender.send("BYE", self._cause.headers)


class CalleeLeg(Leg):
    __slots__ = (
        "_credentials", "_draft", "_forks", "_invitation", "_offer", "_retries", "_transaction", "call_id",
        "sent_bytes",
    )  # fmt: skip
    listener: CalleeListener[Leg]

    def __init__(
        self,
        table: LegTable,
        call_id: str,
        invitation: Invitation,
        offer: Body | None,
        max_forwards: int,
        listener: CalleeListener[Leg],
    ) -> None:
        super().__init__(table, invitation.peer, causes.CALLEE, LegState.CALLING)
        self.listener = listener
        self.call_id = call_id
        self._invitation = invitation
        self._forks: dict[str, _Fork] = {}
        self._credentials: dict[str, str] = {}
        self._retries = 0
        tag = self.endpoint.token()
        sender = f"{invitation.sender};tag={tag}"
        self._draft = Draft(
            "INVITE", invitation.target, sender, invitation.recipient, self.call_id, 0, invitation.routes
        )
        self._offer, self._draft.max_forwards = offer, max_forwards
        self.negotiation.ours = offer
        self._listen_on(self.call_id, tag)
        self._invite()

    @property
    def flow(self) -> Flow:
        return self._invitation.flow if self.state is LegState.CALLING else super().flow

    def sender_for(self, request: Request) -> DialogSender | None:
        if self.state is LegState.CONFIRMED:
            return self.sender if request.from_tag == self.sender.dialog.remote_tag else None
        fork = self._forks.get(request.from_tag)
        return fork.sender if fork else None

    def _invite(self) -> None:
        draft, invitation = self._draft, self._invitation
        # A retry goes on from the highest number used, which an early dialog's PRACK may have raised.
        draft.cseq = 1 + self._used_cseq()
        self._forks.clear()
        self.negotiation.settled = False
        own = [*self.negotiation.timer.request_headers(initial=True), *self._credentials.items()]
        _fill(draft, self.endpoint, invitation, self._offer, own)
        self._transaction = self.endpoint.invite(draft, invitation.flow, self._on_response)
        self.sent_bytes = self._transaction.size

    def _on_response(self, response: Response | None) -> None:
        if response and 200 <= response.status < 300:
            self._on_success(response)
        elif response and response.status < 200:
            self.listener.responded()
            if response.status > 100 and self.state is not LegState.TERMINATED:
                self._on_progress(response)
        elif response and self._can_retry(response) and self.advance(LegEvent.RETRY):
            self._invite()
        else:
            listener = self.listener
            self.close(LegEvent.ABANDON)
            listener.failed(response)

    def _can_retry(self, response: Response) -> bool:
        self._retries += 1
        if self._retries > _MAX_RETRIES:
            return False
        if self.negotiation.timer.lengthen(response):
            return True
        if self._invitation.attachment and response.status in _BODY_REFUSED:
            self._invitation = self._invitation._replace(attachment=None)  # the call matters more
            return True
        account = self.peer.account
        header = account and account.answer(response, "INVITE", self._draft.target, self.endpoint.token())
        if header:
            self._credentials[header[0]] = header[1]
        return bool(header)

    def _sender_of(self, response: Response) -> DialogSender:
        dialog = Dialog.calling(self._draft, self.endpoint.moves.follow(self._invitation.flow), response)
        return DialogSender(self.endpoint, dialog, self.peer)

    def _on_progress(self, response: Response) -> None:
        fork = self._forks.get(response.to_tag)
        if fork is None:
            if len(self._forks) >= _MAX_FORKS:
                return
            fork = self._forks[response.to_tag] = _Fork(self._sender_of(response))
        rseq = integer(response.header("rseq")) if response.has_token("require", "100rel") else None
        if rseq is not None:
            if fork.rseq is not None and rseq != fork.rseq + 1:
                return  # a copy, or out of order and so to be repeated
            fork.rseq = rseq
            fork.sender.send("PRACK", [("RAck", f"{rseq} {response.cseq} INVITE")])
        sdp = None if fork.answered_reliably else session_description(response.body)
        if sdp and not carries_media(sdp):
            sdp = None  # the 200 may bring a better one
        if sdp:
            fork.sdp, fork.answered_reliably = sdp, rseq is not None
        if sdp or self.state is LegState.CALLING:
            self._follow(fork)
        self.negotiation.note_methods(response)
        if self._offer:
            self.listener.progressed(response.status, sdp, rseq is not None)
        else:
            self.listener.progressed(180 if sdp else response.status, None, False)

    def _follow(self, fork: _Fork) -> None:
        """The caller hears one fork at a time: the last to have sent SDP."""
        self.advance(LegEvent.PROGRESS)
        self.sender = fork.sender
        negotiation = self.negotiation
        negotiation.ours, negotiation.theirs = self._offer, fork.sdp
        negotiation.settled, negotiation.renegotiated = fork.answered_reliably, False

    def _on_success(self, response: Response) -> None:
        sender, sdp = self._sender_of(response), session_description(response.body)
        fork = self._forks.get(response.to_tag)
        renegotiated = False
        if fork:
            early, dialog = fork.sender.dialog, sender.dialog
            dialog.local_cseq, dialog.remote_cseq = early.local_cseq, early.remote_cseq
            # In place, because a request of the early dialog may still be under way.
            sender, fork.sender.dialog = fork.sender, dialog
            renegotiated = self.negotiation.renegotiated and sender is self.sender
            if fork.sdp and not carries_media(sdp):
                sdp = fork.sdp
            sdp = None if renegotiated else sdp
        ack = Ack(sender, response.cseq, None if self._offer else sdp, tuple(self._credentials.items()))
        self.sender = sender
        if not renegotiated:
            self.negotiation.ours, self.negotiation.theirs = self._offer, sdp
        self._leave_invite(causes.ANSWERED_ELSEWHERE, {response.to_tag: ack})
        self._confirm()
        self.negotiation.establish(response, ack)
        self.listener.answered(sdp)

    def _abandon(self, cause: Cause) -> None:
        self._transaction.cancel(cause.headers)
        self._leave_invite(cause, {})

    def _used_cseq(self) -> int:
        used = self._draft.cseq
        for fork in self._forks.values():
            used = max(used, fork.sender.dialog.local_cseq)
        return used

    def _leave_invite(self, cause: Cause, acks: dict[str, Ack]) -> None:
        self._draft.body, self._draft.headers = self._offer, tuple(self._credentials.items())
        self._transaction.report_to(
            _LateAnswers(self, self._invitation.flow, self._draft, self._used_cseq(), cause, acks)
        )
        del self._credentials, self._draft, self._forks, self._invitation, self._offer, self._transaction
