"""Prefixes that lack their plus, or that match nothing."""

from datetime import date

import pytest

from rating.doubts import doubts
from switch.errors import OperatorError

DAY = date(2025, 1, 1)


def prices(prefix, price="99", day=DAY):
    return {f"{day}/prices.csv": f"plan,destination,price,source\n*,prefix:{prefix},{price},board\n"}


def test_a_doubted_row_keeps_its_meaning(with_files, quote):
    tariffs = with_files(prices("1"))
    assert quote("tel-ideal", "1272", "2025-01-02 12:00", tariffs).unit_price == 99
    assert quote("tel-ideal", "0012125550123", "2025-01-02 12:00", tariffs).unit_price != 99


@pytest.mark.parametrize(
    ("prefix", "cause", "remedy"),
    [
        ("1", "every short number", "prefix:+1 "),
        ("1876", "no call to +1876", "prefix:+1876 "),
        ("187655", "no call to +187655", "prefix:+187655 "),
        ("1212", "no call to +1212", "prefix:+1212 "),
        ("1800", "no call to +1800", "prefix:+1800 "),
        ("1664", "no call to +1664", "prefix:+1664 "),
        ("1514", "matches no number", "prefix:+1514"),
        ("15", "matches no number", "prefix:+15"),
        ("112", "always free", "Remove"),
        ("+999", "matches no number", "remove"),
        ("+360", "matches no number", "remove"),
        ("+3640", "matches no number", "remove"),
        ("+363012345678", "matches no number", "remove"),
        ("+360630", "matches no number", "prefix:+3630"),
        ("+118", "matches no number", "prefix:118"),
    ],
)
def test_a_doubt_names_the_row_and_what_was_meant(with_files, prefix, cause, remedy):
    (doubt,) = doubts(with_files(prices(prefix)), DAY)
    assert f"prices.csv, row 2: prefix:{prefix} " in doubt.cause
    assert cause in doubt.cause and remedy in doubt.remedy


@pytest.mark.parametrize(
    "prefix",
    [
        *("118", "11818", "116", "12", "1272", "16", "164", "1650", "16500", "1360", "180", "1999"),
        *("+1", "+1876", "+3", "+36", "+361", "+369", "+3690", "+36301234567", "+4", "+49", "+88", "+8816"),
    ],
)
def test_a_deliberate_prefix_is_left_alone(with_files, prefix):
    assert doubts(with_files(prices(prefix)), DAY) == []


@pytest.mark.parametrize(
    ("number", "doubted"), [("1876", 0), ("187x", 0), ("18765", 0), ("187", 1), ("1877", 1)]
)
def test_listing_the_short_number_ends_the_doubt(with_files, number, doubted):
    listed = {f"{DAY}/short-numbers.csv": f"number,price,source\n{number},10,board\n"}
    assert len(doubts(with_files(prices("1876") | listed), DAY)) == doubted


def test_a_row_is_doubted_once_and_until_it_is_withdrawn(with_files):
    tariffs = with_files(
        prices("1") | prices("+1", day="2025-02-01") | prices("1", "withdrawn", "2025-03-01")
    )
    assert [len(doubts(tariffs, date(*day, 1))) for day in ((2024, 1), (2025, 2), (2025, 3))] == [1, 1, 0]


@pytest.mark.parametrize(
    ("prefix", "meant"),
    [
        ("49", "prefix:+49 or prefix:+3649"),
        ("0049", "prefix:+49"),
        ("001", "prefix:+1"),
        ("0630", "prefix:+3630"),
        ("3630", "prefix:+3630"),
        ("+36 30", "prefix:+3630"),
        ("1876555", "prefix:+1876555"),
        ("", "prefix:+3690"),
    ],
)
def test_a_prefix_that_does_not_load_is_given_its_spelling(with_files, prefix, meant):
    with pytest.raises(OperatorError) as raised:
        with_files(prices(prefix))
    assert str(raised.value).endswith(f"as in {meant}")
