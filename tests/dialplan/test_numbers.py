import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dialplan.numbers import IncompleteNumberError, NumberError
from dialplan.ranges import Kind
from tests.rig.countries import HUNGARY

PLAN = HUNGARY.numbering
AREA_CODES = {each.code for each in PLAN.ranges.listed.values() if each.kind is Kind.GEOGRAPHIC}


@pytest.mark.parametrize(
    ("dialled", "area", "number"),
    [
        ("4567890", "1", "+3614567890"),
        ("3612345", "1", "+3613612345"),
        ("456789", "62", "+3662456789"),
        ("0614567890", "62", "+3614567890"),
        ("06 (62) 456-789", None, "+3662456789"),
        ("+36301112222", "1", "+36301112222"),
        ("0036301112222", "1", "+36301112222"),
        ("36301112222", "1", "+36301112222"),
        ("06211112222", None, "+36211112222"),
        ("06381112222", None, "+36381112222"),
        ("0680111222", None, "+3680111222"),
        ("0049301234567", "1", "+49301234567"),
        ("+390612345678", "1", "+390612345678"),
        ("112", None, "112"),
        ("116006", "62", "116006"),
        ("urn:service:sos", None, "112"),
        ("URN:Service:SOS.Ambulance", None, "104"),
        ("urn:service:sos.fire", None, "105"),
        ("urn:service:sos.police.traffic", None, "107"),
        ("urn:service:sos.mountain", None, "112"),
    ],
)
def test_every_spelling_gives_the_stored_number(dialled, area, number):
    assert PLAN.normalise(dialled, area) == number


@pytest.mark.parametrize(
    ("dialled", "area"),
    [
        ("", "1"),
        ("0", "1"),
        ("06", "1"),
        ("00", "1"),
        ("11", "1"),
        ("456789", "1"),
        ("45678", "62"),
        ("0630111222", "1"),
        ("00431", "1"),
        ("4567890", None),
    ],
)
def test_too_few_digits(dialled, area):
    with pytest.raises(IncompleteNumberError):
        PLAN.normalise(dialled, area)


@pytest.mark.parametrize(
    "dialled",
    [
        "1123456",
        "1510",
        "45678901",
        "063011122223",
        "0643123456",
        "0712345678",
        "009991234567",
        "+4930123456789012",
        "alice",
        "urn:service:sossy",
        "\u0661\u0661\u0662",
    ],
)
def test_no_such_number(dialled):
    with pytest.raises(NumberError) as failure:
        PLAN.normalise(dialled, "1")
    assert not isinstance(failure.value, IncompleteNumberError)


@pytest.mark.parametrize("number", sorted(PLAN.emergency_numbers))
@pytest.mark.parametrize(
    "lead", ["+", "00", "06", "+36", "0036", "36", "061", "+361", "003662", "0621", "0", "9", "+36 (1) "]
)
def test_an_emergency_number_as_a_device_or_pbx_rewrites_it(lead, number):
    assert {PLAN.normalise(lead + number, area) for area in (None, "1", "62")} == {number}


@pytest.mark.parametrize(
    "dialled",
    ["361112", "3662112", "906112", "1112", "1120", "+1123", "0611120", "0611123456", "0630112", "62112"],
)
def test_what_only_resembles_one_is_not_taken_for_it(dialled):
    assert PLAN.emergency_number(dialled) is None


def test_no_spelling_of_an_emergency_number_is_as_long_as_a_local_number():
    for number in PLAN.emergency_numbers:
        assert not any(PLAN.emergency_number(f"{lead}{number}") for lead in range(200, 10_000))


def test_there_are_54_areas():
    assert len(AREA_CODES) == 54
    assert AREA_CODES.isdisjoint({"20", "21", "30", "31", "38", "43", "50", "55", "70", "80", "90", "91"})


@pytest.mark.parametrize(
    ("number", "area"),
    [
        ("+3614567890", "1"),
        ("+3699456789", "99"),
        ("+36211112222", None),
        ("+4312345678", None),
        ("112", None),
    ],
)
def test_the_area_of_a_number(number, area):
    assert PLAN.area_of(number) == area


@pytest.mark.parametrize(
    "text", ["+36 1 456 7890", "06 1 456-7890", "(06-1) 456.7890", "3614567890", "1/456-7890"]
)
def test_a_number_as_written_in_a_file(text):
    assert PLAN.parse(text) == "+3614567890"


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("3.61457E+09", "scientific"),
        ("3,61457e+09", "scientific"),
        ("1272", "short"),
        ("4567890", "area code"),
    ],
)
def test_a_file_needs_a_whole_number(text, cause):
    with pytest.raises(NumberError, match=cause):
        PLAN.parse(text)


@settings(derandomize=True, max_examples=400, deadline=None, database=None)
@given(st.sampled_from(["", "+", "06", "00", "1"]), st.text("0123456789 -+#a", max_size=14))
def test_any_keys_give_a_stable_number_or_a_number_error(lead, rest):
    try:
        number = PLAN.normalise(lead + rest, "1")
    except NumberError as error:
        assert str(error).isascii()
    else:
        assert PLAN.normalise(number) == number
