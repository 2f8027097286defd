"""Trying one carrier after another."""

from dialplan.destinations import Destination
from switch.calls import causes
from switch.calls.causes import Cause
from switch.calls.legs.callee import Invitation
from switch.calls.setup.delivery import presentation
from switch.calls.setup.delivery.base import Delivery, NextCallee, Outcome
from switch.calls.setup.delivery.failover import Progress, final_cause
from switch.calls.setup.pending import PendingCall
from switch.carriers.targets import Target
from switch.clock import SECOND
from switch.sip.flow import LARGEST_DATAGRAM, Flow
from switch.sip.message import Response
from switch.sip.sdp import LARGEST_USUAL_OFFER
from switch.store.ledger.calls import Claim

# How long a carrier may stay silent: briefly while there is another to try.
FAILOVER_AFTER = 3 * SECOND
GIVE_UP_AFTER = 10 * SECOND
# After a 100. Finding a mobile can take over 10 s, and the quality targets count 30 s as a failure.
_RINGING_WITHIN = 20 * SECOND


class CarrierDelivery(Delivery):
    _target: Target
    _progress: Progress

    def __init__(self, call: PendingCall, destination: Destination) -> None:
        super().__init__(call, destination)
        self._untried = call.context.carriers.route(destination, call.area)
        self._holds_channel = self._responded = False
        self._exhausted = causes.NO_CARRIER

    def next_callee(self) -> list[Claim] | Cause:
        if not self._untried:
            return self._exhausted
        self._carrier, self._target = self._untried.pop(0)
        self._call.charging.current.carrier = self._carrier.name
        cap = self._carrier.config.channels
        self._holds_channel, self._responded, self._progress = cap is not None, False, Progress.NONE
        return [Claim.carrier("carrier", self._carrier.name, cap)] if cap else []

    def instead_of_ringing(self, has_room: bool) -> Outcome | None:
        return None if has_room else self._leave_carrier()

    def responded(self) -> None:
        self._target.heard()
        if not self._responded:
            self._responded = True
            self._alarm.cancel()
            if self._has_another:
                self._alarm.set(_RINGING_WITHIN, self._leave_for_now)

    def ringing(self, status: int, has_audio: bool) -> None:
        self._progress = self._progress.after(status, has_audio)
        self._alarm.cancel()

    def failed(self, response: Response | None) -> None:
        if response is None:
            self._time_out()
            return
        self._target.heard()
        if cause := final_cause(response, self._progress):
            self.conclude(cause)
        else:
            self._exhausted = causes.rejection(response, causes.NO_CARRIER)
            self.conclude(self._leave_carrier())

    @property
    def _has_another(self) -> bool:
        return bool(self._untried)

    def _time_out(self) -> None:
        sent = max((each.sent_bytes for each in self._call.callees), default=0)
        if sent > (LARGEST_USUAL_OFFER if self._target.flow.reliable else LARGEST_DATAGRAM):
            self._target.doubt()  # the fault may be our message's
        else:
            self._target.silent()
        self._leave_for_now()

    def _leave_for_now(self) -> None:
        self.conclude(self._leave_carrier())

    def _undial(self) -> None:
        self._call.drop_callees(causes.NO_CARRIER.because("no response in time"))

    def _leave_carrier(self) -> NextCallee:
        self._context.counts[f"carrier_failures:{self._carrier.name}"] += 1
        self._undial()
        if self._holds_channel:
            self._call.charging.release("carrier")
        return NextCallee()

    def _dial(self) -> None:
        self._alarm.set(FAILOVER_AFTER if self._has_another else GIVE_UP_AFTER, self._time_out)
        invitation = presentation.by_front_door(self._present(self._target.flow), self._context.legs.endpoint)
        self._call.dial(invitation, self._shown, self)

    def _present(self, flow: Flow) -> Invitation:
        peer, domain = self._context.peer(self._carrier), self._context.config.sip.domain
        return presentation.to_carrier(
            self._shown, self._destination, self._carrier, flow, peer, domain, self._context.country.numbering
        )
