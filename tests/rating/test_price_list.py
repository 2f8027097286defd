"""A whole tariff that is one list of prefixes, through `rate` and `tariff`."""

import csv
import json
from random import Random

import pytest
from typer.testing import CliRunner

from switch.cli.main import build_app
from switch.errors import OperatorError
from tests.rig.countries import write_tariff

CALL = "--plan", "own", "--from", "+4930901820", "--at", "2025-01-07 12:00", "--seconds", "60"
LIST = {"prefix:+49": "0.019", "prefix:+4917": "0.089123", "prefix:+43": "0.049"}


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("SOFTSWITCH_CONFIG", raising=False)
    return lambda *arguments: (
        CliRunner().invoke(build_app(arguments), arguments, catch_exceptions=False).stdout
    )


def configure(folder, rating="", prices=LIST, **plan):
    section = write_tariff(folder, prices, **plan)
    (folder / "softswitch.toml").write_text(
        f'[sip]\ndomain = "x"\n[network]\ncountry = "DE"\n{section}{rating}'
    )


def charges(output):
    return [row["charge"] or row["error"] for row in csv.DictReader(output.splitlines())]


def test_the_longest_of_many_prefixes_prices_each_call(run, tmp_path):
    chance = Random(1)
    prefixes = {f"+4917{chance.randrange(10**6)}"[: chance.randint(6, 11)] for _ in range(8000)}
    prices = {each: f"0.{chance.randrange(10**4):04}" for each in sorted(prefixes)} | {"+4": "0.5000"}
    configure(tmp_path, "charge_decimals = 4", {f"prefix:{each}": price for each, price in prices.items()})
    numbers = [f"+4917{chance.randrange(10**7, 10**8)}" for _ in range(2000)] + ["+431234567890"]
    rows = "".join(f"own,+4930901820,{each},2025-01-07 12:00,60\n" for each in numbers)
    (tmp_path / "calls.csv").write_text(f"plan,from,to,at,seconds\n{rows}")
    expected = [
        next(prices[each[:end]] for end in range(13, 0, -1) if each[:end] in prices) for each in numbers
    ]
    assert charges(run("rate", "--file", "calls.csv")) == expected


def test_rate_takes_the_country_and_the_pricing_from_the_config(run, tmp_path):
    configure(tmp_path, 'prices = "net"\ncharge_decimals = 3', vat_percent="")
    assert charges(run("rate", *CALL, "--to", "01711234567")) == ["0.106"]  # with Germany's 19%
    assert charges(run("rate", *CALL, "--to", "003612345678")) == ["no price for fixed numbers in HU"]
    hungarian = "--plan", "digitel-250", "--from", "+3614440000", "--to", "06301234567", *CALL[4:]
    assert charges(run("rate", "--country", "hu", *hungarian)) == ["6.00"]


def test_with_no_config_the_country_and_the_folder_are_options(run, tmp_path):
    write_tariff(tmp_path, LIST)
    assert charges(run("rate", "--country", "DE", "--tariffs", "tariffs", *CALL, "--to", "2270")) == ["0.02"]
    shown = json.loads(run("tariff", "show", "--country", "DE", "--tariffs", "tariffs", "--json"))
    assert [each["plan"] for each in shown["plans"]] == ["own"] and not shown["places"]
    with pytest.raises(OperatorError, match="no tariff is packaged for Germany"):
        run("rate", "--country", "DE", *CALL, "--to", "2270")
    with pytest.raises(OperatorError, match="--country 'XX': no country has the code"):
        run("tariff", "show", "--country", "XX")


def test_a_mistyped_country_is_not_taken_for_hungary(run, tmp_path):
    (tmp_path / "softswitch.toml").write_text('[sip]\ndomain = "x"\n[network]\ncountry = "DEU"\n')
    with pytest.raises(OperatorError, match=r"network\.country"):
        run("rate", *CALL, "--to", "2270")


def test_prefixes_alone_leave_no_gap_if_they_cover_the_country(run, tmp_path):
    configure(tmp_path)
    assert not json.loads(run("tariff", "check", "--json"))["faults"]
    configure(tmp_path, prices={"prefix:+4917": "0.1"})
    with pytest.raises(OperatorError, match="no price for some or all long_distance calls"):
        run("tariff", "check")


def test_three_decimals_are_read_once_the_file_has_shown_its_decimal_mark(run, tmp_path):
    configure(tmp_path, prices={"prefix:+49": "0.015", "prefix:+43": "1.125"})
    assert [each["price"] for each in json.loads(run("tariff", "show", "--json"))["prices"]] == [
        "0.015",
        "1.125",
    ]
    configure(tmp_path, prices={"prefix:+49": '"0,015"', "prefix:+43": "1.125"})
    with pytest.raises(OperatorError, match=r"write 1125 or 1\.1250"):
        run("tariff", "show")


def test_net_rows_are_shown_as_written(run, tmp_path):
    configure(tmp_path, 'prices = "net"')
    rows = json.loads(run("tariff", "show", "--json"))["prices"]
    assert [(each["price"], each["net"]) for each in rows] == [(price, "yes") for price in LIST.values()]


def test_a_plan_needs_its_vat_where_the_country_has_no_known_rate(run, tmp_path):
    write_tariff(tmp_path, LIST, vat_percent="")
    with pytest.raises(OperatorError, match=r"vat_percent.*no rate is known for Switzerland"):
        run("tariff", "show", "--country", "CH", "--tariffs", "tariffs")
    write_tariff(tmp_path, LIST, vat_percent='"8,1%"')
    shown = json.loads(run("tariff", "show", "--country", "CH", "--tariffs", "tariffs", "--json"))
    assert shown["plans"][0]["vat_percent"] == "8.1"
