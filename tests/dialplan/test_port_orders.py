from datetime import date
from functools import partial

import pytest

from dialplan.port_orders import Direction, Order, Reason, Step, Timetable
from rating.calendar import WorkingCalendar
from switch.files.cells import parse_time
from tests.rig.countries import BUDAPEST, HUNGARY

at = partial(parse_time, BUDAPEST)
TIMETABLE = Timetable(WorkingCalendar(HUNGARY, {}).is_working_day, BUDAPEST, 5000)


def order(direction=Direction.IN, window="2024-11-14 20:00", **rest):
    return Order(
        "+361", "+361", direction, "donor", "recipient", "", at("2024-11-12 10:00"), at(window), **rest
    )


def duties(order, now="2024-11-12 10:00"):
    return {duty.name: duty.due for duty in TIMETABLE.milestones(order, at(now)) if not duty.done}


@pytest.mark.parametrize(
    ("direction", "requested", "day"),
    [
        ("in", "2024-11-12 16:00", "2024-11-14"),
        ("in", "2024-11-12 16:01", "2024-11-15"),
        ("in", "2024-11-12T15:01Z", "2024-11-15"),
        ("out", "2024-11-12 20:00", "2024-11-14"),
        ("in", "2024-11-16 09:00", "2024-11-20"),  # a Saturday counts as Monday
        ("in", "2024-12-05 09:00", "2024-12-07"),  # a working Saturday
        ("in", "2024-12-23 09:00", "2024-12-31"),  # Christmas, and two moved rest days
        ("in", "2024-10-25 09:00", "2024-10-29"),  # summer time ends
    ],
)
def test_the_earliest_window(direction, requested, day):
    assert TIMETABLE.earliest_window(Direction(direction), at(requested)) == at(f"{day} 20:00")


def test_the_operators_own_rest_day_has_no_window():
    timetable = Timetable(
        WorkingCalendar(HUNGARY, {date(2024, 11, 14): False}).is_working_day, BUDAPEST, 5000
    )
    with pytest.raises(ValueError, match="the next is 2024-11-15"):
        timetable.window_on(date(2024, 11, 14))


def test_the_deadlines_of_a_port_in():
    assert duties(order()) == {
        "donor-told": at("2024-11-12 20:00"),
        "kra-told": at("2024-11-13 12:00"),
        "donor-answer": at("2024-11-13 20:00"),
    }
    monday = order(window="2024-11-18 20:00")
    assert duties(monday)["kra-told"] == at("2024-11-17 12:00")
    assert TIMETABLE.withdrawal_deadline(monday) == at("2024-11-14 16:00")


def test_the_donors_time_runs_from_when_it_was_told():
    steps = {Step.DONOR_TOLD: at("2024-11-15 09:00"), Step.KRA_TOLD: at("2024-11-15 11:00")}
    assert duties(order(window="2024-11-25 20:00", steps=steps)) == {
        "kra-approved": at("2024-11-16 10:00"),
        "donor-answer": at("2024-11-18 20:00"),
    }


def test_calling_an_order_off_replaces_its_duties():
    refused = order(refused=at("2024-11-13 09:00"), reason=Reason.CONSULTATION)
    assert duties(refused) == {
        "subscriber-told": at("2024-11-14 09:00"),
        "consulted": at("2024-11-20 23:59:59"),
    }
    assert duties(order(withdrawn=at("2024-11-12 15:00"))) == {"withdrawal-told": at("2024-11-12 20:00")}


@pytest.mark.parametrize(
    ("changes", "owed"),
    [
        ({}, ["recipient"]),
        ({"steps": {Step.KRA_TOLD: at("2024-11-13 12:00")}}, []),
        ({"steps": {Step.KRA_TOLD: at("2024-11-13 12:01")}}, ["recipient"]),
        ({"withdrawn": at("2024-11-12 15:00")}, []),
        ({"direction": Direction.OUT}, []),
        ({"refused": at("2024-11-13 09:00"), "reason": Reason.DEBT}, []),
        ({"refused": at("2024-11-13 09:00"), "reason": Reason.OTHER}, ["donor"]),
        (
            {"accepted": at("2024-11-13 09:00"), "refused": at("2024-11-13 15:00"), "reason": Reason.DEBT},
            ["recipient", "donor"],
        ),
    ],
)
def test_who_owes_a_penalty(changes, owed):
    assert [each.party for each in TIMETABLE.penalties(order(**changes), at("2024-12-01"))] == owed
