"""What both kinds of leg do once they have a dialog: take requests, watch the peer, and hang up."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field

from switch.calls.causes import Cause
from switch.calls.legs.dialog_sender import DialogSender
from switch.calls.legs.events import NOBODY, LegListener, MidCallRequest, OnReply
from switch.calls.legs.negotiation import Negotiation
from switch.calls.legs.objections import ALLOW, refusal_of
from switch.calls.legs.peer import Peer
from switch.calls.legs.probe import Probe
from switch.calls.legs.states import TRANSITIONS, LegEvent, LegState
from switch.clock import Alarm
from switch.sip.endpoint import Endpoint
from switch.sip.flow import Flow
from switch.sip.message import Body, Headers, Request, Response
from switch.sip.q850 import reason_header
from switch.sip.server import ServerTransaction
from switch.sip.timing import T2, TIMEOUT
from switch.sip.writer import response_flow

_FACILITY_REJECTED = 29  # Q.850
_OVERDUE_AFTER = 2 * T2


@dataclass(slots=True)
class LegTable:
    """The legs that in-dialog requests can reach, and what all legs share."""

    endpoint: Endpoint
    probe_interval: int
    by_tag: dict[tuple[str, str], "Leg"] = field(default_factory=dict)  # Call-ID and our own tag
    priority: set["Leg"] = field(default_factory=set)  # those of emergency calls and their callbacks

    def has_priority_leg_on(self, flow: Flow) -> bool:
        return any(leg.flow == flow for leg in self.priority)


class Leg(ABC):
    __slots__ = (
        "_awaiting_verdict", "_keys", "_next_probe", "_patience", "_probe", "endpoint", "heard_at", "hung_up",
        "listener", "negotiation", "peer", "responsive", "sender", "state", "table",
    )  # fmt: skip
    sender: DialogSender  # not yet in CALLING

    def __init__(self, table: LegTable, peer: Peer, hung_up: Cause, state: LegState) -> None:
        self.hung_up = hung_up
        self.table = table
        self.endpoint = table.endpoint
        self.peer = peer
        self.state = state
        self.listener: LegListener[Leg] = NOBODY
        self.hear()
        self.negotiation = Negotiation(self)
        self._next_probe = Alarm(self.endpoint.clock)
        self._probe: Probe | None = None
        self._patience = 0
        self._awaiting_verdict: tuple[Callable[[bool], None], ...] = ()
        self._keys: tuple[tuple[str, str], ...] = ()

    @abstractmethod
    def sender_for(self, request: Request) -> DialogSender | None:
        """The dialog that a request belongs to, if it is one of this leg's."""

    @abstractmethod
    def _abandon(self, cause: Cause) -> None:
        """Cancels or refuses the INVITE of a leg that has just been closed."""

    def advance(self, event: LegEvent) -> bool:
        """False if the event does not apply in this state."""
        following = TRANSITIONS[self.state].get(event)
        self.state = following or self.state
        return following is not None

    @property
    def flow(self) -> Flow:
        return self.sender.dialog.flow

    @property
    def is_priority(self) -> bool:
        return self in self.table.priority

    def prioritise(self) -> None:
        """It is part of an emergency call, or of its callback."""
        if self.state is not LegState.TERMINATED:
            self.table.priority.add(self)

    def trusts(self, sender: DialogSender, host: str) -> bool:
        sender.follow_registration()
        peer, hop, door = sender.peer, sender.dialog.flow.host, self.endpoint.front_door
        if host == peer.host or (host == hop and not (peer.host and door and hop == door.host)):
            return True
        return peer.owns_host is not None and (
            peer.owns_host(host) or (not peer.host and host == sender.flow().host)
        )

    def receive(self, sender: DialogSender, request: Request) -> None:
        dialog = sender.dialog
        # A BYE counts even out of order: ignoring one would go on charging.
        if request.cseq < dialog.remote_cseq and request.method != "BYE":
            self.endpoint.reply(request, 500)
            return
        dialog.remote_cseq = max(request.cseq, dialog.remote_cseq)
        self.hear()
        if self._probe:
            self._probe.has_had_request = True
        if self.peer.line or request.flow.reliable:
            self._follow_peer(sender, request)
        if request.method in ("INVITE", "UPDATE"):
            self.negotiation.receive(sender, request)
            return
        transaction = self.endpoint.accept(request)
        match request.method:
            case "BYE":
                transaction.respond(200)
                self._receive_bye(sender, request)
            case "INFO":
                self._receive_info(transaction, request)
            case "PRACK":
                self._receive_prack(transaction, request)
            case "OPTIONS":
                transaction.respond(200, [ALLOW])
            case "REFER":
                transaction.respond(403, [reason_header(_FACILITY_REJECTED, "call transfer is not offered")])
            case _:
                transaction.respond(refusal_of(request.method), [ALLOW])

    def send_info(self, body: Body | None, headers: Headers, on_reply: OnReply) -> None:
        if self.state in (LegState.CALLING, LegState.TERMINATED):
            on_reply(480, None)
            return

        def on_final(response: Response | None) -> None:
            # Some devices answer an INFO that they dislike with 481 or not at all, so it proves no death.
            on_reply(response.status if response else 408, response.body if response else None)

        self.sender.send("INFO", headers, body, on_final)

    def hang_up(self, cause: Cause) -> None:
        if self.close(LegEvent.BYE):
            self.sender.send("BYE", cause.headers)
        elif self.close(LegEvent.ABANDON):
            self._abandon(cause)

    def close(self, event: LegEvent) -> bool:
        """Forgets the leg without a word to its peer, if the event applies."""
        if not self.advance(event):
            return False
        self.listener = NOBODY
        self._next_probe.cancel()
        if self._probe:
            self._probe.stop()
            self._probe, self._awaiting_verdict = None, ()
        self.negotiation.close()
        self.table.priority.discard(self)
        for key in self._keys:
            del self.table.by_tag[key]
        self._keys = ()
        return True

    def hear(self) -> None:
        self.heard_at = self.endpoint.clock.now()
        self.responsive = True

    def lose(self, cause: Cause) -> None:
        if self.state in (LegState.CONFIRMED, LegState.CLOSING):
            self.listener.lost(self, cause)

    def dump(self) -> dict[str, object]:
        sender = self.sender
        peer, registered = sender.peer, sender.registered
        return {
            "party": peer.party,
            "host": peer.host,
            "dialog": sender.dialog,
            "registered_until": registered and registered.expires,
            "negotiation": self.negotiation.dump(),
        }

    def check(self, patience: int, then: Callable[[bool], None]) -> None:
        """Asks whether the peer is there, or joins the probe that is under way."""
        if self.state is not LegState.CONFIRMED:
            then(False)
            return
        self._awaiting_verdict += (then,)
        if self._probe:
            self._probe.extend(patience)
        else:
            self._probe = Probe(self.sender, self.negotiation, patience, self._take_verdict)

    @property
    def is_overdue(self) -> bool:
        """It has left a probe unanswered for longer than a few lost packets explain."""
        probe, now = self._probe, self.endpoint.clock.now()
        return probe is not None and self.heard_at <= probe.since <= now - _OVERDUE_AFTER

    def probe_after(self, delay: int) -> None:
        """Even where probes are switched off. A device gets a while to make its connection again."""

        def probe() -> None:
            self._plan_probe()
            self.check(TIMEOUT, self._report)

        self._next_probe.set(delay, probe)

    def _follow_peer(self, sender: DialogSender, request: Request) -> None:
        flow, host = response_flow(request), "" if request.source == request.flow else request.source.host
        if (flow, host) != (sender.dialog.flow, sender.peer.host):
            sender.dialog.flow, sender.peer = flow, sender.peer._replace(host=host)
            self.listener.changed()

    def _listen_on(self, call_id: str, tag: str) -> None:
        key = call_id, tag
        self._keys += (key,)
        self.table.by_tag[key] = self

    def _confirm(self) -> None:
        self.advance(LegEvent.ANSWER)
        self.hear()
        self._plan_probe()

    def _plan_probe(self) -> None:
        if self.table.probe_interval:
            self._next_probe.set(self.table.probe_interval, self._probe_now)

    def _probe_now(self) -> None:
        self._plan_probe()  # whenever it is answered, so that the two legs of a call stay in step
        if self._probe is None:
            self._patience = self._patience or self.listener.patience(self)
            self._probe = Probe(self.sender, self.negotiation, self._patience, self._take_verdict)
            self._awaiting_verdict = (self._report,)

    def _take_verdict(self, alive: bool) -> None:
        assert self._probe
        heard_meanwhile = self.heard_at > self._probe.since
        waiting, self._awaiting_verdict, self._probe = self._awaiting_verdict, (), None
        if alive:
            self.hear()
        self.responsive = alive or heard_meanwhile
        for then in waiting:
            then(self.responsive)

    def _report(self, alive: bool) -> None:
        if alive:
            self.listener.present(self)
        else:
            self.listener.silent(self)

    def _receive_bye(self, sender: DialogSender, request: Request) -> None:
        listener, cause = self.listener, self.hung_up.as_stated_in(request)
        if not self.close(LegEvent.BYE):  # in an early dialog, the INVITE is still open
            self.hang_up(cause)
        listener.ended(self, cause)

    def _receive_info(self, transaction: ServerTransaction, request: Request) -> None:
        package = [("Info-Package", name) for name in request.headers.get("info-package", ())]

        def reply(status: int, body: Body | None) -> None:
            transaction.respond(status, (), body)

        self.listener.requested(self, MidCallRequest("INFO", request.body, package, reply))

    def _receive_prack(self, transaction: ServerTransaction, request: Request) -> None:
        transaction.respond(481)
