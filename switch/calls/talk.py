"""An answered call between two parties. All of it is in the store, so another process can carry it on."""

from switch.calls import causes, emergency
from switch.calls.bill import Bill
from switch.calls.causes import Cause
from switch.calls.context import Context
from switch.calls.junction import Junction
from switch.calls.legs.events import OnReply
from switch.calls.legs.leg import Leg
from switch.clock import SECOND, Alarm
from switch.media.path import Deliver, MediaPath, Side
from switch.sip.message import Body
from switch.sip.timing import T2, TIMEOUT
from switch.store import codec

_BYE_REPEATED_WITHIN = T2 + SECOND


class Talk(Junction):
    __slots__ = ("_alive_until", "_context", "_deadline", "_silent", "_unattended", "bill")
    callee: Leg

    def __init__(self, context: Context, caller: Leg, callee: Leg, media: MediaPath, bill: Bill) -> None:
        super().__init__(caller, callee, media)
        self.bill = bill
        self._context = context
        self._deadline = Alarm(context.clock)
        self._silent: Leg | None = None
        self._alive_until: int | None = None  # after a take-over, until the ends have responded
        self._unattended: range | None = None  # when no process was listening for a BYE
        caller.listener = callee.listener = self
        context.live[bill.call] = self
        if context.relay and media.is_anchored:
            context.relay.sessions[bill.call] = self._rescue_audio

    def start(self) -> None:
        self.bill.answer(self._dump(), self.end)
        self._plan_cutoff()

    def resume(self, last_alive: int, delay: int) -> None:
        """Nobody knows what the ends did meanwhile, so time after `last_alive` waits for their word."""
        unheard = {self.caller, self.callee}

        def heard(leg: Leg) -> None:
            unheard.remove(leg)
            if (not unheard or self.bill.is_emergency) and not self.bill.settled:
                self._alive_until = None
                self.changed()
                self.bill.run_meters(self.end)

        self._alive_until = last_alive
        self._unattended = range(last_alive, self._context.clock.now())
        for leg in (self.caller, self.callee):
            leg.heard_at = last_alive
            leg.probe_after(delay, heard)
        self._plan_cutoff()

    def end(self, cause: Cause, until: int | None = None) -> None:
        bill, context = self.bill, self._context
        if bill.settled:
            return
        bill.settle(cause, until if self._alive_until is None else self._alive_until)
        if bill.is_emergency:
            emergency.conclude(context, bill.current, cause)
            if cause is causes.SHUTDOWN:  # the audio does not pass through this process, so they can talk on
                self.forget()
                return
        self.callee.hang_up(causes.for_callee(cause))
        self.caller.hang_up(cause)
        if context.relay and bill.call in context.relay.sessions:
            context.relay.delete(bill.call)
        self._leave()

    def forget(self) -> None:
        """Lets go without a word to either end or to the store: the call is another process's now."""
        self.bill.abandon()
        self.caller.close()
        self.callee.close()
        if self._context.relay:
            self._context.relay.sessions.pop(self.bill.call, None)
        self._leave()

    def changed(self) -> None:
        if self._alive_until is None and not self.bill.settled:
            self.bill.save(self._dump())

    def acknowledged(self, leg: Leg, answer: Body | None) -> None:
        super().acknowledged(leg, answer)
        self._unattended = None
        self._rescue_audio()

    def ended(self, leg: Leg, cause: Cause) -> None:
        gap, now = self._unattended, self._context.clock.now()
        if gap is not None and now - gap.stop <= _BYE_REPEATED_WITHIN:
            # It may be the repeat of one that nobody heard, so the earliest possible time counts.
            self.end(cause, until=max(gap.start, now - TIMEOUT))
        else:
            self.end(cause)

    def lost(self, leg: Leg, cause: Cause) -> None:
        # Audio can outlive signalling, so an emergency call stays up while either end still responds.
        if self.bill.is_emergency and (self._silent in (None, leg) or self._silent.responsive):
            self._silent = leg
        else:
            self.end(cause if self._alive_until is None else causes.SWITCH_FAILURE, until=leg.heard_at)

    def _leave(self) -> None:
        self._deadline.cancel()
        self.media.close()
        del self._context.live[self.bill.call]

    def _dump(self) -> str:
        legs = {"caller": self.caller.dump(), "callee": self.callee.dump()}
        return codec.dump({**legs, "media": self.media.dump(), "clock_step": self.bill.clock_step})

    def _plan_cutoff(self) -> None:
        left, notice = self.bill.time_left, self._context.config.media.warning_seconds * SECOND
        if left is not None and self.media.is_anchored and 0 < notice < left:
            self._deadline.set(left - notice, self._warn)
        elif left is not None:
            self._deadline.set(left, self._cut)

    def _warn(self) -> None:
        self.media.warn()
        self._deadline.set(self.bill.time_left or 0, self._cut)

    def _cut(self) -> None:
        self.end(causes.MAX_DURATION)

    def _rescue_audio(self) -> None:
        """Once the relay has failed, gives each end the other's own address."""
        caller, callee = self.caller, self.callee
        if not caller.negotiation.theirs or not self.media.abandon_relay():
            return

        def offer_to(leg: Leg, on_reply: OnReply) -> Deliver:
            return lambda offer: leg.negotiation.offer("INVITE", offer, on_reply)

        def callee_replied(status: int, answer: Body | None) -> None:
            if status < 300:
                self.media.offer(Side.CALLEE, answer, offer_to(caller, lambda status, answer: self.changed()))

        self.media.offer(Side.CALLER, caller.negotiation.theirs, offer_to(callee, callee_replied))
