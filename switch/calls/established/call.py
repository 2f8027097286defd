"""An answered call between two parties. All of it is in the store, so another process can take it over."""

from switch.calls import causes, emergency
from switch.calls.causes import Cause
from switch.calls.charging.session import ChargingSession, Silence
from switch.calls.context import Context
from switch.calls.established.supervision import Supervision
from switch.calls.legs.bridge import Bridge
from switch.calls.legs.leg import Leg
from switch.calls.legs.states import LegEvent
from switch.calls.lifecycle.call import Call
from switch.calls.lifecycle.states import CallEvent, CallState
from switch.clock import SECOND
from switch.media.path import MediaPath
from switch.sip.message import Body
from switch.sip.streams import carries_media
from switch.sip.timing import T2, TIMEOUT
from switch.store import codec

_BYE_REPEATED_WITHIN = T2 + SECOND


class EstablishedCall(Call, Bridge):
    callee: Leg

    def __init__(
        self,
        context: Context,
        caller: Leg,
        callee: Leg,
        media: MediaPath,
        charging: ChargingSession,
        state: CallState,
    ) -> None:
        Call.__init__(self, context, charging, state)
        Bridge.__init__(self, caller, callee, media)
        self._supervision: Supervision | None = None
        self._unheard: tuple[Leg, ...] = ()
        self._alive_until: int | None = None  # while it is RECOVERING
        self._unattended: range | None = None  # when no process was listening for a BYE
        caller.listener = callee.listener = self
        if context.relay and media.is_anchored:
            context.relay.sessions[charging.call] = self._rescue_audio

    def start(self) -> None:
        self.charging.answer(self._dump(), self.end)
        self._plan_cutoff()
        self._watch_audio(None)

    def resume(self, last_alive: int, delay: int) -> None:
        """Nobody knows what the ends did meanwhile, so time after `last_alive` waits for their word."""
        self._alive_until, self._unheard = last_alive, (self.caller, self.callee)
        self._unattended = range(last_alive, self.context.clock.now())
        for leg in self._unheard:
            leg.heard_at = last_alive
            leg.probe_after(delay)
            if self.charging.is_priority:
                leg.prioritise()
        self._plan_cutoff()
        self._watch_audio(delay)

    def hand_over(self) -> None:
        """Lets go without a word to either end or to the store: the call is another process's now."""
        if self.advance(CallEvent.HAND_OVER):
            self._leave()
            self.charging.abandon()
            self._let_go()

    def changed(self) -> None:
        if self._supervision:
            self._supervision.note_change()
        if self.state is CallState.ESTABLISHED:
            self.charging.save(self._dump())

    def acknowledged(self, leg: Leg, answer: Body | None) -> None:
        super().acknowledged(leg, answer)
        self._unattended = None
        self._rescue_audio()

    def ended(self, leg: Leg, cause: Cause) -> None:
        gap, now = self._unattended, self.context.clock.now()
        if gap is not None and now - gap.stop <= _BYE_REPEATED_WITHIN:
            # It may be the repeat of one that nobody heard, so the earliest possible time counts.
            self.end(cause, until=max(gap.start, now - TIMEOUT))
        else:
            self.present(leg)
            self.end(cause)

    def lost(self, leg: Leg, cause: Cause) -> None:
        self._supervise().lost(leg, cause)

    def silent(self, leg: Leg) -> None:
        self._supervise().silent(leg)

    def patience(self, leg: Leg) -> int:
        return self.charging.patience(calling=leg is self.caller)

    def present(self, leg: Leg) -> None:
        if self.state is CallState.RECOVERING:
            self._unheard = () if self.charging.is_priority else tuple(set(self._unheard) - {leg})
            if not self._unheard and self.advance(CallEvent.CONFIRM):
                self._alive_until = None
                self.changed()
                self.charging.run_meters(self.end)

    def _pass_answer(self, leg: Leg, answer: Body | None) -> None:
        if carries_media(answer) or leg.negotiation.ours or self.charging.is_priority:
            super()._pass_answer(leg, answer)
        else:
            self.end(causes.BAD_OFFER)

    def _watch_audio(self, first: int | None) -> None:
        if self.media.is_anchored and (self.caller.table.probe_interval or self.charging.is_priority):
            self._supervise().watch_audio(first)

    def _supervise(self) -> Supervision:
        """Most calls with direct audio never need it."""
        if self._supervision is None:
            self._supervision = Supervision(self)
        return self._supervision

    def _release(self, cause: Cause, until: int | Silence | None) -> None:
        charging, context = self.charging, self.context
        if self._alive_until is not None:
            cause = causes.SWITCH_FAILURE if isinstance(until, Silence) else cause
            until = self._alive_until
        charging.settle(cause, until)
        if charging.is_emergency:
            emergency.conclude(context, charging.current, cause)
            if cause is causes.SHUTDOWN:  # the audio does not pass through this process, so they can talk on
                self._let_go()
                return
        self.callee.hang_up(causes.for_callee(cause))
        self.caller.hang_up(cause)
        if context.relay and charging.call in context.relay.sessions:
            context.relay.delete(charging.call)
        self._stop_watching()

    def _let_go(self) -> None:
        self.caller.close(LegEvent.HAND_OVER)
        self.callee.close(LegEvent.HAND_OVER)
        if self.context.relay:
            self.context.relay.sessions.pop(self.charging.call, None)
        self._stop_watching()

    def _stop_watching(self) -> None:
        if self._supervision:
            self._supervision.close()
            self._supervision = None
        self.media.close()

    def _dump(self) -> str:
        parts = {"caller": self.caller.dump(), "callee": self.callee.dump(), "media": self.media.dump()}
        rest = {"clock_step": self.charging.clock_step, "vital": self.charging.is_priority}
        return codec.dump(parts | rest)

    def _plan_cutoff(self) -> None:
        left, notice = self.charging.time_left, self.context.config.media.warning_seconds * SECOND
        if left is not None and self.media.is_anchored and 0 < notice < left:
            self.deadline.set(left - notice, self._warn)
        elif left is not None:
            self.deadline.set(left, self._cut)

    def _warn(self) -> None:
        self.media.warn()
        self.deadline.set(self.charging.time_left or 0, self._cut)

    def _cut(self) -> None:
        self.end(causes.MAX_DURATION)

    def _rescue_audio(self) -> None:
        """Once the relay has failed, gives each end the other's own address."""
        if self.caller.negotiation.theirs and self.media.abandon_relay():
            self.moved(self.caller)
