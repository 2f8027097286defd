"""Data that libraries bring and prices rest on. `make versions` runs this on the lowest that are admitted."""

from datetime import date

import phonenumbers
import pytest

from rating.calendar import WorkingCalendar
from tests.rig.countries import HUNGARY


@pytest.mark.parametrize(
    ("day", "working"),
    [
        ("2026-08-08", True),  # a Saturday, worked for the 21st
        ("2026-08-21", False),
        ("2026-12-12", False),  # no longer worked for Christmas Eve, which became a holiday in that year
        ("2027-12-24", False),
    ],
)
def test_the_latest_holidays_and_moved_days_are_known(day, working):
    assert WorkingCalendar(HUNGARY, {}).is_working_day(date.fromisoformat(day)) == working


@pytest.mark.parametrize(("number", "country"), [("+590810123456", "GP"), ("+212528812345", "MA")])
def test_recent_foreign_ranges_are_known(number, country):
    assert phonenumbers.region_code_for_number(phonenumbers.parse(number)) == country
