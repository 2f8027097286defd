"""One check that the peer of a dialog is still in the call."""

from collections.abc import Callable

from switch.calls.legs.dialog_sender import DialogSender
from switch.calls.legs.negotiation import Negotiation
from switch.clock import Alarm
from switch.sip.message import Response
from switch.sip.timing import T2

_NO_DIALOG, _TIMED_OUT = 481, 408


class Probe:
    """By OPTIONS, which disturbs nothing. A peer that has never answered one gets a session refresh too."""

    __slots__ = (
        "_alarm", "_deadline", "_flow", "_negotiation", "_on_verdict", "_options_out", "_refresh_out",
        "_sender", "has_had_request", "since",
    )  # fmt: skip

    def __init__(
        self,
        sender: DialogSender,
        negotiation: Negotiation,
        patience: int,
        on_verdict: Callable[[bool], None],
    ) -> None:
        clock = sender.endpoint.clock
        self.since = clock.now()
        self.has_had_request = False
        self._sender = sender
        self._negotiation = negotiation
        self._on_verdict: Callable[[bool], None] | None = on_verdict
        self._deadline = self.since + patience
        self._alarm = Alarm(clock)
        self._options_out = self._refresh_out = False
        self._ask(patience, refresh=patience <= T2)
        self._flow = sender.dialog.flow

    def extend(self, patience: int) -> None:
        self._deadline = max(self._deadline, self._sender.endpoint.clock.now() + patience)

    def stop(self) -> None:
        self._alarm.cancel()
        self._on_verdict = None

    def _ask(self, left: int, *, refresh: bool) -> None:
        sender = self._sender
        answers_options = sender.answers_options
        self._alarm.set(left if left < T2 else T2, self._press)
        if answers_options is not False and not self._options_out:
            self._options_out = True
            sender.send("OPTIONS", on_final=self._options_answered)
        if (answers_options is False or (refresh and not answers_options)) and not self._refresh_out:
            self._refresh_out = self._negotiation.probe(self._refresh_answered)

    def _press(self) -> None:
        now, waits_for_us = self._sender.endpoint.clock.now(), self._negotiation.keeps_peer_waiting
        if waits_for_us and not self._sender.answers_options and not self.has_had_request:
            self.extend(3 * T2)  # it cannot be asked until it has had our answer
        if now >= self._deadline:
            self._conclude(False)
            return
        self._sender.follow_registration()
        if (flow := self._sender.dialog.flow) != self._flow:
            self._flow, self._options_out, self._refresh_out = flow, False, False
        self._ask(self._deadline - now, refresh=True)

    def _options_answered(self, response: Response | None) -> None:
        sender = self._sender
        if response is None or sender.is_undelivered(response):
            self._options_out = False  # a device gets a while to make its connection again
        elif response.status not in (_NO_DIALOG, _TIMED_OUT):
            sender.answers_options = True
            self._conclude(True)
        elif sender.answers_options:
            self._conclude(False)
        elif self._on_verdict:  # some say this to any OPTIONS in a call
            now = sender.endpoint.clock.now()
            if response.status == _NO_DIALOG:
                self._deadline = min(self._deadline, now + T2)
            self._ask(self._deadline - now, refresh=True)

    def _refresh_answered(self, status: int) -> None:
        if status == _TIMED_OUT:
            self._refresh_out = False
            return
        if status != _NO_DIALOG and not self._sender.answers_options:
            self._sender.answers_options = False
        self._conclude(status != _NO_DIALOG)

    def _conclude(self, alive: bool) -> None:
        on_verdict = self._on_verdict
        self.stop()
        if on_verdict:
            on_verdict(alive)
