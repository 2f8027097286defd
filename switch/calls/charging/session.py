"""A call's attempts in the ledger: admitted, answered and settled."""

import logging
import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from decimal import Decimal
from functools import partial
from typing import NamedTuple

from dialplan.destinations import CallClass
from rating.tariffs import NoPriceError, Tariffs
from switch.calls import causes
from switch.calls.best_effort import best_effort
from switch.calls.causes import Cause
from switch.calls.charging.attempt import UNKNOWN, Attempt, Direction
from switch.calls.charging.meter import LiveMeter, terms_of
from switch.calls.context import Context
from switch.calls.routing.identity import Caller
from switch.calls.routing.router import Route
from switch.clock import SECOND, to_datetime
from switch.lines.line import Line
from switch.sip.message import Request
from switch.sip.timing import TIMEOUT
from switch.store.ledger.calls import Claim, Outcome, Terms

log = logging.getLogger(__name__)

_LONGEST_DIALLED = 64
_READING_ERROR = 50
_TIMERS_LATENESS = 100  # which must not buy another second
# A subscriber whose adapter has lost power pays for this time, so it is shorter than SIP's usual.
_PAYERS_PATIENCE = 15 * SECOND
_UNPRINTABLE = re.compile(r"[^ -~]")


def _costs_money(attempt: Attempt) -> bool:
    return attempt.quote is not None and not attempt.quote.is_free


def requote(attempt: Attempt, tariffs: Tariffs, wall: int) -> None:
    """The edition and band in force at the answer price the call. With no price by then, the quote stands."""
    with suppress(NoPriceError):
        if attempt.green_price:
            attempt.quote = tariffs.hosted_green_quote(
                attempt.plan, Decimal(attempt.green_price), to_datetime(wall)
            )
        elif attempt.destination and attempt.direction != Direction.INCOMING:
            attempt.quote = tariffs.quote(attempt.plan, attempt.destination, to_datetime(wall))


class Silence(NamedTuple):
    """One end has been given up."""

    calling: bool  # which one
    last_heard: int
    far_leg_up: int  # until when the other end is known to have been in the call


class ChargingSession:
    __slots__ = (
        "_context", "_invite", "_meters", "_wall_offset", "answered_at", "attempts", "call", "is_priority",
    )  # fmt: skip

    def __init__(self, context: Context, invite: Request | None) -> None:
        self.call = context.legs.endpoint.rng.randbytes(16).hex()
        self.attempts: list[Attempt] = []
        self.is_priority = False  # an emergency call, or its callback: it stays up while either end responds
        self._context = context
        self._invite = invite
        # One reading of the wall clock: if it is stepped, the call's times still agree with each other.
        self._wall_offset = context.clock.wall() - context.clock.now()
        self.answered_at: int | None = None  # by the monotonic clock
        self._meters: dict[str, LiveMeter] = {}

    @classmethod
    def resume(cls, context: Context, attempts: list[Attempt], clock_step: int) -> "ChargingSession":
        """From the store, where another process left it."""
        charging = cls(context, None)
        charging._wall_offset -= clock_step
        charging.call, charging.attempts = attempts[0].call, attempts
        charging.is_priority = charging.is_emergency
        answered_at = max(each.answered_at or 0 for each in attempts)
        if answered_at:
            charging.answered_at = answered_at - charging._wall_offset
            for attempt in attempts:
                attempt.answered_at = answered_at
                requote(attempt, context.router.tariffs, answered_at)
        charging.trace()
        return charging

    @property
    def is_emergency(self) -> bool:
        return (
            self.attempts[0].call_class == CallClass.EMERGENCY
            and self.attempts[0].direction == Direction.OUTGOING
        )

    @property
    def clock_step(self) -> int:
        """How far the wall clock is ahead of the one that this call's times are by."""
        step = self._context.clock.wall() - self._context.clock.now() - self._wall_offset
        return step if abs(step) > _READING_ERROR else 0

    @property
    def time_left(self) -> int | None:
        cutoff = self.cutoff
        return cutoff and max(0, (self.answered_at or 0) + cutoff - self._context.clock.now())

    def trace(self) -> None:
        """Has the call followed, if it or one of its lines is being traced."""
        if self._context.tracer.wanted:
            dialogs = [
                identifier
                for each in self.attempts
                for identifier in (each.sip_call_id_in, each.sip_call_id_out)
            ]
            parties = [number for each in self.attempts for number in (each.line, each.callee_line)]
            self._context.tracer.consider(self.call, parties, dialogs, self._invite)

    @property
    def current(self) -> Attempt:
        return self.attempts[-1]

    @property
    def is_free(self) -> bool:
        return not any(map(_costs_money, self.attempts))

    def is_paid_from(self, *, calling: bool) -> bool:
        """Whether the device at that end runs up a charge by staying silent."""
        return any(map(_costs_money, self._in_the_hands_of(calling)))

    def patience(self, *, calling: bool) -> int:
        """How long that end may take over a probe."""
        return _PAYERS_PATIENCE if self.is_paid_from(calling=calling) else TIMEOUT

    @property
    def cutoff(self) -> int | None:
        """How long the call may last: the shortest limit of any line that pays for a part of it."""
        limits = [each.max_seconds for each in self.attempts if each.max_seconds]
        return min(limits) * SECOND if limits else None

    def open(
        self, direction: Direction, line: Line | None, caller: Caller, dialled: str, route: Route
    ) -> Attempt:
        assert self._invite
        identifier = self._context.legs.endpoint.rng.randbytes(16).hex() if self.attempts else self.call
        destination, now = route.destination, self._context.clock.now() + self._wall_offset
        printable = _UNPRINTABLE.sub("?", dialled[:_LONGEST_DIALLED])
        attempt = Attempt(
            id=identifier,
            call=self.call,
            direction=direction,
            line=line.number if line else "",
            plan=line.plan_at(to_datetime(now), self._context.country) if line else "",
            caller=caller.number,
            withheld=caller.withheld,
            dialled=printable,
            call_class=destination.call_class if destination else UNKNOWN,
            destination=destination,
            max_seconds=route.max_seconds,
            started_at=now,
            sip_call_id_in=self._invite.call_id,
            callee_line=route.callee.number if route.callee else "",
            green_price=str(route.green.price) if route.green and direction is Direction.INCOMING else "",
            quote=route.quote,
        )
        self.attempts.append(attempt)
        for party in (line, route.callee):
            if party and party.ends_at:
                self._context.forced_releases.expect_end(party)
        self.trace()
        if log.isEnabledFor(logging.DEBUG):
            keys = {"call": self.call, "line": attempt.line, "sip_call_id": attempt.sip_call_id_in}
            log.debug("%s %s call began", direction, attempt.call_class, extra=keys)
        return attempt

    def admit(self, claims: Sequence[Claim], then: Callable[[Claim | Cause | None], None]) -> None:
        """`then` gets the first claim that did not fit, or STORE_DOWN if the store cannot be asked."""
        attempt = self.current
        self._context.ledger.admit(attempt.id, attempt.dump(), claims, then, partial(then, causes.STORE_DOWN))

    def enter(self, claims: Sequence[Claim]) -> None:
        """Counts the claims whatever their limits, and waits for nothing."""
        self._context.ledger.enter(self.current.id, self.current.dump(), claims)

    def release(self, role: str) -> None:
        self._context.ledger.release(self.current.id, role)

    def note_outgoing_leg(self, sip_call_id: str) -> None:
        self.current.sip_call_id_out = sip_call_id
        if self._context.tracer.wanted:
            with best_effort("its trace"):
                self.trace()

    def note_setup(self) -> None:
        """The caller now hears ringing, a refusal or the answer."""
        wall = self._context.clock.now() + self._wall_offset
        for attempt in self.attempts:
            if attempt.setup_ms is None:
                attempt.setup_ms = wall - attempt.started_at

    def answer(self, state: str, on_spent: Callable[[Cause, int], None]) -> None:
        """`state` is what another process needs to take the call over, or to end it."""
        self.note_setup()
        context, self._invite = self._context, None
        self.answered_at = context.clock.now()
        for attempt in self.attempts:
            attempt.answered_at = self.answered_at + self._wall_offset
            if self.is_emergency:
                with best_effort("its price"):
                    self._price_at(attempt, attempt.answered_at)
            else:
                self._price_at(attempt, attempt.answered_at)
            metered = self._meter(attempt, on_spent)
            context.ledger.answer(
                attempt.id, attempt.dump(), state if attempt.id == self.call else "", metered
            )

    def save(self, state: str) -> None:
        for attempt in self.attempts:
            self._context.ledger.save(attempt.id, state if attempt.id == self.call else "")

    def run_meters(self, on_spent: Callable[[Cause, int], None]) -> None:
        for attempt in self.attempts:
            self._meter(attempt, on_spent)

    def abandon(self) -> None:
        while self._meters:
            self._meters.popitem()[1].stop()
        self._context.tracer.finish(self.call)

    def settle(self, cause: Cause, ended: int | Silence | None = None) -> None:
        """`ended` is for a call that is charged to an earlier moment than now."""
        for attempt in self.attempts:
            if_cut, until = None, self._paid_until(attempt, ended) if isinstance(ended, Silence) else ended
            if meter := self._meters.pop(attempt.id, None):
                meter.stop()
                if meter.asking_since is not None and (until is None or meter.asking_since < until):
                    if_cut = self._outcome(attempt, causes.SPENDING_LIMIT, meter.asking_since)
            terms = terms_of(self._context, attempt)
            self._context.ledger.settle(self._outcome(attempt, cause, until), terms, if_cut)
            if log.isEnabledFor(logging.DEBUG):
                keys = {
                    "call": self.call,
                    "line": attempt.line,
                    "carrier": attempt.carrier,
                    "end_reason": cause.end_reason,
                }
                log.debug(
                    "%s %s call ended: %s", attempt.direction, attempt.call_class, cause.text, extra=keys
                )
        self._context.tracer.finish(self.call)

    def _paid_until(self, attempt: Attempt, silence: Silence) -> int:
        """A payer gains nothing by its own silence, and loses nothing by anybody else's."""
        is_own = any(each is attempt for each in self._in_the_hands_of(silence.calling))
        if not is_own:
            return silence.last_heard
        late = (silence.far_leg_up - (self.answered_at or 0)) % SECOND
        return silence.far_leg_up - (late if late <= _TIMERS_LATENESS else 0)

    def _in_the_hands_of(self, calling: bool) -> list[Attempt]:
        """A line's device counts for the legs that its call is forwarded on too: both lines may be one's."""
        if not calling:
            return [self.current] if self.current.green_price else []
        if self.attempts[0].direction != Direction.OUTGOING:
            return []
        return [each for each in self.attempts if each.direction != Direction.INCOMING]

    def _price_at(self, attempt: Attempt, answered_at: int) -> None:
        if line := self._context.directory.lines.get(attempt.line):
            attempt.plan = line.plan_at(to_datetime(answered_at), self._context.country)
        requote(attempt, self._context.router.tariffs, answered_at)

    def _meter(self, attempt: Attempt, on_spent: Callable[[Cause, int], None]) -> Terms | None:
        terms = terms_of(self._context, attempt)
        if self.answered_at is None or terms is None or not terms.need_metering:
            return None
        cause = causes.out_of_credit(own_call=attempt.direction == Direction.OUTGOING)
        self._meters[attempt.id] = LiveMeter(
            self._context, attempt, terms, self.answered_at, partial(on_spent, cause)
        )
        return terms

    def _outcome(self, attempt: Attempt, cause: Cause, until: int | None) -> Outcome:
        ended, talk = self._context.clock.now(), 0
        if self.answered_at is None and until is not None:
            ended = max(until, attempt.started_at - self._wall_offset)
        if self.answered_at is not None:
            talk = max(1, ended - self.answered_at) if until is None else max(0, until - self.answered_at)
            talk = min(talk, self.cutoff or talk)  # a late timer must not buy another billing unit
            ended = self.answered_at + talk
        return attempt.outcome(cause, ended + self._wall_offset, talk, self._context.router.tariffs.decimals)
