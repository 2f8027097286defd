"""Ringing a line, or following its forwarding."""

from switch.calls import causes
from switch.calls.causes import Cause
from switch.calls.routing.router import Route
from switch.calls.routing.terminating import Divert, TerminatingServices
from switch.calls.setup.delivery import presentation
from switch.calls.setup.delivery.base import Delivery, Forwarded, Outcome, Voicemail
from switch.calls.setup.pending import PendingCall
from switch.clock import SECOND
from switch.config.addresses import DEFAULT_PORTS
from switch.lines.directory import Binding
from switch.sip.flow import Flow
from switch.sip.message import Response
from switch.sip.uri import parse_uri
from switch.store.ledger.calls import Claim

# For a device that sends not even a 100, when there is somewhere else to send the call.
_UNREACHABLE_AFTER = 4 * SECOND


class LineDelivery(Delivery):
    def __init__(self, call: PendingCall, route: Route) -> None:
        assert route.destination and route.callee
        super().__init__(call, route.destination)
        context, attempt = self._context, call.charging.current
        self._line, self._number = route.callee, route.rings
        self._services = services = TerminatingServices(
            context.directory, context.config.services, self._line, context.clock.wall(), attempt.carrier
        )
        self._rings_until: int | None = None
        if services.is_callback and not attempt.green_price:
            call.prioritise()
        self._instead = services.refusal(withheld=self._shown.withheld) or services.at_once()

    def next_callee(self) -> list[Claim]:
        # The emergency call itself may still hold a channel, though the device has lost it.
        channels = self._line.channels + self._services.is_callback
        return [] if self._instead else [Claim.channel("callee", self._line.number, channels)]

    def instead_of_ringing(self, has_room: bool) -> Outcome | None:
        instead = self._instead if has_room else self._services.when_busy() or causes.BUSY
        return instead and self._outcome(instead)

    def responded(self) -> None:
        self._alarm.cancel()
        if self._rings_until is not None and (divert := self._services.when_unanswered()):
            self._alarm.set(
                max(0, self._rings_until - self._context.clock.now()), lambda: self._follow(divert)
            )

    def ringing(self, status: int, has_audio: bool) -> None:
        self.responded()

    def failed(self, response: Response | None) -> None:
        services = self._services
        if response is None:
            self._follow(services.when_silent() or causes.NO_RESPONSE)
        elif (
            response.status < 400
            and (contacts := response.addresses("contact"))
            and not services.is_callback
            and services.has_same_password
        ):
            # The adapter's own forwarding. Only the number counts: its host could be anybody's.
            self._follow(Divert("deflection", contacts[0].uri.subscriber))
        elif response.status in (486, 600, 603):
            self._follow(services.when_busy() or causes.rejection(response, causes.BUSY))
        elif response.status in (408, 480):
            self._follow(services.when_unanswered() or causes.NO_ANSWER.as_stated_in(response))
        elif 500 <= response.status < 600:
            self._follow(services.when_silent() or causes.OUT_OF_SERVICE.as_stated_in(response))
        else:
            self.conclude(causes.rejection(response, causes.OUT_OF_SERVICE))

    def _contact(self) -> Binding | Flow | None:
        network, binding = self._context.legs.endpoint.network, self._services.binding
        if source := self._line.source:
            return network.flow_to(*source)
        if binding and binding.flow.reliable and not network.is_connected(binding.flow):
            # Its connection has closed, but a device that is not behind a NAT listens at its Contact.
            uri, flow = parse_uri(binding.contact), binding.flow
            if uri.host == flow.host:
                return binding._replace(flow=flow._replace(port=uri.port or DEFAULT_PORTS[flow.transport]))
        return binding

    def _dial(self) -> None:
        line, context, contact = self._line, self._context, self._contact()
        if contact is None:
            self.failed(None)
            return
        caller = self._shown._replace(withheld=True) if line.hide_caller_id else self._shown
        ringing = line.no_answer_seconds * SECOND
        self._rings_until = context.clock.now() + ringing
        if divert := self._services.when_silent():
            self._alarm.set(min(ringing, _UNREACHABLE_AFTER), lambda: self._follow(divert))
        domain = context.config.sip.domain
        invitation = presentation.to_line(caller, line, self._number, contact, context.peer(line), domain)
        if line.source:
            invitation = presentation.by_front_door(invitation, context.legs.endpoint)
        self._call.dial(invitation, caller, self)

    def _follow(self, instead: Divert | Cause) -> None:
        self.conclude(self._outcome(instead))

    def _outcome(self, instead: Divert | Cause) -> Outcome:
        if isinstance(instead, Cause):
            return instead
        self._call.charging.release("callee")
        if instead.target is None:
            hidden = self._shown.withheld or self._line.hide_caller_id
            return Voicemail(self._line, "" if hidden else self._shown.number)
        return Forwarded(self._line, self._services.diversion(self._number, instead.reason), instead.target)
