from datetime import UTC, date
from decimal import Decimal
from functools import partial

import pytest

from switch.files import cells
from switch.files.cells import parse_count, parse_date, parse_yes_no
from switch.files.writer import spreadsheet_text
from tests.rig.countries import BUDAPEST, HUNGARY

parse_time, parse_money = partial(cells.parse_time, BUDAPEST), partial(cells.parse_money, HUNGARY)


@pytest.mark.parametrize(
    ("text", "utc"),
    [
        ("2024-10-01T10:00:00+02:00", "2024-10-01 08:00:00"),
        ("2024-10-01T10:00:00.250Z", "2024-10-01 10:00:00"),
        ("2024-10-01 10:00", "2024-10-01 08:00:00"),
        ("2024-12-01 10:00", "2024-12-01 09:00:00"),
        ("2024.10.01. 10:00", "2024-10-01 08:00:00"),
        ("2024. 10. 1. 9:05:07", "2024-10-01 07:05:07"),
        ("2024/10/01 10:00 UTC", "2024-10-01 10:00:00"),
        ("2024.10.01.", "2024-09-30 22:00:00"),
        ("2024.10.27. 02:30 +01:00", "2024-10-27 01:30:00"),
        ("2024-10-27 03:00", "2024-10-27 02:00:00"),
    ],
)
def test_times(text, utc):
    at = parse_time(text)
    assert at.tzinfo is not None
    assert f"{at.astimezone(UTC):%F %T}" == utc


@pytest.mark.parametrize(
    ("parser", "text", "value"),
    [
        (parse_money, "6.25", Decimal("6.25")),
        (parse_money, "6,25", Decimal("6.25")),
        (parse_money, "0,125", Decimal("0.125")),
        (parse_money, "10 000 Ft", 10000),
        (parse_money, "10\u00a0000,5", Decimal("10000.5")),
        (parse_money, "1.356,09", Decimal("1356.09")),
        (parse_money, "1,356.09", Decimal("1356.09")),
        (parse_money, "1.000.000", 1000000),
        (parse_money, "250,- Ft", 250),
        (parse_money, "HUF 12", 12),
        (parse_count, "0", 0),
        (parse_count, "3 600", 3600),
        (parse_count, "61,0", 61),
        (parse_yes_no, "Yes", True),
        (parse_yes_no, "IGAZ", True),
        (parse_yes_no, "nem", False),
        (parse_yes_no, "0", False),
        (parse_date, "2025.01.02.", date(2025, 1, 2)),
        (parse_date, "2025-01-02T00:00:00", date(2025, 1, 2)),
    ],
)
def test_values(parser, text, value):
    assert parser(text) == value


@pytest.mark.parametrize(
    ("parser", "text", "cause"),
    [
        (parse_time, "2024-10-27 02:30", "twice"),
        (parse_time, "2024.03.31. 02:30", "skipped"),
        (parse_time, "01/10/2024 10:00", "year first"),
        (parse_time, "2024.02.30. 10:00", "no such date"),
        (parse_time, "2024-10-01 10:00 PM", "write a time as"),
        (parse_time, "0001-01-01", "the year"),
        (parse_time, "45578.41", "write a time as"),
        (parse_time, "", "write a time as"),
        (parse_date, "2025-01-02 10:00", "no time of day"),
        (parse_money, "8.000", "write 8000"),
        (parse_money, "8,000 Ft", "write 8000"),
        (parse_money, "1.2.3", "not a number"),
        (parse_money, "12 34", "not a number"),
        (parse_money, "NaN", "not a number"),
        (parse_money, "", "not a number"),
        (parse_money, "-4", "negative"),
        (parse_money, "1E+05", "scientific"),
        (parse_count, "1.5", "whole number"),
        (parse_count, "1.000", "thousands"),
        (parse_count, "\u00b2", "not a number"),
        (parse_count, "9" * 40, "too large"),
        (parse_yes_no, "maybe", "yes or no"),
    ],
)
def test_what_is_wrong_or_ambiguous_is_refused(parser, text, cause):
    with pytest.raises(ValueError, match=cause):
        parser(text)


@pytest.mark.parametrize("text", ["=1+1", "+A1", "-2+3", "@SUM(A1)", " =1", "\tx", "+36-1", "+361\n=1"])
def test_a_formula_is_written_as_text(text):
    assert spreadsheet_text(text) == "'" + text


@pytest.mark.parametrize("text", ["", "+3614440000", "112", "-12.50", "Győző", "a=b", "*72#0630#"])
def test_other_text_is_written_as_it_is(text):
    assert spreadsheet_text(text) == text
