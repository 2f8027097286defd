"""A live attempt against its line's spending limit and included minutes, one billing unit at a time."""

from collections.abc import Callable

from msgspec.structs import replace

from dialplan.barring import open_when_restricted
from rating.quote import Meter
from switch.calls.charging.attempt import Attempt
from switch.calls.context import Context
from switch.clock import SECOND, Alarm, to_datetime
from switch.store.ledger.amounts import split_meter
from switch.store.ledger.calls import NO_LIMIT, Terms, stored_limit


def terms_of(context: Context, attempt: Attempt) -> Terms | None:
    """None for an attempt that cannot cost anything. The limit is today's, so a change applies at once."""
    quote = attempt.quote
    if quote is None or quote.is_free or attempt.answered_at is None:
        return None
    answered = to_datetime(attempt.answered_at)
    plan = context.router.tariffs.terms(attempt.plan, answered) if quote.uses_allowance else None
    month, allowance = context.country.month_of(answered), plan.included_minutes * 60 if plan else 0
    meter, rests = split_meter(quote.meter)
    return Terms(
        month,
        attempt.line,
        _limit(context, attempt),
        allowance,
        quote.vat_percent,
        meter,
        rests,
        quote.decimals,
    )


def _limit(context: Context, attempt: Attempt) -> int:
    line = context.directory.lines.get(attempt.line)
    return (
        stored_limit(line.limit_under(attempt.quote.spending_limit)) if line and attempt.quote else NO_LIMIT
    )


def _longest_within(meter: Meter, units: int) -> int:
    """A call's length is rounded up to a second, so a pulse's last fraction would buy the next one."""
    return (meter.first_unit_ms + (units - 1) * meter.unit_ms) // SECOND * SECOND


class LiveMeter:
    __slots__ = ("_alarm", "_answered", "_attempt", "_context", "_on_spent", "_terms", "asking_since")

    def __init__(
        self, context: Context, attempt: Attempt, terms: Terms, answered: int, on_spent: Callable[[int], None]
    ) -> None:
        """`on_spent` is told when the call's last permitted unit ended."""
        self.asking_since: int | None = None  # the start of a unit that the store has yet to permit
        self._context = context
        self._attempt = attempt
        self._terms = terms
        self._answered = answered
        self._on_spent: Callable[[int], None] | None = on_spent
        self._alarm = Alarm(context.clock)
        self._await_unit_after(1)

    def stop(self) -> None:
        self._alarm.cancel()
        self._on_spent = None

    def _await_unit_after(self, units: int) -> None:
        assert self._attempt.quote
        meter = self._attempt.quote.meter
        if meter.unit_ticks:
            ends = self._answered + _longest_within(meter, units)
            self._alarm.set(max(0, ends + 1 - self._context.clock.now()), self._ask)

    def _ask(self) -> None:
        attempt, terms = self._attempt, self._terms
        assert attempt.destination and attempt.quote
        meter, numbering = attempt.quote.meter, self._context.country.numbering
        if (limit := _limit(self._context, attempt)) != terms.limit:
            terms = self._terms = replace(terms, limit=limit)
        seconds = -((self._answered - self._context.clock.now()) // SECOND)
        units = meter.units_started(seconds * SECOND)
        began = self.asking_since = self._answered + _longest_within(meter, units - 1)

        def replied(permitted: bool) -> None:
            self.asking_since = None
            if self._on_spent and permitted:
                self._await_unit_after(units)
            elif self._on_spent:
                self._on_spent(began)

        enforce = terms.limit != NO_LIMIT and not open_when_restricted(numbering, attempt.destination)
        self._context.ledger.meter(attempt.id, terms, units, enforce, replied)
