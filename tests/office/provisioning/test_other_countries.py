"""Lines and numbers outside Hungary, as an operator types them."""

import json
import shlex
from datetime import UTC, datetime

import pytest
from typer.testing import CliRunner

from switch.cli.main import build_app
from switch.clock import to_datetime
from switch.config.loader import load_config
from switch.errors import OperatorError
from switch.files.tariff_files import load_tariffs
from switch.office.porting.number_change import change_number
from switch.office.provisioning.passwords import is_weak
from switch.store import codec, keys
from switch.store.country_mark import claim
from switch.store.tables.replica import remote_directory

PLANS = """\
plan,monthly_fee,unit_seconds,max_call_seconds,source,vat_percent,spending_limit
small,5,60,3600,test,0,50
large,9,60,3600,test,0,none
"""


class Operator:
    def __init__(self, config_path, folder, country, profile="", fees=""):
        self.edition = folder / "tariffs" / "2020-01-01"
        self.edition.mkdir(parents=True)
        (self.edition / "plans.csv").write_text(PLANS)
        (self.edition / "fees.csv").write_text(f"fee,title,price,per,source,vat_percent\n{fees}")
        (folder / "profile.toml").write_text(profile)
        # Beside the package's config, to share its store.
        self.path = config_path.with_name("elsewhere.toml")
        self.path.write_text(
            f'[network]\ncountry = "{country}"\nprofile = "{folder}/profile.toml"\n'
            f'[rating]\ntariffs_dir = "{folder}/tariffs"\n{config_path.read_text()}'
        )

    def __call__(self, command):
        arguments = ["--config", str(self.path), *shlex.split(command)]
        result = CliRunner().invoke(build_app(arguments), arguments, catch_exceptions=False)
        assert result.exit_code == 0, result.output
        lines = result.stdout.splitlines()
        return list(map(json.loads, lines)) if "--json" in arguments else lines

    def add(self, number, columns=""):
        return self(f"lines set {number} plan=small password=k0rte-Fa {columns} --json")[0]

    def refusal(self, command):
        with pytest.raises(OperatorError) as caught:
            self(command)
        return str(caught.value)


@pytest.fixture
def operator_in(client, config_path, tmp_path):
    def start(country, **files):
        operator = Operator(config_path, tmp_path, country, **files)
        claim(client, load_config(operator.path))  # as `main` does before a command that changes data
        return operator

    return start


@pytest.mark.parametrize(
    ("country", "typed", "number", "kind", "refused"),
    [
        ("US", "2125550142", "+12125550142", "line", "+14165550142"),
        ("GB", "02079460001", "+442079460001", "line", "+441534456789"),
        ("GB", "03069990001", "+443069990001", "line", "08001234567"),
        ("DE", "032212345678", "+4932212345678", "nomadic", "015123456789"),
        ("IT", "0212345678", "+390212345678", "line", "3123456789"),
        ("ES", "912345678", "+34912345678", "line", "+3617070001"),
    ],
)
def test_which_numbers_a_line_may_have(operator_in, country, typed, number, kind, refused):
    run = operator_in(country)
    line = run.add(typed)
    assert (line["number"], line["kind"]) == (number, kind)
    assert run(f"trace on {typed}")[0].startswith(f"tracing {number} ")
    assert "geographic, corporate or nomadic" in run.refusal(f"lines set {refused} plan=small password=x")


def test_a_search_knows_the_prefixes(operator_in):
    run = operator_in("US")
    run.add("2125551234")
    run.add("3125550100", "range_end=3125550199")
    for search, found in {
        "1 (212) 555": ["+12125551234"],
        "1234": ["+12125551234"],
        "011 1 312": ["+13125550100"],
        "312-555-0142": ["+13125550100"],
        "1 312 555 0142": ["+13125550100"],
        "999": [],
    }.items():
        assert [each["number"] for each in run(f"lines list --search '{search}' --json")] == found


def test_trunk_ranges_of_several_lengths(operator_in, client):
    run = operator_in("DE")
    short, long = "+493012345600", "+4930123456100"
    run.add(short, "range_end=+493012345699")
    run.add(long, "range_end=+4930123456199")
    holders = {
        "+493012345650": short, "+4930123456150": long, "+4930123456200": None, "+493012345599": None,
        "+49301234565": None,
    }  # fmt: skip
    directory = remote_directory(client)
    assert {each: getattr(directory.holder_of(each), "number", None) for each in holders} == holders
    directory.index_trunk(long, None)
    assert (directory.holder_of("+4930123456150"), directory.holder_of("+493012345650").number) == (
        None,
        short,
    )
    for cells, cause in {
        "+493012345650": f"inside the range of the trunk {short}",
        "+493012345590 range_end=+493012345600": f"takes in the line {short}",
        "+49301234570 range_end=+493012345799": "as many digits",
    }.items():
        assert cause in run.refusal(f"lines set {cells} plan=small password=x")


def test_one_file_with_ranges_of_several_lengths(operator_in, table):
    run = operator_in("DE")
    run.add("03012345650")
    rows = "03012345600,03012345699,small,x\n030123456100,030123456199,small,x\n"
    path = table("lines.csv", f"number,range_end,plan,password\n{rows}")
    assert "takes in the line +493012345650" in run.refusal(f"lines import {path}")


def test_a_line_shows_the_limit_in_force(operator_in):
    run = operator_in("DE")
    assert run.add("030123456")["spending_limit"] == "50.00"
    for cell, shown in (("12.5", "12.50"), ("Plan", "50.00"), ("none", None), ("", "50.00")):
        assert run(f"lines set 030123456 spending_limit={cell}") == ["changed spending_limit"]
        assert run("lines list --json")[0]["spending_limit"] == shown
    assert run("lines set 030123456 plan=large --json")[0]["spending_limit"] == "50.00"  # until next month
    (run.edition / "plans.csv").write_text("damaged")
    assert run("lines show 030123456 --json")[0]["spending_limit"] == "plan"


def test_the_contracts_limit_under_a_plan_that_has_another(operator_in):
    run = operator_in("HU")
    assert run.add("3617070001")["spending_limit"] == "50.00"
    assert run("lines set 3617070001 spending_limit=10000") == ["changed spending_limit"]
    assert run("lines show 3617070001 --json")[0]["spending_limit"] == "10000.00"
    run("lines set 3617070001 spending_limit=plan")
    (run.edition / "plans.csv").write_text("damaged")
    assert run("lines list --json")[0]["spending_limit"] == "10000.00"


def test_add_on_plans_come_from_the_profile(operator_in):
    run = operator_in("DE", profile='[contract]\nadd_on_plans = { small = "large" }')
    run.add("030123456", "subscription=A")
    assert "already; use large" in run.refusal("lines set 030123457 plan=small password=x subscription=A")


def test_a_green_number(operator_in):
    run = operator_in("DE")
    run.add("030123456")
    assert run("green add 08001234567 030123456 --price 0.012345") == [
        "+498001234567 rings +4930123456, for 0.012345 EUR a minute"
    ]
    assert "freephone number of Germany" in run.refusal("green add +3680123456 030123456 --price 1")


def test_ported_ranges_of_several_lengths(operator_in, table):
    run = operator_in("DE")

    def load(row):
        text = f"number,range_end,network,effective_from\n{row},other,2024-01-01\n"
        return f"ported import {table('ported.csv', text)}"

    run(load("03012345600,03012345699"))
    assert run("ported show 03012345650 --json")[0]["effective_from"].startswith("2023-12-31T23:00")
    assert run("ported show 030123456500 --json")[0]["network"] is None
    assert "as many digits" in run.refusal(load("0301234560,03012345699"))
    assert "range_end" in run.refusal(load("03020000000000,03029999999999"))
    assert "only numbers of Germany" in run.refusal(load("+3617070001,"))


@pytest.mark.parametrize("command", ["list", "due", "show 030123456", "out 030123456 --to other"])
def test_port_orders_name_the_missing_rule(operator_in, command):
    cause = operator_in("DE").refusal(f"port {command}")
    assert all(each in cause for each in ("timetable", "ported import", "`ends`", "contract.porting_penalty"))


def test_a_profile_turns_port_orders_on(operator_in):
    run = operator_in("IN", profile="[contract]\nporting_penalty = 70")
    run.add("01123456789")
    assert run("port out 01123456789 --to other --json")[0]["window"].endswith("T20:00:00+05:30")
    run("port refuse 01123456789 --reason other")
    assert [each["forints"] for each in run("port due --json")] == [70]


def test_a_number_change_with_no_fee_or_pattern(operator_in):
    run = operator_in("DE")
    run.add("030123456")
    (shown,) = run("number show 030127777 --json")
    assert (shown["pattern"], shown["fee"]) == (None, "0.00")
    assert "contract.number_patterns" in shown["warnings"][0]
    assert "fees.csv, or give --free" in run.refusal("number change 030123456 030127777")
    assert "nomadic" in run.refusal("number change 030123456 032212345678 --free")
    assert run("number change 030123456 030127777 --free --json")[0]["fees"] == {}


def test_a_profiles_pattern_names_its_fee(operator_in):
    fees = "number_change,Change,5,once,test,0\nnumber_lucky,Lucky,7.5,once,test,0\n"
    run = operator_in("DE", profile="[contract]\nnumber_patterns = { lucky = '7777' }", fees=fees)
    run.add("030123456")
    (done,) = run("number change 030123456 030127777 --json")
    assert done["fees"] == {"number_change": "5.00", "number_lucky": "7.50"}


def test_a_number_change_on_a_day_with_no_midnight(operator_in, client):
    run = operator_in("CL")
    run.add("221234567")
    config, now = load_config(run.path), datetime(2024, 9, 8, 15, tzinfo=UTC)
    tariffs = load_tariffs(config.country, config.rating)
    done = change_number(client, config, tariffs, "221234567", "221234568", now, free=True)
    ended = to_datetime(codec.load_line(client.hget(keys.LINES, done.old)).ends_at)
    assert ended == datetime(2024, 9, 8, 4, tzinfo=UTC)
    assert done.held_until.isoformat() == "2025-03-08T12:00:00-03:00"


@pytest.mark.parametrize(
    ("country", "what"), [("US", "911"), ("US", "112*"), ("GB", "99*"), ("DE", "11*"), ("AU", "000*")]
)
def test_the_countrys_emergency_numbers_cannot_be_blocked(operator_in, country, what):
    assert "emergency" in operator_in(country).refusal(f"block add {what} --reason test")


def test_a_password_that_is_the_national_number_is_weak():
    assert is_weak("x12345678", "+35312345678")
