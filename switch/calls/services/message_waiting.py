"""The message-waiting lamp (RFC 3842): by subscription, or unasked, as most adapters expect it."""

from typing import NamedTuple

from switch.clock import SECOND
from switch.lines.directory import Directory
from switch.lines.line import Line
from switch.sip.client import OnResponse, ignore
from switch.sip.dialog import Dialog
from switch.sip.endpoint import Endpoint
from switch.sip.grammar import integer, split_value
from switch.sip.message import Body, Request, Response
from switch.sip.uri import is_sips
from switch.sip.writer import Draft

_EVENT = "message-summary"
_LONGEST_SECONDS = 3600


class _Subscription(NamedTuple):
    dialog: Dialog
    event: str
    expires: int
    password_id: str


class MessageWaiting:
    def __init__(self, endpoint: Endpoint, directory: Directory, domain: str) -> None:
        self._endpoint = endpoint
        self._directory = directory
        self._domain = domain
        self._subscriptions: dict[str, _Subscription] = {}  # one for each line, like its registration

    @staticmethod
    def takes(request: Request) -> bool:
        return split_value(request.header("event") or "")[0].lower() == _EVENT

    def subscribe(self, request: Request, line: Line) -> None:
        endpoint, known = self._endpoint, self._subscriptions.get(line.number)
        transaction = endpoint.accept(request)
        if not request.to_tag:
            dialog = Dialog.answering(request, transaction.tag)
        elif known and (known.dialog.call_id, known.dialog.local_tag) == (request.call_id, request.to_tag):
            dialog = known.dialog
            dialog.flow = transaction.flow
        else:
            transaction.respond(481)
            return
        asked = integer(request.header("expires"))
        seconds = _LONGEST_SECONDS if asked is None else min(asked, _LONGEST_SECONDS)
        contact = endpoint.contact(transaction.flow, sips=dialog.uses_sips or is_sips(request.target))
        transaction.respond(200, [("Expires", str(seconds)), ("Contact", contact)])
        self._subscriptions[line.number] = _Subscription(
            dialog, request.headers["event"][0], endpoint.clock.now() + seconds * SECOND, line.password_id
        )
        self.tell_subscriber(line.number)

    def review(self, number: str) -> None:
        """The line has changed. A subscription lasts no longer than the password that made it."""
        subscription = self._subscriptions.get(number)
        line = subscription and self._directory.lines.get(number)
        if subscription and line and subscription.password_id != line.password_id:
            del self._subscriptions[number]
            self._notify(subscription, "terminated;reason=rejected", None, ignore)

    def tell_subscriber(self, number: str) -> None:
        """Every node does this for its own subscriptions, whichever one changed the mailbox."""
        subscription, line = self._subscriptions.get(number), self._directory.lines.get(number)
        if subscription is None or line is None:
            return

        def on_response(response: Response | None) -> None:
            if (response is None or response.status == 481) and self._subscriptions.get(
                number
            ) is subscription:
                del self._subscriptions[number]

        left = (subscription.expires - self._endpoint.clock.now()) // SECOND
        if left <= 0:
            del self._subscriptions[number]
        state = f"active;expires={left}" if left > 0 else "terminated;reason=timeout"
        self._notify(subscription, state, self._summary(line), on_response)

    def _notify(self, subscription: _Subscription, state: str, body: Body | None, then: OnResponse) -> None:
        dialog = subscription.dialog
        headers = [("Event", subscription.event), ("Subscription-State", state)]
        headers.append(("Contact", self._endpoint.contact(dialog.flow, sips=dialog.uses_sips)))
        self._endpoint.request(dialog.request("NOTIFY", headers, body), dialog.flow, then)

    def tell_unasked(self, line: Line) -> None:
        endpoint = self._endpoint
        binding = self._directory.binding_of(line, endpoint.clock.wall())
        subscription = self._subscriptions.get(line.number)
        if binding is None or (subscription and subscription.expires > endpoint.clock.now()):
            return
        address = f"<sip:{line.username}@{self._domain}>"
        headers = [
            ("Event", _EVENT),
            ("Subscription-State", "active"),
            ("Contact", endpoint.contact(binding.flow, sips=is_sips(binding.contact))),
        ]
        sender = f"{address};tag={endpoint.token()}"
        draft = Draft("NOTIFY", binding.contact, sender, address, endpoint.token(), 1, binding.path, headers)
        draft.body = self._summary(line)
        endpoint.request(draft, binding.flow)

    def _summary(self, line: Line) -> Body:
        messages = self._directory.mailbox_of(line)
        new = sum(not each.heard for each in messages)
        text = (
            f"Messages-Waiting: {'yes' if new else 'no'}\r\n"
            f"Message-Account: sip:{line.username}@{self._domain}\r\n"
            f"Voice-Message: {new}/{len(messages) - new}\r\n"
        )
        return Body("application/simple-message-summary", text.encode())
