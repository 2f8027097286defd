import pytest
from hypothesis import given
from hypothesis import strategies as st

from dialplan.block_patterns import block_entries
from dialplan.blocking import why_blocked
from dialplan.numbers import NumberError
from switch.config.country import build_country
from tests.rig.countries import HUNGARY


@pytest.mark.parametrize(
    ("asked", "entries"),
    [
        (["06 90 123-456"], ["+3690123456"]),
        (["90123456"], ["+3690123456"]),
        (["06 90*"], ["+3690*"]),
        (["00881*"], ["+881*"]),
        (["16*"], ["16*"]),
        (["1357", "1359"], ["1357", "1358", "1359"]),
        (["0690122999", "0690124009"], ["+3690122999", "+3690123*", "+369012400*"]),
        (["+442079460000", "+442079460001"], ["+442079460000", "+442079460001"]),
    ],
)
def test_spellings(asked, entries):
    assert block_entries(HUNGARY.numbering, *asked) == entries


@pytest.mark.parametrize(
    "asked",
    [
        ["*"],
        ["+*"],
        ["1*"],
        ["90*"],
        ["06*9"],
        [""],
        ["0690*", "0691"],
        ["1359", "1357"],
        ["0690123456", "0691123456"],
    ],
)
def test_what_is_no_number_prefix_or_range(asked):
    with pytest.raises(NumberError):
        block_entries(HUNGARY.numbering, *asked)


@given(st.lists(st.integers(0, 999_999), min_size=3, max_size=3))
def test_a_range_blocks_just_its_own_numbers(drawn):
    first, last = sorted(drawn[:2])
    blocked = dict.fromkeys(block_entries(HUNGARY.numbering, f"0690{first:06}", f"0690{last:06}"), "fraud")
    for each in {first - 1, first, last, last + 1, drawn[2]} - {-1, 1_000_000}:
        assert bool(why_blocked(f"+3690{each:06}", blocked)) == (first <= each <= last)


@pytest.mark.parametrize(
    ("country", "asked", "entries"),
    [
        ("US", ["1 900*"], ["+1900*"]),
        ("US", ["900*"], ["+1900*"]),
        ("US", ["011881*"], ["+881*"]),
        ("US", ["9002340000", "9002349999"], ["+1900234*"]),
        ("DE", ["0900*"], ["+49900*"]),
        ("DE", ["49900*"], ["+49900*"]),
        ("DE", ["118*"], ["118*"]),
        ("GB", ["02079460000", "02079460999"], ["+442079460*"]),
        ("ES", ["803*"], ["+34803*"]),
        ("IT", ["02*"], ["+3902*"]),
        ("AU", ["000"], ["000"]),
    ],
)
def test_spellings_in_other_countries(country, asked, entries):
    assert block_entries(build_country(country).numbering, *asked) == entries


def test_a_prefix_with_two_meanings_is_refused():
    with pytest.raises(NumberError, match=r"41\* or \+141\*"):
        block_entries(build_country("US").numbering, "41*")


def test_a_range_leaves_longer_and_shorter_numbers_alone():
    numbering = build_country("DE").numbering
    blocked = dict.fromkeys(block_entries(numbering, "03012345600", "03012345699"), "fraud")
    assert all(why_blocked(f"+4930123456{each:02}", blocked) for each in range(100))
    assert not any(why_blocked(each, blocked) for each in ("+4930123456", "+49301234565", "+4930123456500"))
    with pytest.raises(NumberError, match="at most 10000"):
        block_entries(numbering, "03012300000", "03012399999")
