import os
from datetime import UTC, datetime

import pytest

from dialplan.destinations import CallClass, Destination
from rating.tariffs import NoPriceError, TariffError
from switch.config.model import Rating
from switch.errors import OperatorError
from switch.files import limits
from switch.files.tariff_files import read_tariffs
from tests.rig.countries import HUNGARY, hungarian_tariffs

AT = "2025-02-04 12:00"
PRICES = "plan,destination,price,source\n"
PLANS = "plan,monthly_fee,unit_seconds,max_call_seconds,vat_percent,source"


def test_a_new_edition_changes_only_its_rows_and_only_from_its_date(with_files, quote):
    tariffs = with_files({"2025-01-01/prices.csv": PRICES + "digitel-250,mobile,7.5,board\n"})
    assert quote("digitel-250", "06301112222", "2024-12-31 23:59", tariffs).unit_price == 6
    mobile = quote("digitel-250", "06301112222", AT, tariffs)
    assert (str(mobile.unit_price), mobile.edition, mobile.source) == ("7.50", "2025-01-01", "board")
    assert quote("digitel-250", "4567890", AT, tariffs).unit_price == 4
    assert quote("digitel-1500", "06301112222", AT, tariffs).unit_price == 6


def test_a_folder_with_a_packaged_date_overrides_that_edition(with_files, quote):
    text = 'Rövid számok\n\nNumber;Price;Per;Source\n180;"9,50 Ft";call;board\n185;withdrawn;;board\n'
    tariffs = with_files({"2023-10-01/short-numbers.csv": text})
    assert str(quote("digitel-250", "180", AT, tariffs).charge(200).gross) == "9.50"
    assert str(quote("digitel-250", "185", "2023-09-30", tariffs).unit_price) == "6.25"
    with pytest.raises(NoPriceError):
        quote("digitel-250", "185", AT, tariffs)


def test_a_mobile_network_has_its_own_price_wherever_the_number_came_from(with_files, quote):
    tariffs = with_files({"2025-01-01/prices.csv": PRICES + "digitel-250,mobile:yettel,9,board\n"})
    ported = Destination("+36301112222", CallClass.MOBILE, "", "yettel", ported=True)
    assert quote("digitel-250", "06201112222", AT, tariffs).unit_price == 9
    assert quote("digitel-250", "06301112222", AT, tariffs).unit_price == 6
    assert tariffs.quote("digitel-250", ported, datetime(2025, 2, 4, tzinfo=UTC)).unit_price == 9


def test_the_longest_prefix_prices_a_premium_number(with_files, quote):
    rows = "*,prefix:+3690,200,board\n*,prefix:+3690600,500,board\n*,prefix:164,300,board\n"
    tariffs = with_files({"2025-01-01/prices.csv": PRICES + rows})
    numbers = ["0690123456", "0690600123", "16400"]
    assert [quote("digifon", each, AT, tariffs).unit_price for each in numbers] == [200, 500, 300]
    with pytest.raises(NoPriceError):
        quote("digifon", "0691123456", AT, tariffs)


def test_a_fallback_prices_only_what_nothing_else_does(with_files, quote):
    tariffs = with_files({"2022-09-01/prices.csv": PRICES + "*,international,900,board\n"})
    assert quote("digitel-250", "+37167123456", AT, tariffs).unit_price == 900
    assert quote("digitel-250", "+49301234567", AT, tariffs).unit_price == 15
    with pytest.raises(NoPriceError, match="unavailable"):
        quote("digitel-250", "+886221234567", AT, tariffs)


def test_a_missing_country_is_added(with_files, quote):
    tariffs = with_files(
        {
            "places.csv": "place,countries\nLettország,LV\n",
            "2025-01-01/international.csv": "place,line_type,price,source\nLettország,fixed,20,board\n",
        }
    )
    assert quote("digitel-250", "+37167123456", AT, tariffs).unit_price == 20


def test_prefixes_bring_an_unmapped_place_into_use(with_files, quote):
    tariffs = with_files({"places.csv": "place,prefixes\nRománia Rds,+40314\n"})
    assert quote("digitel-500", "+40314001234", AT, tariffs).unit_price == 2
    assert quote("digitel-250", "+40314001234", "2023-01-10", tariffs).is_free
    assert quote("digitel-250", "+40314001234", AT, tariffs).unit_price == 15


def test_zones_bring_the_zone_prices_into_use(with_files, quote):
    zones = "scheme,place,line_type,zone\ndigi,Németország,any,2\npayphone,Debrecen,any,national-2\n"
    tariffs = with_files({"places.csv": "place,prefixes\nDebrecen,+3652\n", "2025-01-01/zones.csv": zones})
    assert quote("tel-ideal", "+49301234567", AT, tariffs).unit_price == 110
    assert quote("tel-ideal", "+4314001234", AT, tariffs).unit_price == 15
    assert quote("digitel-900", "+49301234567", AT, tariffs).unit_price == 15
    assert quote("payphone", "0652123456", AT, tariffs).charge(22).gross == 60


def test_a_new_plan_with_bands_and_a_connection_fee(with_files, quote):
    tariffs = with_files(
        {
            "calendar.csv": "date,working\n2025.02.05.,no\n",
            "2025-01-01/plans.csv": f"{PLANS},first_unit_seconds,connection_fee\n"
            "office,900,1,1800,27,x,30,5\n",
            "2025-01-01/bands.csv": "band,days,from,until\nnight,working,22:00,24:00\n",
            "2025-01-01/prices.csv": "plan,destination,band,price,source\n"
            "office,local,daytime,12,x\noffice,local,night,2,x\noffice,local,,6,x\n",
        }
    )
    times = [AT, "2025-02-04 23:59", "2025-02-04 19:00", "2025-02-05 12:00"]
    assert [quote("office", "4567890", at, tariffs).charge(10).gross for at in times] == [11, 6, 8, 8]
    assert quote("office", "0680123456", AT, tariffs).is_free
    assert quote("office", "1357", AT, tariffs).charge(10).gross == 500
    assert tariffs.terms("office", datetime(2025, 2, 4, tzinfo=UTC)).max_call_seconds == 1800
    assert "office" in tariffs.plans


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("prices", PRICES + "digitel-250,mobile,cheap,x", "prices.csv, row 2, price 'cheap': not a number"),
        ("prices", PRICES + "digitel-250,mobile,-1,x", "row 2.*negative"),
        ("prices", PRICES + "digitel-250,mobile,1.250,x", "row 2.*thousands or decimals"),
        ("prices", PRICES + "digitel-250,mobile,0.1234567,x", "row 2.*6 decimals"),
        ("prices", PRICES + "digitel-250,mobile,6,25,x", "row 2.*needs quotes"),
        ("prices", PRICES + "digitel-250,mobile,6,", "row 2, source"),
        ("prices", PRICES + "digitel-250,moblie,6,x", "row 2, destination"),
        ("prices", PRICES + "*,emergency,6,x", "row 2, destination"),
        ("prices", PRICES + "*,prefix:0690,6,x", "row 2.*country code"),
        ("prices", PRICES + "*,place:Atlantis,6,x", "row 2.*no place called Atlantis"),
        ("prices", PRICES + "digitel-25,mobile,6,x", "row 2.*the plan digitel-25"),
        ("prices", PRICES + "*,premium,6,x\n*,Premium,7,x", "row 3.*row 2 already"),
        ("prices", "plan,destination,band,price,source\n*,local,dusk,6,x", "row 2.*no band is called dusk"),
        ("prices", "plan,destination,per,price,source\n*,local,pulse,6,x", "row 2, pulse_seconds"),
        ("prices", "plan,destination,first_pulse,price,source\n*,local,9,6,x", "row 2, first_pulse"),
        ("plans", PLANS + "\nnew,0,0,3600,27,x", "row 2, unit_seconds"),
        ("plans", PLANS + ",included_minutes\nnew,0,1,3600,27,x,50", "row 2, included_calls"),
        ("short-numbers", "number,price,source\n112,5,x", "row 2.*always free"),
        ("international", "place,line_type,price,source\nPeru,cable,5,x", "row 2, line_type"),
        ("zones", "scheme,place,line_type,zone\ndigi,Peru,any,12", "row 2.*no price for zone:12"),
        ("zones", "scheme,place,line_type,zone\ndigit,Peru,any,1", "row 2.*zone scheme digit"),
        ("bands", "band,days,from,until\nevening,working,17:00,22:00", "row 2.*overlaps daytime"),
        ("bands", "band,days,from,until\nnight,working,22:00,06:00", "row 2, until"),
        ("price", PRICES, "nearest name is prices"),
        ("places", "place\n", "beside the editions"),
        ("../prices", PRICES, "belongs in a folder"),
        ("../next-year/prices", PRICES, "next-year.*first day"),
        ("../places", "place,countries\nAnglia,UK", "row 2.*UK is not"),
    ],
)
def test_bad_data_names_the_file_row_and_cause(with_files, tmp_path, name, text, message):
    (tmp_path / "2025-01-01").mkdir()
    with pytest.raises(TariffError, match=message) as failure:
        with_files({f"2025-01-01/{name}.csv": text})
    assert str(tmp_path) in str(failure.value)
    assert isinstance(failure.value, OperatorError)


def test_a_missing_folder_is_an_error(tmp_path):
    with pytest.raises(TariffError, match="absent: No such file"):
        hungarian_tariffs(tmp_path / "absent")


def test_notes_and_lock_files_are_left_alone(with_files, packaged):
    files = {"README.txt": "Ours", "2025-01-01/~$prices.xlsx": "lock", ".git/config": ""}
    assert with_files(files).plans == packaged.plans


def test_a_zone_does_not_price_calls_within_its_own_area(with_files, quote):
    zones = "scheme,place,line_type,zone\npayphone,Budapest,any,national-3\n"
    tariffs = with_files({"places.csv": "place,prefixes\nBudapest,+361\n", "2025-01-01/zones.csv": zones})
    assert quote("payphone", "4567890", AT, tariffs).item == "local"


def test_the_faults_of_every_file_are_listed_at_once(tmp_path):
    (edition := tmp_path / "2025-01-01").mkdir()
    (edition / "prices.csv").write_text(PRICES + "digitel-250,mobile,7,board\n")
    assert read_tariffs(HUNGARY, Rating(tariffs_dir=tmp_path))[1] == []
    (tmp_path / "next year").mkdir()
    (edition / "prices (copy).csv").write_text(PRICES)
    (edition / "prices.csv").write_text(PRICES + "digitel-250,mobile,dear,board\n")
    (edition / "plans.csv").write_text("plan\n")
    named = ["prices (copy).csv: not a tariff", "plans.csv, row 1", "prices.csv, row 2", "next year: name an"]
    assert all(
        name in fault
        for name, fault in zip(named, read_tariffs(HUNGARY, Rating(tariffs_dir=tmp_path))[1], strict=True)
    )
    assert read_tariffs(HUNGARY, Rating(tariffs_dir=tmp_path / "gone"))[1] == [
        f"{tmp_path}/gone: No such file or directory"
    ]


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("prices", PRICES + "*,mobile,7," + "s" * 1001, "source .*too long; the limit is 1,000"),
        ("prices", PRICES + "*,mobile,1000000001,s", "price .*too large; the limit is 1,000,000,000"),
        ("plans", PLANS + "\np,0,1,1000000001,27,s", "max_call_seconds .*too large"),
        ("plans", PLANS + "".join(f"\np{each},0,1,60,27,s" for each in range(2001)), "too many plans"),
    ],
    ids=range(4),
)
def test_a_tariff_file_past_a_limit_is_refused(with_files, name, text, cause):
    with pytest.raises(OperatorError, match=cause):
        with_files({f"2025-01-01/{name}.csv": text})


@pytest.mark.parametrize(
    ("limit", "cause"),
    [
        ("TARIFF_ROWS", "too many rows in the tariff"),
        ("TARIFF_ROWS_IN_FORCE", "too many rows in force"),
        ("TARIFF_FOLDER_ENTRIES", "too many files and folders"),
    ],
)
def test_a_tariff_as_a_whole_has_limits(monkeypatch, limit, cause):
    monkeypatch.setattr(limits, limit, 3)
    (fault,) = read_tariffs(HUNGARY, Rating(tariffs_dir=None))[1]
    assert fault.endswith("the limit is 3") and cause in fault


def test_a_pipe_among_the_tariff_files_is_not_waited_for(tmp_path):
    os.mkfifo(tmp_path / "places.csv")
    assert read_tariffs(HUNGARY, Rating(tariffs_dir=tmp_path))[1] == [
        f"{tmp_path}/places.csv: a pipe, not a file"
    ]
