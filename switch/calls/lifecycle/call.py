"""A live call, in whichever phase. When it passes to the next, that phase's object takes its place."""

from abc import ABC, abstractmethod

from switch.calls.causes import Cause
from switch.calls.charging.session import ChargingSession, Silence
from switch.calls.context import Context
from switch.calls.lifecycle.states import TRANSITIONS, CallEvent, CallState
from switch.clock import Alarm


class Call(ABC):
    def __init__(self, context: Context, charging: ChargingSession, state: CallState) -> None:
        self.context = context
        self.charging = charging
        self.state = state
        self.deadline = Alarm(context.clock)  # of the ringing, the service or the conversation
        context.live[charging.call] = self

    @property
    def lines(self) -> list[str]:
        """Those whose suspension ends the call."""
        if self.charging.is_priority:
            return []
        return [number for each in self.charging.attempts for number in (each.line, each.callee_line)]

    @property
    def is_over(self) -> bool:
        return not TRANSITIONS[self.state]

    def advance(self, event: CallEvent) -> bool:
        """False if the event does not apply in this state."""
        following = TRANSITIONS[self.state].get(event)
        self.state = following or self.state
        return following is not None

    def end(self, cause: Cause, until: int | Silence | None = None) -> None:
        """`until` is for a call that is charged to an earlier moment than now."""
        if self.advance(CallEvent.RELEASE):
            self._leave()
            self._release(cause, until)

    def _leave(self) -> None:
        self.deadline.cancel()
        del self.context.live[self.charging.call]

    @abstractmethod
    def _release(self, cause: Cause, until: int | Silence | None) -> None:
        """Settles the call, and hangs up its legs."""
