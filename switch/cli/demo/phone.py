"""A small SIP user agent. It stands in for an adapter, a PBX or a carrier."""

from collections.abc import Callable
from functools import partial
from random import Random

from msgspec.structs import replace

from switch.calls import causes
from switch.calls.causes import Cause
from switch.calls.legs.callee import CalleeLeg, Invitation
from switch.calls.legs.caller import CallerLeg
from switch.calls.legs.events import CalleeListener, MidCallRequest
from switch.calls.legs.leg import Leg, LegTable
from switch.calls.legs.peer import Peer
from switch.clock import Clock
from switch.sip.digest import Account
from switch.sip.endpoint import Endpoint
from switch.sip.flow import Flow, Network
from switch.sip.message import Body, Request, Response
from switch.sip.sdp import Session, Stream
from switch.sip.uri import escape_user
from switch.sip.writer import Draft


class PhoneCall(CalleeListener[Leg]):
    """One call as the phone sees it, made or received."""

    leg: Leg

    def __init__(self, sdp: Body) -> None:
        self.status = 0  # the final one
        self.over = False
        self._sdp = sdp

    def answer(self) -> None:
        assert isinstance(self.leg, CallerLeg)
        self.leg.answer(self._sdp, lambda: setattr(self, "status", 200))

    def hang_up(self, cause: Cause = causes.CALLER) -> None:
        self.over = True
        self.leg.hang_up(cause)

    def answered(self, sdp: Body | None) -> None:
        self.status = 200
        self.leg.negotiation.acknowledge(self._sdp)

    def failed(self, response: Response | None) -> None:
        self.status, self.over = response.status if response else 408, True

    def requested(self, leg: Leg, request: MidCallRequest) -> None:
        request.reply(200, None if request.method == "INFO" else self._sdp)

    def ended(self, leg: Leg, cause: Cause) -> None:
        self.over = True

    def lost(self, leg: Leg, cause: Cause) -> None:
        self.hang_up(cause)


class Phone:
    def __init__(
        self,
        clock: Clock,
        network: Network,
        rng: Random,
        *,
        switch: Flow,
        domain: str,
        user: str,
        password: str | None,
        rtp_port: int,
    ) -> None:
        self.endpoint = Endpoint(clock, network, rng, self._on_request)
        self.legs = LegTable(self.endpoint, probe_interval=0)
        self.registered = False
        self.last_invite: Request | None = None
        self.on_call: Callable[[PhoneCall], None] = PhoneCall.answer
        self._switch = switch
        self._domain = domain
        self._address = f"<sip:{user}@{domain}>"
        self._peer = Peer(account=Account(user, password) if password else None)
        audio = Stream("audio", rtp_port, "RTP/AVP", ["8"], ["a=rtpmap:8 PCMA/8000"])
        self.sdp = Session.ours(network.own_address(switch)[0], 1, 1, [audio]).to_body()

    def register(self, seconds: int = 3600) -> None:
        endpoint = self.endpoint
        sender = f"{self._address};tag={endpoint.token()}"
        draft = Draft("REGISTER", f"sip:{self._domain}", sender, self._address, endpoint.token(), 1)
        draft.headers = [("Contact", endpoint.contact(self._switch)), ("Expires", str(seconds))]
        endpoint.request(draft, self._switch, partial(self._on_registered, draft, seconds))

    def _on_registered(self, draft: Draft, seconds: int, response: Response | None) -> None:
        account = self._peer.account
        if response and response.status == 200:
            self.registered = seconds > 0
        elif (
            response
            and account
            and draft.cseq == 1
            and (answer := account.answer(response, "REGISTER", draft.target, self.endpoint.token()))
        ):
            retry = replace(draft, cseq=2, headers=[*draft.headers, answer])
            self.endpoint.request(retry, self._switch, partial(self._on_registered, retry, seconds))

    def dial(self, digits: str, *, late_offer: bool = False) -> PhoneCall:
        call, target = PhoneCall(self.sdp), f"sip:{escape_user(digits)}@{self._domain}"
        invitation = Invitation(self._switch, self._peer, target, self._address, f"<{target}>", ())
        call.leg = CalleeLeg(
            self.legs, self.endpoint.token(), invitation, None if late_offer else self.sdp, 70, call
        )
        return call

    def _on_request(self, request: Request) -> None:
        leg = self.legs.by_tag.get((request.call_id, request.to_tag))
        if leg and (sender := leg.sender_for(request)):
            leg.receive(sender, request)
        elif request.to_tag:
            self.endpoint.reply(request, 481)
        elif request.method == "INVITE":
            self.last_invite = request
            call = PhoneCall(self.sdp)
            call.leg = ringing = CallerLeg(self.legs, request, self._peer)
            ringing.listener = call
            ringing.progress(180)
            self.on_call(call)
        else:
            self.endpoint.reply(request, 200)
