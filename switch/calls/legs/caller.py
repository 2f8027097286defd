"""The leg towards whoever called us: we are its user agent server."""

from collections.abc import Callable
from functools import partial

from switch.calls import causes
from switch.calls.causes import Cause
from switch.calls.legs.dialog_sender import DialogSender
from switch.calls.legs.events import LegListener
from switch.calls.legs.leg import Leg, LegTable
from switch.calls.legs.objections import ALLOW
from switch.calls.legs.peer import Peer
from switch.calls.legs.states import LegEvent, LegState
from switch.sip.dialog import Dialog
from switch.sip.message import Body, Request
from switch.sip.sdp import same_media, session_description
from switch.sip.server import ServerTransaction
from switch.sip.timing import Retransmitter

_MAX_EARLY_DIALOGS = 32


class CallerLeg(Leg):
    """`invite` and `offer` are gone once it is answered: they are most of a call's memory."""

    __slots__ = (
        "_invite_cseq", "_rseq", "_transaction", "_unpracked", "_unpracked_has_sdp", "_waiting", "invite",
        "offer",
    )  # fmt: skip

    def __init__(self, table: LegTable, invite: Request, peer: Peer) -> None:
        if invite.source != invite.flow:
            peer = peer._replace(host=invite.source.host)
        super().__init__(table, peer, causes.CALLER, LegState.EARLY)
        self.invite = invite
        self.offer = session_description(invite.body)
        self._transaction = self.endpoint.accept_invite(invite)
        self._transaction.on_cancel = self._cancelled
        self.sender = DialogSender(self.endpoint, Dialog.answering(invite, self._transaction.tag), peer)
        self.negotiation.note_methods(invite)
        self._listen_on(invite.call_id, self._transaction.tag)
        # RFC 3262: one reliable response at a time, and the others wait for its PRACK.
        self._rseq = 0
        self._unpracked: Retransmitter | None = None
        self._unpracked_has_sdp = False
        self._waiting: tuple[Callable[[], None], ...] = ()
        self._invite_cseq = invite.cseq
        self._transaction.respond(100)

    def progress(self, status: int, answer: Body | None = None, *, reliably: bool = False) -> None:
        if not self.advance(LegEvent.PROGRESS):
            return
        if self._unpracked:
            self._waiting = (
                *self._waiting[-_MAX_EARLY_DIALOGS:],
                partial(self.progress, status, answer, reliably=reliably),
            )
            return
        required = self.invite.has_token("require", "100rel")
        if required and self.offer is None:
            return  # the first reliable response would have to carry an offer, and we have none yet
        self._follow(answer)
        headers = [self.sender.contact(self._transaction.flow, self.invite), ALLOW]
        if required or (reliably and self.offer and self.invite.supports("100rel")):
            self._rseq = (self._rseq or self.endpoint.rng.randrange(2**30)) + 1
            headers += [("Require", "100rel"), ("RSeq", str(self._rseq))]
            answer = None if self.negotiation.settled else answer
            self._unpracked_has_sdp = answer is not None
            self._unpracked = Retransmitter(
                self.endpoint.clock, self._transaction.repeat, self._never_pracked
            )
        self._transaction.respond(status, headers, answer)

    def remind(self) -> None:
        """A proxy on the way may cancel an INVITE after three quiet minutes (RFC 3261 §13.3.1.1)."""
        if self.state is LegState.EARLY:
            self._transaction.repeat()

    def answer(self, sdp: Body | None, on_sent: Callable[[], None]) -> None:
        """The 200 may have to wait for a PRACK, and the caller may cancel meanwhile: hence `on_sent`."""
        if self.state is not LegState.EARLY:
            return
        self._waiting = ()
        if self._unpracked and self._unpracked_has_sdp and not self.is_priority:
            self._waiting = (partial(self.answer, sdp, on_sent),)
            return
        self._stop_repeating()
        self._follow(sdp)
        self._confirm()
        self.negotiation.established = self.negotiation.settled = True
        self.negotiation.confirm(self._transaction, self.invite, sdp)
        del self.invite, self.offer, self._transaction
        on_sent()

    def hang_up(self, cause: Cause) -> None:
        if self.negotiation.awaits_ack and self.advance(LegEvent.DEFER_BYE):
            self.listener = _HangUpOnAck(cause)  # RFC 3261 §15: a BYE must not overtake the 200
        else:
            super().hang_up(cause)

    def close(self, event: LegEvent) -> bool:
        if closed := super().close(event):
            self._stop_repeating()
            self._waiting = ()
        return closed

    def sender_for(self, request: Request) -> DialogSender | None:
        dialog = self.sender.dialog
        current = (
            request.to_tag == dialog.local_tag or self.state is LegState.EARLY or request.method == "PRACK"
        )
        return self.sender if current and request.from_tag == dialog.remote_tag else None

    def _follow(self, answer: Body | None) -> None:
        """A dialog has one answer to its first offer, so another answer opens another, as a fork would."""
        negotiation, dialog = self.negotiation, self.sender.dialog
        if answer is None or self.offer is None:
            return
        if (
            negotiation.ours
            and not same_media(answer, negotiation.ours)
            and len(self._keys) < _MAX_EARLY_DIALOGS
        ):
            dialog.local_tag = self._transaction.tag = self.endpoint.token()
            dialog.remote_cseq = self.invite.cseq
            negotiation.settled = negotiation.renegotiated = False
            self._listen_on(dialog.call_id, dialog.local_tag)
        negotiation.theirs, negotiation.ours = self.offer, answer

    def _receive_prack(self, transaction: ServerTransaction, request: Request) -> None:
        if (request.header("rack") or "").split() != [str(self._rseq), str(self._invite_cseq), "INVITE"]:
            transaction.respond(481)
            return
        # A new offer in a PRACK cannot be refused, so it gets the answer in force.
        transaction.respond(200, (), self.negotiation.ours if session_description(request.body) else None)
        if self._unpracked:
            self.negotiation.settled |= self._unpracked_has_sdp
        self._send_waiting()

    def _send_waiting(self) -> None:
        self._stop_repeating()
        waiting, self._waiting = self._waiting, ()
        for response in waiting:
            response()

    def _stop_repeating(self) -> None:
        if self._unpracked:
            self._unpracked.cancel()
            self._unpracked = None

    def _never_pracked(self) -> None:
        if self.is_priority:
            self._send_waiting()
        else:
            self._give_up(causes.NO_PRACK)

    def _cancelled(self, cancel: Request) -> None:
        self._give_up(causes.CALLER.as_stated_in(cancel))

    def _give_up(self, cause: Cause) -> None:
        listener = self.listener
        self.hang_up(cause)
        listener.ended(self, cause)

    def _abandon(self, cause: Cause) -> None:
        self._transaction.respond(cause.status, [cause.header])


class _HangUpOnAck(LegListener[Leg]):
    def __init__(self, cause: Cause) -> None:
        self._cause = cause

    def acknowledged(self, leg: Leg, answer: Body | None) -> None:
        leg.hang_up(self._cause)
