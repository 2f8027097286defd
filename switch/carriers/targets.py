"""The addresses of a carrier, and whether each one responds."""

import logging
from collections.abc import Callable
from enum import IntEnum
from functools import partial
from typing import NamedTuple, Protocol

from switch.clock import SECOND, Alarm
from switch.sip.endpoint import Endpoint
from switch.sip.flow import Flow, host_port
from switch.sip.message import Response
from switch.sip.writer import Draft

log = logging.getLogger(__name__)

_PROBE_PATIENCE = 4 * SECOND
_PROBE_WHILE_DOWN = 5 * SECOND
_REMEMBER_FORM = 600 * SECOND


class Form(IntEnum):
    """The ways to send a UDP carrier an emergency INVITE that is too large for one datagram, best first."""

    TCP = 0
    WHOLE = 1
    BARE = 2  # without all that it can do without


class Located(NamedTuple):
    """One result of a name's lookup (RFC 3263). Priority and weight are its SRV record's."""

    host: str
    port: int
    priority: int = 0
    weight: int | None = None


class Resolver(Protocol):
    def locate(
        self, transport: str, name: str, port: int | None, done: Callable[[list[Located]], None]
    ) -> None:
        """With no port, SRV records come first. A failure gives an empty list."""


class Target:
    def __init__(self, endpoint: Endpoint, carrier: str, flow: Flow, located: Located, interval: int) -> None:
        """`interval` is between health checks; 0 for none."""
        self.flow = flow
        self.priority, self.weight = located.priority, located.weight
        self.up = True
        self.is_out_of_date = False  # its certificate is, so it takes only emergency calls
        self._endpoint = endpoint
        self._carrier = carrier
        self._interval = interval
        self._known_at = endpoint.clock.now()
        self._patience = Alarm(endpoint.clock)
        self._probing = False
        self._form, self._form_until = Form.TCP, 0

    @property
    def first_form(self) -> Form:
        return self._form if self._endpoint.clock.now() < self._form_until else Form.TCP

    def comes_last(self, urgent: bool) -> bool:
        """Without health checks, only a call can find that its certificate has been renewed."""
        return not self.up or (self.is_out_of_date and not urgent and self._interval > 0)

    def note_form(self, form: Form) -> None:
        """Using it does not renew it, so a better one is tried again in the end."""
        if form is not self.first_form:
            self._form, self._form_until = form, self._endpoint.clock.now() + _REMEMBER_FORM

    def heard(self) -> None:
        self._note(up=True)

    def silent(self) -> None:
        if self._endpoint.network.despite_dates(self.flow):
            self.doubt()  # it may have been our refusal, and not its silence
        elif self._interval:  # without health checks, nothing would ever bring it back
            self._note(up=False)

    def doubt(self) -> None:
        """Leaves the verdict to a health check, which is now due."""
        self._known_at = self._endpoint.clock.now() - self._interval

    def check(self, domain: str) -> None:
        """Sends an OPTIONS when one is due. Calls that get responses make it needless."""
        endpoint, now = self._endpoint, self._endpoint.clock.now()
        self.is_out_of_date = endpoint.network.despite_dates(self.flow) is not None
        interval = self._interval if self.up else min(self._interval, _PROBE_WHILE_DOWN)
        if not interval or now - self._known_at < interval or self._probing:
            return
        self._known_at, self._probing = now, True
        self._probe(domain, self.flow)

    def _probe(self, domain: str, to: Flow) -> None:
        endpoint = self._endpoint
        uri = f"sip:{host_port(self.flow.host, self.flow.port)}"
        sender = f"<sip:softswitch@{domain}>;tag={endpoint.token()}"
        draft = Draft("OPTIONS", uri, sender, f"<{uri}>", endpoint.token(), 1)
        draft.headers = [("Contact", endpoint.contact(endpoint.front_door or self.flow))]
        flow, draft.routes = endpoint.way_to(to)
        probe = endpoint.request(draft, flow, partial(self._probed, domain, to))
        self._patience.set(_PROBE_PATIENCE, probe.fail)

    def _probed(self, domain: str, flow: Flow, response: Response | None) -> None:
        self._patience.cancel()
        if response is None and (undated := self._endpoint.network.despite_dates(flow)):
            self._probe(domain, undated)
            return
        self._probing = False
        # Many gateways refuse OPTIONS, and a refusal still shows that they are there.
        self._note(up=response is not None and response.status not in (408, 503))

    def _note(self, *, up: bool) -> None:
        if up != self.up:
            address = host_port(self.flow.host, self.flow.port)
            log.warning("carrier %s at %s is %s", self._carrier, address, "back" if up else "down")
        self.up, self._known_at = up, self._endpoint.clock.now()
