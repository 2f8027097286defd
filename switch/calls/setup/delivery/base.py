"""A way of reaching the called party. It names the callees in turn, rings each, and says what came of it."""

from abc import abstractmethod
from collections.abc import Callable
from typing import NamedTuple

from dialplan.destinations import Destination
from switch.calls.causes import Cause
from switch.calls.routing.identity import Diversion
from switch.calls.setup.dial_attempt import DialAttempt, DialListener
from switch.calls.setup.pending import PendingCall
from switch.lines.line import Line
from switch.store.ledger.calls import Claim


class NextCallee:
    """This one has failed, and another may do better."""


class Forwarded(NamedTuple):
    line: Line  # which forwards the call, and pays for that
    diversion: Diversion
    target: str


class Voicemail(NamedTuple):
    line: Line
    caller: str  # empty if it is withheld


Outcome = DialAttempt | NextCallee | Forwarded | Voicemail | Cause  # the attempt is the one that was answered


class Delivery(DialListener):
    def __init__(self, call: PendingCall, destination: Destination) -> None:
        self._call = call
        self._context = call.context
        self._destination = destination
        overridden = call.is_emergency or call.context.config.network.is_critical(destination.number)
        self._shown = call.caller._replace(withheld=False) if overridden else call.caller
        self._alarm = call.callee_timer
        self._report: Callable[[Outcome], None] | None = None

    @abstractmethod
    def next_callee(self) -> list[Claim] | Cause:
        """What it needs of the store. Or, with nobody left to try, why the call ends."""

    @abstractmethod
    def instead_of_ringing(self, has_room: bool) -> Outcome | None: ...

    @abstractmethod
    def _dial(self) -> None: ...

    def ring(self, report: Callable[[Outcome], None]) -> None:
        self._report = report
        self._dial()

    def answered(self) -> None:
        self.responded()
        self._alarm.cancel()

    def gives_up_on_audio(self, cause: Cause) -> bool:
        if self._call.charging.is_priority:
            return False
        self.conclude(cause)
        return True

    def conclude(self, outcome: Outcome) -> None:
        report, self._report = self._report, None
        if report:
            report(outcome)
