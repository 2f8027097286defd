"""The country's keys in softswitch.toml, and an operator's own profile."""

import re
from datetime import UTC, date, datetime
from decimal import Decimal

import pytest

from dialplan.destinations import Dialplan
from dialplan.numbers import IncompleteNumberError, NumberError
from rating.calendar import WorkingCalendar
from switch.config.loader import load_config
from switch.errors import OperatorError
from switch.files.cells import parse_date, parse_money, parse_time
from switch.office.status.config_check import check_config
from tests.rig.countries import write_tariff

CARRIER = '[[carriers]]\nname = "a"\naddress = "udp:127.0.0.2:5060"\n'


@pytest.fixture
def load(tmp_path):
    def load(network, profile=None, more=""):
        if profile is not None:
            (tmp_path / "own.toml").write_text(profile)
            network += '\nprofile = "own.toml"'
        (tmp_path / "softswitch.toml").write_text(f'[sip]\ndomain = "x"\n[network]\n{network}\n{more}')
        return load_config(tmp_path / "softswitch.toml")

    return load


def class_of(config, dialled, caller):
    network = config.network
    plan = Dialplan(config.country.numbering, network.name, network.mobile_prefixes)
    return plan.resolve(dialled, caller, datetime.now(UTC)).call_class


def test_the_defaults_follow_the_country(load):
    hungary, germany = load(""), load('country = "de"')
    assert (hungary.country.code, hungary.language, hungary.country.currency.code) == ("HU", "hu", "HUF")
    assert (germany.country.code, germany.language, germany.country.zone.key) == ("DE", "en", "Europe/Berlin")
    assert class_of(hungary, "+36501234567", "+3612345678") == "on_net"
    assert class_of(germany, "+36501234567", "+4930123456") == "international"
    assert load('country = "DE"', more='[media]\nlanguage = "hu"').language == "hu"


def test_another_currency_brings_none_of_the_forints_rules(load):
    country = load('currency = "EUR"\ntimezone = "Europe/Vienna"').country
    assert (country.currency, country.zone.key) == (("EUR", 2, "EUR"), "Europe/Vienna")
    assert (country.contract.has_tariff, country.contract.spending_limit) == (False, None)
    assert country.writing("en").money(Decimal(5)) == "€5.00"


@pytest.mark.parametrize(
    ("network", "numbers"),
    [
        ('emergency_numbers = ["1817"]', ("112", "104", "105", "107", "1817")),
        ("emergency_numbers = []", ("112", "104", "105", "107")),
        ('country = "GB"\nemergency_numbers = ["112"]', ("112",)),
        ('country = "GN"\nemergency_numbers = ["117", "18"]', ("117", "18")),
        ('country = "GN"', ()),
    ],
)
def test_emergency_numbers_add_to_hungarys_and_replace_any_others(load, network, numbers):
    assert load(network).country.numbering.emergency.numbers == numbers


def test_an_added_emergency_number_takes_no_subscribers_number(load):
    numbering = load('emergency_numbers = ["11234", "123456"]').country.numbering
    assert numbering.emergency_number("011234") == "11234"
    assert numbering.normalise("911234", "62") == "+3662911234"
    assert numbering.normalise("0636123456") == "+3636123456"


@pytest.mark.parametrize(
    ("network", "more", "fault"),
    [
        ('country = "UK"', "", "line 4: network.country: .*the United Kingdom is GB"),
        ('country = "Germany"', "", "line 4: network.country: .*two-letter"),
        ('timezone = "CEST+2"', "", "line 4: network.timezone: no time zone"),
        ('timezone = "../../etc/passwd"', "", "line 4: network.timezone: no time zone"),
        ('currency = "XQZ"', "", "line 4: network.currency: no currency has the code XQZ"),
        ('emergency_numbers = ["1"]', "", "line 4: network.emergency_numbers: .*2 to 6 digits"),
        ("emergency_numbers = [112]", "", "line 4: network.emergency_numbers: expected text in quotes"),
        ('country = "DE"\nmobile_prefixes = ["+3650"]', "", "line 5: network.mobile_prefixes: .*\\+49"),
        ('country = "DE"\ncritical_numbers = ["0"]', "", "line 5: network.critical_numbers: too few"),
        ('profile = "gone.toml"', "", "line 4: network.profile: .*gone.toml: no such file"),
        ('country = "DE"', f'{CARRIER}emergency_areas = ["30", "1"]', "line 8: .*Germany has no area 1$"),
        ('country = "US"', '[services]\nvoicemail = "911"', "line 6: services.voicemail: .*meaning already"),
        ('country = "DE"', '[services]\nnumber_info = "4567"', "line 6: services.number_info: expected"),
        ("", "[rating]\ncharge_decimals = 5", "line 6: rating.charge_decimals: .*4"),
    ],
)
def test_a_bad_key_is_named_with_its_line_and_cause(load, network, more, fault):
    with pytest.raises(OperatorError, match=fault):
        load(network, more=more)


def test_areas_and_critical_numbers_are_the_countrys(load):
    areas = f'{CARRIER}emergency_areas = ["30", "221", "6221", "33203"]'
    config = load('country = "DE"\ncritical_numbers = ["030 901820"]', more=areas)
    assert config.network.is_critical("+4930901820") and not config.network.is_critical("+4930901821")


def test_a_profile_changes_only_what_it_names(load):
    profile = """
        subdivision = "BY"
        [[ranges]]
        kind = "premium"
        codes = ["1805"]
        digits = [6]
        [tones]
        busy = { hz = [400], ms = [200, 200] }
        [writing.en]
        date = "y-MM-dd"
    """
    config, shipped = load('country = "DE"', profile), load('country = "DE"')
    assert [class_of(each, "01805123456", "+4930123456") for each in (config, shipped)] == [
        "premium",
        "special",
    ]
    assert class_of(config, "032123456789", "+4930123456") == "nomadic"
    epiphany = [
        WorkingCalendar(each.country, {}).is_working_day(date(2025, 1, 6)) for each in (config, shipped)
    ]
    assert epiphany == [False, True]
    assert config.country.tones == (shipped.country.tones.ringing, ((400,), (200, 200)))
    assert config.country.writing("en").date(date(2025, 1, 6)) == "2025-01-06"


def test_a_profile_adds_a_range_to_hungary_and_takes_no_emergency_number_away(load):
    profile = '[[ranges]]\nkind = "mobile"\ncodes = ["71"]\ndigits = [7]\n'
    config = load("", f"{profile}[emergency]\nnumbers = []\nrequired = false")
    assert class_of(config, "06711234567", "+3612345678") == "mobile"
    assert class_of(config, "104", "+3612345678") == "emergency"


def test_a_profile_can_give_a_whole_numbering_plan(load):
    profile = """
        [dialling]
        national_prefix = "0"
        only_listed_ranges = true
        local = true
        [[ranges]]
        kind = "geographic"
        codes = ["2-4"]
        digits = [4, 5]
    """
    numbering = load('country = "TK"', profile).country.numbering
    assert numbering.normalise("031234") == numbering.normalise("1234", "3") == "+69031234"
    with pytest.raises(IncompleteNumberError, match="code 3 is followed by 4 or 5 digits"):
        numbering.normalise("03123")
    with pytest.raises(NumberError, match="Tokelau has no area or network code 7"):
        numbering.normalise("071234")


@pytest.mark.parametrize(
    ("profile", "fault"),
    [
        ('timezon = "x"', "own.toml, line 1: timezon: unknown key; the nearest known one is timezone"),
        ("[short_numbers]\npattern = '1('", "own.toml, line 2: short_numbers.pattern: not a regular"),
        ("[emergency]\naddress = '(?P<ZIP>.*)'", "a group is named ZIP"),
        ('[[ranges]]\nkind = "mobile"\ncodes = ["9-10"]\ndigits = [7]', "9-10 must rise"),
        ('[[ranges]]\nkind = "mobile"\ncodes = ["100000-999999"]\ndigits = [3]', "the limit is 10,000"),
        ("[dialling]\nonly_listed_ranges = true", "no range is listed"),
        ("[tones]\nbusy = { hz = [425], ms = [500] }", "pairs of on and off"),
        ("[money]\nvat_percent = [101]", "from 0 to 100"),
        ('[dialling]\nnational_prefix = "00"', "every call would be taken for one abroad"),
        ('name = "România"', "unaccented letters"),
        ('subdivision = "XX"', "subdivision: those whose holidays are known are"),
        ('[writing.en]\nlocale = "xx_YY"', "no locale is called"),
        ("= 1", "own.toml: not valid TOML"),
    ],
)
def test_a_bad_profile_is_named_with_its_cause(load, profile, fault):
    with pytest.raises(OperatorError, match=f"softswitch.toml, line 5: network.profile: .*{fault}"):
        load('country = "FR"', profile)


@pytest.mark.parametrize(
    ("network", "plan", "level", "cause"),
    [
        ('country = "GN"', {}, "fault", "no emergency number is known for Guinea"),
        ('country = "DE"\nemergency_numbers = []', {}, "fault", "no emergency number is known for Germany"),
        ('country = "FR"', {}, "doubt", "112, 15, 17, 18 are only what `phonenumbers` lists"),
        ('country = "GB"\nemergency_numbers = ["112"]', {}, "doubt", "lack 999"),
        ('emergency_numbers = ["112"]', {}, "doubt", "cannot take away 104, 105, 107"),
        ('country = "US"', {}, "doubt", "several time zones"),
        ('country = "DE"', {"spending_limit": ""}, "doubt", "no spending limit.*: own"),
        ("", {"spending_limit": "none"}, "doubt", "no spending limit.*: own"),
    ],
)
def test_config_check_says_what_is_missing_or_guessed(load, tmp_path, network, plan, level, cause):
    load(network, more=write_tariff(tmp_path, **{"spending_limit": 50} | plan) + CARRIER)
    remarks = check_config(tmp_path / "softswitch.toml").remarks
    (remark,) = (each for each in remarks if each.kind in ("country", "tariffs", "emergency_route"))
    assert remark.level == level and re.search(cause, remark.cause)


def test_config_check_doubts_a_profiles_emergency_number_that_is_not_in_force(load, tmp_path):
    profile = '[emergency]\nnumbers = ["112", "114"]\nservices = { police = "17" }'
    load('country = "FR"\nemergency_numbers = ["112"]', profile, write_tariff(tmp_path, spending_limit=5))
    remarks = check_config(tmp_path / "softswitch.toml").remarks
    assert [each.cause for each in remarks if each.kind == "country"] == [
        "the emergency numbers lack 114, 17, which are known for France"
    ]


def test_outside_hungary_no_tariff_is_packaged(load, tmp_path):
    load('country = "DE"', more=CARRIER)
    (cause,) = (
        each.cause for each in check_config(tmp_path / "softswitch.toml").remarks if each.kind == "tariffs"
    )
    assert "no tariff is packaged for Germany" in cause and "init --country DE" in cause


@pytest.mark.parametrize(
    ("country", "text", "amount"),
    [
        ("DE", "1,234", "1.234"),
        ("DE", "1.234,50 €", "1234.50"),
        ("DE", "EUR 0,012345", "0.012345"),
        ("GB", "£1.234", "1.234"),
        ("US", "$1,234.50", "1234.50"),
        ("DE", "1.234", None),
        ("GB", "1,234", None),
        ("JP", "1.500", None),
        ("DE", "5 Ft", None),
    ],
)
def test_an_amount_is_read_by_the_countrys_marks_and_never_guessed(load, country, text, amount):
    home = load(f'country = "{country}"').country
    if amount is None:
        with pytest.raises(ValueError, match=r"thousands or decimals|not a number"):
            parse_money(home, text)
    else:
        assert parse_money(home, text) == Decimal(amount)


def test_a_date_is_good_where_the_clocks_change_at_midnight(load):
    zone = load('country = "CL"').country.zone
    assert parse_time(zone, "2024-09-08").isoformat() == "2024-09-08T01:00:00-03:00"
    assert parse_date("2024-09-08") == date(2024, 9, 8)
    with pytest.raises(ValueError, match="twice in Santiago; add -03:00 for the first or -04:00"):
        parse_time(zone, "2024-04-06 23:30")
