"""An order to port a number in or out: its deadlines, and what missing them costs (D 4.3-4.5)."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from datetime import UTC, date, datetime, time, timedelta, tzinfo
from enum import StrEnum
from typing import NamedTuple

_KRA_ANSWER = timedelta(hours=23)
_CONSULTATION_DAYS = 5
_NOON, _OFFICE_CLOSES, _EVENING = time(12), time(16), time(20)


class Direction(StrEnum):
    IN = "in"
    OUT = "out"


class Step(StrEnum):
    """What is only noted. An acceptance, a refusal and a withdrawal also change the line."""

    DONOR_TOLD = "donor-told"
    KRA_TOLD = "kra-told"
    KRA_APPROVED = "kra-approved"
    SUBSCRIBER_TOLD = "subscriber-told"  # of a refusal
    CONSULTED = "consulted"
    WITHDRAWAL_TOLD = "withdrawal-told"
    PENALTY_PAID = "penalty-paid"


DONOR_ANSWER = "donor-answer"


class Reason(StrEnum):
    UNIDENTIFIED = "unidentified"
    DEBT = "debt"  # over 30 days late, and the subscriber was told
    CONSULTATION = "consultation"  # the operators must first agree on the timing
    OTHER = "other"  # the contract allows none


class State(StrEnum):
    ORDERED = "ordered"
    ACCEPTED = "accepted"
    PORTED = "ported"
    LAPSED = "lapsed"  # the window came with no acceptance
    REFUSED = "refused"
    WITHDRAWN = "withdrawn"


@dataclass(frozen=True, slots=True)
class Order:
    number: str
    last_number: str
    direction: Direction
    donor: str
    recipient: str
    routing_number: str
    requested: datetime  # of a port-out, when the recipient told us
    window: datetime
    steps: Mapping[Step, datetime] = field(default_factory=dict)
    accepted: datetime | None = None
    refused: datetime | None = None
    reason: Reason | None = None
    withdrawn: datetime | None = None
    earlier_end: int | None = None  # the line's own end, to give back if a port-out is called off

    @property
    def called_off(self) -> datetime | None:
        return self.refused or self.withdrawn

    def state(self, now: datetime) -> State:
        if self.called_off:
            return State.REFUSED if self.refused else State.WITHDRAWN
        if now < self.window:
            return State.ACCEPTED if self.accepted else State.ORDERED
        return State.PORTED if self.accepted else State.LAPSED

    def is_open(self, now: datetime) -> bool:
        return self.state(now) in (State.ORDERED, State.ACCEPTED)


class Milestone(NamedTuple):
    name: str
    party: str
    due: datetime
    done: datetime | None


class Penalty(NamedTuple):
    """Owed to the subscriber."""

    cause: str
    party: str
    since: datetime


@dataclass(frozen=True, slots=True)
class Timetable:
    is_working_day: Callable[[date], bool]
    zone: tzinfo
    penalty: int  # the amount of each

    def earliest_window(self, direction: Direction, requested: datetime) -> datetime:
        return self.window_on(self._working_day(self._day_of(requested, _cutoff(direction)), 2))

    def window_on(self, day: date) -> datetime:
        if not self.is_working_day(day):
            raise ValueError(f"{day} is not a working day; the next is {self._working_day(day, 1)}")
        return self._at(day, _EVENING)

    def withdrawal_deadline(self, order: Order) -> datetime:
        return self._at(self._working_day(self._date(order.window), -2), _cutoff(order.direction))

    def milestones(self, order: Order, now: datetime) -> list[Milestone]:
        """Earliest first. What was still to do when the order came to its end is no longer needed."""
        milestones = list(self._towards_the_port(order))
        if order.state(now) is State.LAPSED or order.called_off:
            milestones = [each for each in milestones if each.done]
        return sorted([*milestones, *self._after_calling_off(order)], key=lambda each: each.due)

    def penalties(self, order: Order, now: datetime) -> list[Penalty]:
        owed, due, told = [], self._kra_deadline(order), order.steps.get(Step.KRA_TOLD)
        # As the donor we may never hear when the recipient filed, so silence proves nothing.
        if (told or order.direction is Direction.IN) and due < (told or order.called_off or now):
            owed.append(Penalty("kra-deadline-missed", order.recipient, due))
        if order.refused and (order.reason is Reason.OTHER or order.accepted):
            owed.append(Penalty("wrongful-refusal", order.donor, order.refused))
        return owed

    def unpaid(self, order: Order, now: datetime) -> list[Penalty]:
        paid = order.steps.get(Step.PENALTY_PAID)
        return [each for each in self.penalties(order, now) if paid is None or paid < each.since]

    def _towards_the_port(self, order: Order) -> Iterator[Milestone]:
        told = order.requested
        if order.direction is Direction.IN:
            due = self._at(self._day_of(order.requested, _OFFICE_CLOSES), _EVENING)
            yield _milestone(order, Step.DONOR_TOLD, order.recipient, due)
            yield _milestone(order, Step.KRA_TOLD, order.recipient, self._kra_deadline(order))
            told = order.steps.get(Step.DONOR_TOLD, due)
        due = self._at(self._working_day(self._date(told), 1), _EVENING)
        yield Milestone(DONOR_ANSWER, order.donor, due, order.accepted or order.refused)
        if filed := order.steps.get(Step.KRA_TOLD):
            yield _milestone(order, Step.KRA_APPROVED, order.donor, filed.astimezone(UTC) + _KRA_ANSWER)

    def _after_calling_off(self, order: Order) -> Iterator[Milestone]:
        if order.refused:
            day = self._date(order.refused)
            if order.direction is Direction.IN:
                due = self._at(self._working_day(day, 1), order.refused.astimezone(self.zone).time())
                yield _milestone(order, Step.SUBSCRIBER_TOLD, order.recipient, due)
            if order.reason is Reason.CONSULTATION:
                due = self._at(self._working_day(day, _CONSULTATION_DAYS), time(23, 59, 59))
                yield _milestone(order, Step.CONSULTED, order.recipient, due)
        elif order.withdrawn and order.direction is Direction.IN:
            due = self._at(self._day_of(order.withdrawn, _OFFICE_CLOSES), _EVENING)
            yield _milestone(order, Step.WITHDRAWAL_TOLD, order.recipient, due)

    def _kra_deadline(self, order: Order) -> datetime:
        # The contract says "day" here, and "working day" everywhere else.
        return self._at(self._date(order.window) - timedelta(days=1), _NOON)

    def _day_of(self, moment: datetime, cutoff: time) -> date:
        """The working day that something counts for."""
        day = self._date(moment)
        in_time = self.is_working_day(day) and moment <= self._at(day, cutoff)
        return day if in_time else self._working_day(day, 1)

    def _working_day(self, day: date, count: int) -> date:
        step = timedelta(days=1 if count > 0 else -1)
        for _ in range(abs(count)):
            day += step
            while not self.is_working_day(day):
                day += step
        return day

    def _date(self, moment: datetime) -> date:
        return moment.astimezone(self.zone).date()

    def _at(self, day: date, clock: time) -> datetime:
        return datetime.combine(day, clock, self.zone)


def _cutoff(direction: Direction) -> time:
    """What a subscriber asks by 16:00, the recipient passes on to the donor by 20:00."""
    return _OFFICE_CLOSES if direction is Direction.IN else _EVENING


def _milestone(order: Order, step: Step, party: str, due: datetime) -> Milestone:
    return Milestone(step, party, due, order.steps.get(step))
