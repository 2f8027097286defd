"""Getting an emergency call to a carrier: any carrier, in whatever form it will take the call."""

from functools import partial

from dialplan.destinations import Destination
from switch.calls import causes, emergency
from switch.calls.best_effort import best_effort
from switch.calls.causes import Cause
from switch.calls.legs.callee import Invitation, size_of
from switch.calls.lifecycle.scripted import Resume
from switch.calls.setup.delivery import presentation
from switch.calls.setup.delivery.to_carrier import FAILOVER_AFTER, GIVE_UP_AFTER, CarrierDelivery
from switch.calls.setup.pending import PendingCall
from switch.carriers.pool import Carrier
from switch.carriers.targets import Form, Target
from switch.clock import SECOND
from switch.sip.flow import LARGEST_DATAGRAM, Flow
from switch.sip.message import Body, Response
from switch.sip.sdp import abridged, secure_profile
from switch.store.ledger.calls import Claim

_LOOK_AGAIN = SECOND // 10
# For a carrier whose name is still being looked up: briefly if another could be tried meanwhile.
_LOOKUP_WAIT, _LOOKUP_WAIT_IF_ALONE = 2 * SECOND, 12 * SECOND
_CONNECT_WITHIN = SECOND
_FORM_PATIENCE = 2 * SECOND
_OFFER_REFUSED = (415, 488, 606)
_MOST_REDIRECTS = 4


def await_lookups(
    call: PendingCall, destination: Destination, resume: Resume, since: int | None = None
) -> None:
    pool, now, area = call.context.carriers, call.context.clock.now(), call.area
    since = now if since is None else since
    if all(each.located for each in pool.carriers):
        wait = 0
    elif pool.route(destination, area):
        wait = _LOOKUP_WAIT if pool.awaits_first_choice(destination, area) else 0
    else:
        wait = _LOOKUP_WAIT_IF_ALONE
    if now - since < wait:
        call.callee_timer.set(_LOOK_AGAIN, partial(await_lookups, call, destination, resume, since))
    else:
        resume(None)


class EmergencyDelivery(CarrierDelivery):
    def __init__(self, call: PendingCall, destination: Destination) -> None:
        super().__init__(call, destination)
        self._silent: list[tuple[Carrier, Target]] = []
        self._second_chance = True
        self._redirects: dict[Target, str] = {}

    def next_callee(self) -> list[Claim] | Cause:
        if not self._untried:
            self._untried, self._silent, self._second_chance = self._silent, [], False
        claims = super().next_callee()
        if not isinstance(claims, Cause):
            self._plain = False  # this carrier has refused the caller's encryption
            self._least_form, self._flow, self._was_connected = (
                self._target.first_form,
                self._target.flow,
                False,
            )
            self._form: Form | None = None  # None for an INVITE that is small enough, or on a connection
            self._renewed: Flow | None = None  # so that a connection is made anew only once
        return claims

    def responded(self) -> None:
        self._note_form()
        super().responded()

    def failed(self, response: Response | None) -> None:
        if response is None and self._may_reconnect():
            self._redial()
            return
        # A carrier may know us on UDP only.
        if response is None or (self._form is Form.TCP and response.status == 403):
            self._time_out()
            return
        self._target.heard()
        self._note_form()
        if response.status in _OFFER_REFUSED and not self._plain and secure_profile(self._call.leg.offer):
            self._plain = True
            self._redial()
            return
        if response.status < 400:
            self._follow_redirect(response)
        if self._has_another:
            self.conclude(self._leave_carrier())
        else:
            super().failed(response)

    def gives_up_on_audio(self, cause: Cause) -> bool:
        """The last carrier's answer stands, whatever it is."""
        if not self._has_another:
            return False
        self._call.drop_callees(causes.BAD_ANSWER)
        self._leave_for_now()
        return True

    @property
    def _has_another(self) -> bool:
        return bool(self._untried or self._silent)

    def _may_reconnect(self) -> bool:
        """If the connection was an old one, or the certificate's only fault is its dates by our clock."""
        if undated := self._context.legs.endpoint.network.despite_dates(self._flow):
            self._flow = undated
        elif self._was_connected:
            self._renewed = self._flow
        return self._was_connected or undated is not None

    def _time_out(self) -> None:
        if self._form in (Form.TCP, Form.WHOLE):
            self._least_form = Form(self._form + 1)
            self._redial()
        else:
            self._target.note_form(Form.TCP)
            super()._time_out()

    def _leave_for_now(self) -> None:
        if self._second_chance and self._has_another:  # it was hurried, and may just be slow
            self._silent.append((self._carrier, self._target))
        super()._leave_for_now()

    def _redial(self) -> None:
        self._undial()
        self._responded = False
        self._dial()

    def _note_form(self) -> None:
        if self._form is not None:
            self._target.note_form(self._form)

    def _follow_redirect(self, response: Response) -> None:
        found = []
        for contact in response.addresses("contact")[: _MOST_REDIRECTS - len(self._redirects)]:
            if target := self._carrier.redirected(contact.uri, self._target):
                self._redirects[target] = contact.target.partition("?")[0]
                found.append((self._carrier, target))
        self._untried[:0] = found

    def _dial(self) -> None:
        call = self._call
        call.dial(self._invitation(Form.WHOLE), self._shown, self, plain=self._plain, fit=self._fit)
        with best_effort("the right to call back"):  # now too, in case this process does not see the call end
            # That right overrides the line's settings, so a stranger who claims its number does not get it.
            if call.unverified is None or call.unverified.is_known_here:
                emergency.allow_callback(self._context, call.charging.current)

    def _fit(self, invitation: Invitation, offer: Body | None) -> tuple[Invitation, Body | None]:
        """Only now is the size known: the relay has rewritten the offer."""
        endpoint, self._form = self._context.legs.endpoint, None
        if not self._target.flow.reliable and size_of(endpoint, invitation, offer) > LARGEST_DATAGRAM:
            self._form = max(self._least_form, Form.TCP if self._over_tcp() else Form.WHOLE)
            invitation = self._invitation(self._form)
        if self._form is Form.BARE and offer and size_of(endpoint, invitation, offer) > LARGEST_DATAGRAM:
            offer = abridged(offer)
        flow = invitation.flow
        may_be_stale = flow.reliable and flow == self._flow and flow != self._renewed
        self._was_connected = may_be_stale and endpoint.network.is_connected(flow)
        if self._form is Form.TCP:
            self._alarm.set(_CONNECT_WITHIN, partial(self._check_connection, invitation.flow))
        elif self._form is Form.WHOLE:
            self._alarm.set(_FORM_PATIENCE, self._time_out)
        elif self._was_connected:
            self._alarm.set(_FORM_PATIENCE, self._doubt_connection)
        else:
            self._hurry(0)
        return invitation, offer

    def _hurry(self, waited: int) -> None:
        if self._has_another:
            hurried = FAILOVER_AFTER if self._form is None else _FORM_PATIENCE
            self._alarm.set((hurried if self._second_chance else GIVE_UP_AFTER) - waited, self._time_out)

    def _doubt_connection(self) -> None:
        """A firewall may have forgotten it."""
        self._hurry(_FORM_PATIENCE)
        self._context.legs.endpoint.network.drop_if_silent(self._flow)

    def _check_connection(self, flow: Flow) -> None:
        """The edge proxy does not say whether it has connected, so there only a response counts."""
        endpoint = self._context.legs.endpoint
        if not endpoint.front_door and endpoint.network.is_connected(flow):
            self._alarm.set(_FORM_PATIENCE - _CONNECT_WITHIN, self._time_out)
        else:
            endpoint.network.stop_connecting(flow)  # else the call could arrive twice
            self._time_out()

    def _over_tcp(self) -> Flow | None:
        endpoint, flow = self._context.legs.endpoint, self._target.flow
        if endpoint.front_door:
            return flow._replace(transport="tcp")
        return endpoint.network.flow_to("tcp", flow.host, flow.port)

    def _invitation(self, form: Form) -> Invitation:
        call, context, carrier = self._call, self._context, self._carrier
        invitation = self._present((self._over_tcp() if form is Form.TCP else None) or self._flow)
        invitation = invitation._replace(target=self._redirects.get(self._target, invitation.target))
        if call.unverified:
            invitation = emergency.as_unverified(invitation)
        with best_effort("its location"):
            invitation = emergency.with_location(
                context.country,
                invitation,
                call.origin,
                context.config.sip.domain,
                context.clock.wall(),
                pidf_lo=carrier.config.pidf_lo,
                brief=form is Form.BARE,
                unverified=call.unverified is not None,
            )
        return presentation.by_front_door(invitation, context.legs.endpoint)
