from datetime import UTC, datetime

import pytest

from dialplan.barring import Barring, Status, why_barred
from dialplan.destinations import Dialplan
from tests.rig.countries import HUNGARY

NOW = datetime(2024, 11, 12, tzinfo=UTC)
NUMBERS = {
    "emergency": "112",
    "faults": "1272",
    "helpline": "116123",
    "water_rescue": "1817",
    "free_short": "188",
    "green": "0680111222",
    "local": "0614567890",
    "own_local": "0614440001",
    "own_far": "0662440000",
    "far": "0662456789",
    "mobile": "06301112222",
    "own_mobile": "06501112222",
    "enquiries": "11818",
    "premium": "0690111222",
    "premium_short": "16400",
    "abroad": "+49301234567",
}
EVERYTHING = set(NUMBERS)
OPEN_WHEN_RESTRICTED = {"emergency", "faults", "helpline", "water_rescue"}
FREE_TO_CALL = OPEN_WHEN_RESTRICTED | {"free_short", "green"}
PRICED_AT_NOTHING = FREE_TO_CALL | {"own_local", "own_far", "own_mobile"}


def allowed(status=Status.ACTIVE, barring=(), caller="+3614440000"):
    plan = Dialplan(
        HUNGARY.numbering,
        "digi",
        ("+3650",),
        has_line=lambda number, at: number in ("+3614440001", "+3662440000"),
    )
    return {
        name
        for name, number in NUMBERS.items()
        if not why_barred(
            plan, plan.resolve(number, caller, NOW), caller, status, barring, free=name in PRICED_AT_NOTHING
        )
    }


@pytest.mark.parametrize(
    ("status", "expected"),
    [
        (Status.ACTIVE, EVERYTHING),
        (Status.RESTRICTED, OPEN_WHEN_RESTRICTED),
        (Status.SUSPENDED, {"emergency"}),
    ],
)
def test_what_each_status_may_call(status, expected):
    assert allowed(status) == expected


@pytest.mark.parametrize(
    ("barring", "expected"),
    [
        ("international", EVERYTHING - {"abroad"}),
        ("premium", EVERYTHING - {"premium", "premium_short"}),
        ("mobile", EVERYTHING - {"mobile", "own_mobile"}),
        ("mobile international", EVERYTHING - {"mobile", "own_mobile", "abroad"}),
        ("all_but_free", FREE_TO_CALL),
        ("all_but_local", FREE_TO_CALL | {"local", "own_local"}),
        ("all_but_local all_but_free", FREE_TO_CALL),
    ],
)
def test_what_each_barring_leaves_open(barring, expected):
    assert allowed(barring=[Barring(each) for each in barring.split()]) == expected


def test_a_nomadic_line_has_no_local_area():
    assert allowed(barring=[Barring.ALL_BUT_LOCAL], caller="+36214440000") == FREE_TO_CALL


def test_nothing_bars_an_emergency_call():
    assert allowed(Status.SUSPENDED, list(Barring)) == {"emergency"}
