"""Every region that `phonenumbers` knows, from its code alone, against the library's own examples."""

import re
from contextlib import suppress
from datetime import UTC, date, datetime
from decimal import Decimal
from functools import cache

import phonenumbers
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from phonenumbers import PhoneNumberFormat, PhoneNumberType

from dialplan.destinations import CallClass, Dialplan
from dialplan.numbers import NumberError, is_short
from rating.calendar import WorkingCalendar
from switch.config.country import build_country

REGIONS = sorted(phonenumbers.SUPPORTED_REGIONS)
NOW = datetime(2025, 3, 4, tzinfo=UTC)
CLASSES = {
    PhoneNumberType.FIXED_LINE: {CallClass.LOCAL, CallClass.LONG_DISTANCE},
    PhoneNumberType.FIXED_LINE_OR_MOBILE: {CallClass.LOCAL, CallClass.LONG_DISTANCE},
    PhoneNumberType.MOBILE: {CallClass.MOBILE},
    PhoneNumberType.TOLL_FREE: {CallClass.GREEN},
    PhoneNumberType.PREMIUM_RATE: {CallClass.PREMIUM},
    PhoneNumberType.VOIP: {CallClass.NOMADIC},
}
country = cache(build_country)


def e164(number):
    return phonenumbers.format_number(number, PhoneNumberFormat.E164)


@cache
def examples(region):
    found = (phonenumbers.example_number_for_type(region, kind) for kind in sorted(PhoneNumberType.values()))
    return list(filter(None, found))


def spellings(numbering, number):
    """With the local one, and the one that is printed."""
    stored = e164(number)
    local = stored.removeprefix(numbering.prefix + (numbering.area_of(stored) or ""))
    printed = phonenumbers.format_number(number, PhoneNumberFormat.NATIONAL)
    abroad = numbering.dialling.international_prefix + stored[1:]
    return [stored, stored[1:], abroad, numbering.dialled(stored), numbering.written(stored), printed, local]


@pytest.mark.parametrize("region", REGIONS)
def test_its_own_numbers_read_back_and_have_the_librarys_class_and_area(region):
    numbering = country(region).numbering
    caller = e164(phonenumbers.example_number(region))
    for example in examples(region):
        stored = e164(example)
        abroad = numbering.dialling.international_prefix + stored[1:]
        for spelt in (stored, abroad, numbering.dialled(stored), numbering.written(stored)):
            assert Dialplan(numbering).resolve(spelt, caller, NOW).number == numbering.parse(spelt) == stored
        assert numbering.parse(stored[1:]) == stored
        found = Dialplan(numbering).resolve(stored, caller, NOW).call_class
        assert found is not CallClass.INTERNATIONAL
        if phonenumbers.region_code_for_number(example) == region:
            assert found in CLASSES.get(phonenumbers.number_type(example), {found})
    area = numbering.area_of(caller)
    assert len(area or "") == phonenumbers.length_of_geographical_area_code(phonenumbers.parse(caller))
    if area and numbering.dialling.local:
        assert numbering.normalise(caller.removeprefix(numbering.prefix + area), area) == caller


@pytest.mark.parametrize("region", REGIONS)
def test_no_ordinary_number_of_any_country_is_an_emergency_call(region):
    numbering = country(region).numbering
    caller = e164(phonenumbers.example_number(region))
    own = [spelt for example in examples(region) for spelt in spellings(numbering, example)]
    foreign = [e164(each) for other in REGIONS for each in examples(other)[:2]]
    for spelt in (*own, *foreign, *map(numbering.dialled, foreign)):
        assert numbering.emergency_number(spelt) is None, spelt
        with suppress(NumberError):
            assert Dialplan(numbering).resolve(spelt, caller, NOW).call_class is not CallClass.EMERGENCY


@pytest.mark.parametrize("region", REGIONS)
def test_an_emergency_number_matches_whole_and_never_as_a_start(region):
    numbering = country(region).numbering
    caller = e164(phonenumbers.example_number(region))
    for number in numbering.emergency.numbers:
        for spelt in (number, f"{number}#", f"+{number}", numbering.prefix + number):
            found = Dialplan(numbering).resolve(spelt, caller, NOW)
            # After the country code, a long one may be a number in its own right.
            assert (found.call_class, found.number) == (CallClass.EMERGENCY, number) or len(number) > 3
        assert numbering.emergency_number(number) == number
        for longer in (number + "2345678"[:more] for more in range(1, 8)):
            assert numbering.emergency_number(longer) in (None, longer)
    general = next(iter(numbering.emergency.numbers), None)
    assert numbering.emergency_number("urn:service:sos") == general
    assert general is None or phonenumbers.is_emergency_number(general, region)


@settings(max_examples=3000)
@given(st.sampled_from(REGIONS), st.data())
def test_any_keys_give_a_stable_number_or_a_number_error(region, data):
    numbering = country(region).numbering
    dialling, caller = numbering.dialling, e164(phonenumbers.example_number(region))
    leads = ["", "+", numbering.prefix, dialling.national_prefix, dialling.international_prefix, caller[:7]]
    keys = data.draw(st.sampled_from(leads)) + data.draw(
        st.text("0123456789", max_size=16) | st.text(max_size=4)
    )
    with suppress(NumberError):
        assert not is_short(numbering.parse(keys))
    try:
        found = Dialplan(numbering).resolve(keys, caller, NOW)
    except NumberError as error:
        assert str(error).isascii()  # it goes into a SIP header
        return
    assert re.fullmatch(r"\+?[0-9]+", found.number) and numbering.normalise(found.number) == found.number
    assert (found.call_class is CallClass.EMERGENCY) == (found.number in numbering.emergency_numbers)


@pytest.mark.parametrize("region", REGIONS)
def test_it_has_a_clock_a_calendar_and_a_way_to_write_money(region):
    home = country(region)
    assert home.month_of(NOW) == "2025-03"
    week = [WorkingCalendar(home, {}).is_working_day(date(2025, 2, day)) for day in range(17, 24)]
    assert 2 <= sum(week) <= 6
    writing = home.writing("en")
    assert re.sub(r"[^0-9]", "", writing.money(Decimal("1234.5"))) == "123450"
    assert sorted(map(int, re.findall("[0-9]+", writing.date(date(2025, 3, 14))))) == [3, 14, 2025]


@pytest.mark.parametrize(
    ("region", "written"),
    [
        ("DE", "-1.234.567,50 €"),
        ("US", "-$1,234,567.50"),
        ("IN", "-₹12,34,567.50"),
        ("CH", "CHF-1'234'567.50"),
    ],
)
def test_money_is_written_with_the_countrys_marks(region, written):
    text = country(region).writing("en").money(Decimal("-1234567.5"))
    assert text.replace("\xa0", " ").replace("\u2019", "'") == written


@pytest.mark.parametrize(
    ("region", "written", "number"),
    [
        ("GB", "+44 (0)20 7946 0123", "+442079460123"),
        ("DE", "0049 (0)30 / 901820", "+4930901820"),
        ("IT", "+39 02 1234 5678", "+390212345678"),
        ("US", "(202) 555-0123", "+12025550123"),
    ],
)
def test_a_number_is_read_as_people_write_it(region, written, number):
    assert country(region).numbering.parse(written) == number


@pytest.mark.parametrize(
    ("region", "dialled"),
    [
        ("FR", "015"),  # the start of 01 5x
        ("FR", "0112"),
        ("AT", "9112"),  # may be a whole local number
        ("DE", "9112"),
        ("DE", "030112"),
        ("GB", "0121999"),
        ("US", "1212911"),
        ("US", "011911"),  # the start of a call to India
        ("CA", "9911"),
    ],
)
def test_a_prefix_is_not_taken_off_where_an_ordinary_number_starts_so(region, dialled):
    assert country(region).numbering.emergency_number(dialled) is None


@pytest.mark.parametrize(
    ("region", "zone", "currency", "general"),
    [
        ("AU", "Australia/Sydney", "AUD", "000"),
        ("CA", "America/Toronto", "CAD", "911"),
        ("FR", "Europe/Paris", "EUR", "112"),
        ("JP", "Asia/Tokyo", "JPY", "110"),
        ("NA", "Africa/Windhoek", "NAD", "10111"),
        ("PL", "Europe/Warsaw", "PLN", "112"),
    ],
)
def test_the_main_zone_currency_and_emergency_number_are_chosen(region, zone, currency, general):
    home = country(region)
    assert (home.zone.key, home.currency.code, home.numbering.emergency.numbers[0]) == (
        zone,
        currency,
        general,
    )
    assert (home.language, home.contract.has_tariff, home.contract.spending_limit) == ("en", False, None)
