import csv
import json
from datetime import date

import pytest
from typer.testing import CliRunner

from rating.listing import listing
from switch.cli.main import build_app
from tests.rig.countries import hungarian_tariffs

PRICES = "plan,destination,price,source\n"
OFFICE = "plan,monthly_fee,unit_seconds,max_call_seconds,vat_percent,source\noffice,900,1,3600,27,board\n"
ABROAD = "place,line_type,price,source\n"


@pytest.fixture(autouse=True)
def no_config(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("SOFTSWITCH_CONFIG", raising=False)


@pytest.fixture
def folder(tmp_path):
    def folder(files):
        for name, text in files.items():
            (tmp_path / "own" / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / "own" / name).write_text(text, encoding="utf-8")
        return "--tariffs", "own"

    return folder


def run(*arguments):
    return CliRunner().invoke(build_app(["tariff"]), ["tariff", *arguments])


def answer(*arguments):
    return json.loads(run(*arguments, "--json").stdout)


def words(result):
    return [" ".join(line.split()) for line in result.stdout.splitlines()]


def test_a_plan_is_shown_as_on_the_day_with_its_sources():
    lines = words(run("show", "DIGITel-250", "--at", "2023.12.05."))
    assert "monthly_fee 280.00" in lines
    assert "digitel-250 mobile all_day 6.00 minute I 2.1" in lines
    assert not any("digitel-1500" in line for line in lines)


def test_everything_in_force_is_shown_and_every_price_has_a_source():
    shown = answer("show", "--at", "2024-11-12")
    assert (shown["edition"], len(shown["plans"]), len(shown["international"])) == ("2024-09-01", 18, 407)
    for table in ("plans", "prices", "fees", "short-numbers", "international", "zones", "bands"):
        assert all(row["source"] for row in shown[table])
    assert "1357 500.00 call 0 I 2.3 Nemzeti Összefogás Vonal" in words(run("show"))


def test_what_is_shown_loads_again_as_an_edition(tmp_path, packaged):
    shown = listing(packaged, date(2025, 1, 1))
    (tmp_path / "2025-01-01").mkdir()
    for table in shown.keys() - {"places", "calendar"}:
        with (tmp_path / "2025-01-01" / f"{table}.csv").open("w", encoding="utf-8", newline="") as file:
            output = csv.DictWriter(file, shown[table][0])
            output.writeheader()
            output.writerows(shown[table])
    assert listing(hungarian_tariffs(tmp_path), date(2025, 1, 1)) == shown


def test_the_config_names_the_folder_unless_the_flag_does(folder, tmp_path):
    folder({"2025-01-01/plans.csv": OFFICE})
    (tmp_path / "empty").mkdir()
    assert CliRunner().invoke(build_app(["init"]), ["init"]).exit_code == 0
    with (tmp_path / "softswitch.toml").open("a") as config:
        config.write('\n[rating]\ntariffs_dir = "own"\n')
    assert answer("show", "office", "--at", "2025-01-01")["plans"][0]["monthly_fee"] == "900.00"
    assert "no plan is called 'office'" in str(run("show", "office", "--tariffs", "empty").exception)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["show", "gold"], "the plans then are digitel-250, "),
        (["show", "universal", "--at", "2023-01-01"], "not in force on 2023-01-01"),
        (["show", "--at", "2020-01-01"], "first edition starts on 2022-09-01"),
        (["show", "--at", "01/02/2024"], "write the year first"),
        (["check", "--config", "absent.toml"], "absent.toml: no such file"),
        (["check", "--tariffs", "absent"], "absent: No such file"),
        (["diff"], "give two dates"),
        (["diff", "2024-01-01"], "give two dates"),
    ],
)
def test_a_wrong_request_names_the_cause(arguments, message):
    assert message in str(run(*arguments).exception)


def test_the_packaged_data_passes_and_lists_what_is_unpriced():
    result = run("check", "--at", "2024-11-12")
    assert result.exit_code == 0
    for expected in (" LT LV ", "mobile numbers in CK RS", "premium", "Taipeh", "Románia Rds", "national-1"):
        assert expected in result.stdout


def test_a_doubtful_prefix_is_a_warning_and_no_fault(folder):
    own = folder({"2025-01-01/prices.csv": PRICES + "*,prefix:1,99,board\n"})
    result, answered = run("check", *own), answer("check", *own)
    (doubt,) = answered["doubts"]
    assert "prices.csv, row 2: prefix:1 " in doubt and "prefix:+1 " in doubt
    assert (result.exit_code, answered["faults"]) == (0, [])
    assert "Warning" in result.stdout and doubt in result.stdout


def test_the_packaged_data_gives_no_warning():
    assert answer("check", "--at", "2022-09-01")["doubts"] == []
    assert "Warning" not in run("check").stdout


def test_a_priced_country_leaves_the_list(folder):
    own = folder(
        {
            "places.csv": "place,countries\nLettország,LV\n",
            "2025-01-01/international.csv": ABROAD + "Lettország,any,20,board\n",
        }
    )
    result = run("check", "--at", "2025-01-01", *own)
    assert result.exit_code == 0
    assert " LT LY " in result.stdout


@pytest.mark.parametrize(
    ("files", "fault"),
    [
        (
            {"2099-01-01/plans.csv": OFFICE},
            "from 2099-01-01: the plan office has no price for some or all local",
        ),
        (
            {
                "2025-01-01/prices.csv": "plan,destination,band,price,source\n"
                "digifon,local,,withdrawn,x\ndigifon,local,daytime,5,x\n"
            },
            "digifon has no price for some or all local calls in the band off_peak",
        ),
        (
            {"2025-01-01/prices.csv": PRICES + "digifon,mobile,withdrawn,x\ndigifon,mobile:yettel,5,x\n"},
            "digifon has no price for some or all mobile calls",
        ),
        (
            {
                "places.csv": "place,countries\nGermany,DE\n",
                "2025-01-01/international.csv": ABROAD + "Germany,fixed,9,x\n",
            },
            "row 2) never applies to fixed numbers in DE: Németország",
        ),
        (
            {
                "places.csv": "place,countries\nGermany,DE\n",
                "2025-01-01/zones.csv": "scheme,place,line_type,zone\naktiv,Germany,any,2\n",
            },
            "never applies to any numbers in DE",
        ),
        ({"2025-01-01/bands.csv": "band,days,from,until\nlate,working,17:00,22:00\n"}, "overlaps daytime"),
        ({"2025-01-01/prices.csv": PRICES + "digifon,local,cheap,x\n"}, "row 2, price 'cheap'"),
    ],
)
def test_a_gap_an_overlap_or_a_bad_file_fails_the_check(folder, files, fault):
    result = run("check", "--json", *folder(files))
    assert result.exit_code == 1
    assert fault in str(result.exception)
    assert any(fault in each for each in json.loads(result.stdout)["faults"])


def test_a_call_refused_on_purpose_is_no_gap(folder):
    result = run(
        "check",
        "--at",
        "2025-01-01",
        *folder({"2025-01-01/prices.csv": PRICES + "digifon,mobile,unavailable,x\n"}),
    )
    assert result.exit_code == 0
    assert "marked unavailable: digifon mobile" in result.stdout


def test_two_days_differ_only_in_what_is_charged():
    lines = words(run("diff", "2023-09-30", "2023-10-01"))
    assert "short-numbers 11800 I 2.7 price 120.00 -> 165.00, per minute -> call" in lines
    assert "short-numbers 193 removed: price 250.00, per call" in lines
    assert len([line for line in lines if line.startswith("international")]) == 2
    assert run("diff", "2024-09-01", "2024-12-01").stdout == "No differences.\n"


def test_each_override_is_listed_once_from_its_first_day(folder):
    own = folder(
        {
            "calendar.csv": "date,working\n2025-02-05,no\n",
            "2023-10-01/prices.csv": PRICES + "digifon,mobile,20,board\n",
            "2099-01-01/prices.csv": PRICES + "digifon,mobile,25,board\ndigifon,local,6.25,restated\n",
        }
    )
    found = answer("diff", *own)
    assert [(each["date"], each["key"]) for each in found] == [
        ("2022-09-01", "2025-02-05"),
        ("2023-10-01", "digifon mobile all_day"),
        ("2099-01-01", "digifon mobile all_day"),
    ]
    assert (found[2]["before"]["price"], found[2]["after"]["price"]) == ("29.50", "25.00")
