"""Offer and answer on one leg (RFC 3264, 3311, 6337): one at a time, in either direction."""

from collections.abc import Callable
from functools import partial
from typing import Any, Protocol

from switch.calls import causes
from switch.calls.causes import Cause
from switch.calls.legs.dialog_sender import Ack, DialogSender
from switch.calls.legs.events import LegListener, MidCallRequest, OnReply
from switch.calls.legs.objections import ALLOW
from switch.calls.legs.session_timer import MIN_SE, SessionTimer, is_too_brief
from switch.clock import SECOND
from switch.sip.endpoint import Endpoint
from switch.sip.message import SDP, Body, Message, Request, Response
from switch.sip.sdp import placeholder, same_media, session_description
from switch.sip.server import InviteServerTransaction, ServerTransaction
from switch.sip.streams import is_well_formed
from switch.sip.timing import after_glare

_SUPPORTED = ("Supported", "timer")
_LONGEST_HELD_ACK = 12 * SECOND


class NegotiatingLeg(Protocol):
    endpoint: Endpoint
    sender: DialogSender
    listener: LegListener[Any]

    @property
    def is_priority(self) -> bool: ...
    def hear(self) -> None: ...
    def lose(self, cause: Cause) -> None: ...


class Negotiation:
    __slots__ = (
        "_allows_update", "_closed", "_held_ack", "_incoming", "_leg", "_offered_in_2xx", "_outgoing",
        "_queued", "_unacknowledged", "established", "ours", "renegotiated", "settled", "theirs", "timer",
    )  # fmt: skip

    def __init__(self, leg: NegotiatingLeg) -> None:
        self.timer = SessionTimer(leg.endpoint.clock)
        # The SDP in force, each way. A refused offer never gets here.
        self.ours: Body | None = None
        self.theirs: Body | None = None
        self.settled = False  # the first offer has had an answer that is known to have arrived
        self.renegotiated = False
        self.established = False  # the first INVITE has had its 2xx
        self._leg = leg
        self._closed = False
        self._allows_update = False
        self._incoming: ServerTransaction | None = None  # their offer, not yet answered
        self._unacknowledged: InviteServerTransaction | None = None  # our 2xx, waiting for its ACK
        self._offered_in_2xx: Body | None = None
        self._outgoing = False  # our offer, not yet answered
        self._held_ack: Ack | None = None  # their 2xx with an offer, waiting for our answer
        self._queued: Callable[[], None] | None = None

    @property
    def awaits_ack(self) -> bool:
        return self._unacknowledged is not None

    @property
    def holds_ack(self) -> bool:
        return self._held_ack is not None

    @property
    def keeps_peer_waiting(self) -> bool:
        return self._incoming is not None or self._held_ack is not None

    def dump(self) -> dict[str, object]:
        ours = self.ours and self.ours.data.decode("latin-1")
        theirs = self.theirs and self.theirs.data.decode("latin-1")
        return {"ours": ours, "theirs": theirs, "update": self._allows_update, "timer": self.timer.dump()}

    def load(self, stored: dict[str, Any]) -> None:
        """The session timer starts afresh: the peer may have refreshed since this was stored."""
        self.ours, self.theirs = (
            text and Body(SDP, text.encode("latin-1")) for text in (stored["ours"], stored["theirs"])
        )
        self.established = self.settled = True
        self._allows_update = stored["update"]
        self.timer.resume(stored["timer"], self._refresh, self._expire)

    def refuse_pending(self) -> None:
        """Whoever was to answer their offer has gone."""
        if self._incoming:
            self._incoming.respond(491)
            self._incoming = None

    def note_methods(self, message: Message) -> None:
        if "allow" in message.headers:
            self._allows_update = message.has_token("allow", "update")

    def close(self) -> None:
        if self._closed:
            return
        del self._leg  # a cycle, which only a full garbage collection would free
        self._closed = True
        self._queued = None
        self.timer.stop()
        if self._incoming:
            self._incoming.respond(487)
        if self._unacknowledged:
            self._unacknowledged.stop_repeating()
        if self._held_ack:
            self._held_ack.send()
        self._incoming = self._unacknowledged = self._held_ack = None

    # Their requests

    def receive(self, sender: DialogSender, request: Request) -> None:
        endpoint = self._leg.endpoint
        invite = request.method == "INVITE"
        transaction = endpoint.accept_invite(request) if invite else endpoint.accept(request)
        offer = session_description(request.body)
        if is_too_brief(request):
            transaction.respond(422, [MIN_SE])
        elif not invite and offer is None:
            self._accept(sender, transaction, request, None)
        elif offer and offer != self.theirs and not is_well_formed(offer):
            transaction.respond(488)
        elif self._outgoing or self._held_ack or self._queued or self._offered_in_2xx:
            transaction.respond(491)
        elif self._incoming or not self._takes_offers(sender, invite):
            transaction.respond(500, [("Retry-After", str(endpoint.rng.randint(1, 5)))])
        else:
            self._take_offer(sender, transaction, request, offer)

    def confirm(self, transaction: ServerTransaction, request: Request, sdp: Body | None) -> None:
        """Sends the 2xx to an INVITE or UPDATE."""
        leg = self._leg
        headers = [leg.sender.contact(transaction.flow, request), ALLOW, _SUPPORTED]
        if self.established:
            headers += self.timer.grant(request)
            self.timer.restart(self._refresh, self._expire)
        offer = session_description(request.body)
        if isinstance(transaction, InviteServerTransaction):
            self._unacknowledged, transaction.on_ack = transaction, self._on_ack
            self._offered_in_2xx = None if offer else sdp
        if offer and sdp:
            self.theirs, self.ours = offer, sdp
        transaction.respond(200, headers, sdp)

    def _takes_offers(self, sender: DialogSender, invite: bool) -> bool:
        return self.established or (not invite and self.settled and sender is self._leg.sender)

    def _take_offer(
        self, sender: DialogSender, transaction: ServerTransaction, request: Request, offer: Body | None
    ) -> None:
        if self._unacknowledged:  # a new request shows that the 2xx arrived, though its ACK has not
            self._unacknowledged.stop_repeating()
            self._on_ack(request)
            if self._closed:
                transaction.respond(481)
                return
        if offer and offer == self.theirs and "session-expires" in request.headers:
            # Only a refresh. The other leg may be in the middle of a fax, and is best left alone.
            self._accept(sender, transaction, request, self.ours)
            return

        def reply(status: int, sdp: Body | None) -> None:
            if self._incoming is transaction:
                self._incoming = None
                if status < 300:
                    self.renegotiated = True
                    self._accept(sender, transaction, request, sdp)
                else:
                    transaction.respond(status)

        self._incoming = transaction
        if request.method == "INVITE":
            transaction.respond(100)
        self._leg.listener.requested(self._leg, MidCallRequest(request.method, offer, (), reply))

    def _accept(
        self, sender: DialogSender, transaction: ServerTransaction, request: Request, sdp: Body | None
    ) -> None:
        target = sender.dialog.target
        sender.dialog.refresh_target(request)
        self.confirm(transaction, request, sdp)
        if sender.dialog.target != target:
            self._leg.listener.changed()

    def _on_ack(self, ack: Request | None) -> None:
        leg = self._leg
        offer, self._offered_in_2xx, self._unacknowledged = self._offered_in_2xx, None, None
        if ack is None:
            leg.lose(causes.NO_ACK)
        else:
            leg.hear()
            answer = session_description(ack.body) if offer else None
            if answer and is_well_formed(answer):
                self.ours, self.theirs = offer, answer
            else:
                answer = None
            leg.listener.acknowledged(leg, answer)
        self._run_queued()

    # Our requests

    def establish(self, response: Response, ack: Ack) -> None:
        """The 2xx to our first INVITE."""
        self.established = self.settled = True
        self._take_2xx(response, ack)

    def offer(self, method: str, offer: Body | None, on_reply: OnReply) -> None:
        """Without an offer, the reply carries one, and `acknowledge` must follow with the answer."""
        if self._closed or self._incoming or self._queued or not (self.established or self.settled):
            on_reply(491, None)
        elif self._outgoing or self._unacknowledged or self._held_ack:
            self._queued = partial(self.offer, method, offer, on_reply)
        else:
            update = not self.established or (method == "UPDATE" and self._allows_update)
            self._send("UPDATE" if update else "INVITE", offer, on_reply)

    def acknowledge(self, answer: Body | None) -> None:
        """An offer in a 2xx cannot be refused, so for want of an answer it gets the one in force."""
        ack, self._held_ack = self._held_ack, None
        if ack:
            if answer:
                self.theirs, self.ours = ack.offer, answer
            ack.send(self.ours)
            self._run_queued()

    def _send(self, method: str, offer: Body | None, on_reply: OnReply, *, judge: bool = True) -> None:
        leg, sender = self._leg, self._leg.sender
        negotiates = method == "INVITE" or offer is not None

        def on_final(response: Response | None, ack: Ack | None = None) -> None:
            if negotiates:
                self._outgoing = False
            if self._closed:
                if ack:
                    ack.send()
            elif response and self.timer.lengthen(response):
                self._send(method, offer, on_reply, judge=judge)
            elif (
                response is None
                or response.status in (408, 481)
                or (not judge and sender.is_undelivered(response))
            ):
                # RFC 3261 §12.2.1.2
                status = 481 if response and response.status == 481 else 408
                if judge:
                    leg.lose(causes.DIALOG_GONE if status == 481 else causes.PEER_LOST)
                on_reply(status, None)
                self._run_queued()
            else:
                leg.hear()
                if response.status < 300:
                    sender.dialog.refresh_target(response)
                    self._take_2xx(response, ack)
                    self._take_sdp(offer, session_description(response.body), on_reply)
                else:
                    on_reply(response.status, None)
                self._run_queued()

        self._outgoing |= negotiates
        contact = sender.contact(sender.dialog.flow)
        headers = [contact, ALLOW, _SUPPORTED, *self.timer.request_headers()]
        if method == "INVITE":
            sender.reinvite(headers, offer, on_final)
        else:
            sender.send(method, headers, offer, on_final)

    def _take_sdp(self, offer: Body | None, sdp: Body | None, on_reply: OnReply) -> None:
        if sdp and not is_well_formed(sdp):
            on_reply(488, None)
            self.acknowledge(None)
            return
        if offer and sdp:
            self.ours, self.theirs, self.renegotiated = offer, sdp, True
        on_reply(200, sdp)

    def _take_2xx(self, response: Response, ack: Ack | None) -> None:
        self.note_methods(response)
        if self.established:
            self.timer.accept(response)
            self.timer.restart(self._refresh, self._expire)
        if ack and ack.offer:
            self._held_ack = ack
            self._leg.endpoint.clock.tidy_after(_LONGEST_HELD_ACK, partial(self._release, ack))
        elif ack:
            ack.send()

    def _release(self, ack: Ack) -> None:
        """The answer is overdue, and a peer that gets no ACK hangs up (RFC 3261 §13.3.1.4)."""
        if self._held_ack is not ack or ack.offer is None:
            return
        if self.ours:
            self.acknowledge(None)
        elif self._leg.is_priority:
            self.acknowledge(placeholder(ack.offer))

    def _run_queued(self) -> None:
        queued, self._queued = self._queued, None
        if queued:
            queued()

    # Refreshes, for the session timer and as probes

    def probe(self, on_reply: Callable[[int], None]) -> bool:
        """Whoever asks judges the outcome. False if it cannot be sent now."""
        if self._closed:
            return False
        if self._may_refresh:
            self._send_refresh(on_reply, judge=False)
        elif self._queued or self._incoming:
            return False
        else:  # next in turn, so that the other end cannot keep it out with offers of its own
            self._queued = lambda: None if self.probe(on_reply) else on_reply(408)
        return True

    @property
    def _may_refresh(self) -> bool:
        busy = self._outgoing or self._incoming or self._unacknowledged or self._held_ack
        return self._allows_update or not self.ours or not busy

    def _send_refresh(self, on_reply: Callable[[int], None], *, judge: bool) -> None:
        before = self.theirs

        def replied(status: int, sdp: Body | None) -> None:
            if status in (405, 501):
                self._allows_update = False
            if offer and before and self.theirs and not self._closed and not same_media(before, self.theirs):
                self._leg.listener.moved(self._leg)
            on_reply(status)

        offer = None if self._allows_update else self.ours
        self._send("INVITE" if offer else "UPDATE", offer, replied, judge=judge)

    def _refresh(self) -> None:
        if self._may_refresh:
            self._send_refresh(self._refreshed, judge=True)
        else:
            self._refreshed(491)

    def _refreshed(self, status: int) -> None:
        if status >= 300 and not self._closed:
            soon = after_glare(self._leg.endpoint.rng)
            self.timer.retry(soon if status == 491 else 20 * SECOND, self._refresh)

    def _expire(self) -> None:
        self._leg.lose(causes.SESSION_EXPIRED)
