"""A call that follows a script: a generator, so that its steps read in order though each has to wait.

A script yields a step, which is a function of one callback. The script resumes with what that callback is
given, unless the call has ended meanwhile. If it returns a cause, the call ends with it.
"""

from abc import abstractmethod
from collections.abc import Callable, Generator
from typing import Any

from switch.calls import causes
from switch.calls.causes import Cause
from switch.calls.charging.session import ChargingSession, Silence
from switch.calls.context import Context
from switch.calls.legs.caller import CallerLeg
from switch.calls.legs.events import LegListener
from switch.calls.legs.leg import Leg
from switch.calls.lifecycle.call import Call
from switch.calls.lifecycle.refusal import refuse
from switch.calls.lifecycle.states import CallState
from switch.lines.line import Line
from switch.store import codec

Resume = Callable[[Any], None]
Step = Callable[[Resume], None]
Script = Generator[Step, Any, Cause | None]


class ScriptedCall(Call, LegListener[Leg]):
    def __init__(
        self,
        context: Context,
        leg: CallerLeg,
        origin: Line | None,
        charging: ChargingSession,
        state: CallState,
    ) -> None:
        """`origin` is None for a call from a carrier."""
        super().__init__(context, charging, state)
        self.leg = leg
        self.origin = origin
        self._script: Script | None = None
        leg.listener = self

    def run(self, script: Script) -> None:
        self._script = script
        self._resume(None)

    def ended(self, leg: Leg, cause: Cause) -> None:
        self.end(cause)

    def lost(self, leg: Leg, cause: Cause) -> None:
        self.end(cause, Silence(leg is self.leg, leg.heard_at, self.context.clock.now()))

    def patience(self, leg: Leg) -> int:
        return self.charging.patience(calling=True)

    def _note_own_answer(self) -> None:
        """The switch itself has answered, so there is one leg to store."""
        self.charging.answer(codec.dump({"caller": self.leg.dump()}), self.end)

    def _resume(self, result: object) -> None:
        if self._script is None:
            return
        try:
            step = self._script.send(result)
        except StopIteration as stop:
            self._script, cause = None, stop.value
        else:
            step(self._resume)
            return
        if cause:
            self.end(cause)

    def _release(self, cause: Cause, until: int | Silence | None) -> None:
        script, self._script = self._script, None
        if cause.end_reason != causes.CALLER.end_reason:
            self.charging.note_setup()
        self.charging.settle(cause, until)
        self._clear(cause)
        if script:
            script.close()
        refuse(self.context, self.leg, self.origin, cause)

    @abstractmethod
    def _clear(self, cause: Cause) -> None:
        """Lets go of all but the caller's leg."""
