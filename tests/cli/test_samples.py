"""What `init --country` writes, and the commands that must then work. All in this process."""

import csv
import io
import json
import re
import stat
from decimal import Decimal
from functools import cache
from pathlib import Path

import pytest
from typer.main import get_command

from countries.known import REGIONS
from dialplan.destinations import CallClass
from rating import coverage
from switch.cli.audit_log import log_changes
from switch.cli.demo.cast import cast_of
from switch.cli.main import build_app
from switch.cli.samples.numbers import sample_numbers
from switch.config.loader import load_config
from switch.errors import OperatorError
from tests.system.live.ports import free_port

CONFIG = Path("softswitch.toml")
command = cache(lambda: log_changes(get_command(build_app())))
# `tariff check` asks it about the same foreign numbers in every country, which took most of the time.
foreign_kind = cache(coverage.foreign_kind)


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(coverage, "foreign_kind", foreign_kind)
    monkeypatch.delenv("SOFTSWITCH_CONFIG", raising=False)

    def run(*arguments, status=0):
        found = command().main(list(arguments), "softswitch", standalone_mode=False)
        out, err = capsys.readouterr()
        assert (found or 0) == status, out + err
        return out

    return run


def rows(path):
    return list(csv.DictReader(io.StringIO(Path(path).read_text("utf-8"))))


@pytest.mark.parametrize("code", sorted(REGIONS - {"HU"}))
def test_the_samples_of_every_country_work(run, store_client, code):
    assert "is invented" in run("init", "--country", code)
    text = re.sub(r"(?<=127\.0\.0\.1:)\d+", lambda _: str(free_port()), CONFIG.read_text())
    socket = store_client.connection_pool.connection_kwargs["path"]
    CONFIG.write_text(f'{text}[store]\nurl = "unix://{socket}"\n')
    country, lines = load_config(CONFIG).country, rows("lines.csv")
    assert country.code == code

    assert run("lines", "import", "lines.csv") == f"lines: {len(lines)} added, 0 updated, 0 unchanged\n"
    assert "1 added" in run("ported", "import", "ported.csv")
    is_ready = bool(country.numbering.emergency_numbers)
    remarks = map(json.loads, run("config", "check", "--json", status=0 if is_ready else 1).splitlines())
    assert all("emergency" in each["cause"] for each in remarks if each["level"] == "fault")
    run("tariff", "check")

    prices = {row["destination"]: Decimal(row["price"]) for row in rows("tariffs/2020-01-01/prices.csv")}
    assert set(prices) == set(CallClass) - {CallClass.EMERGENCY}
    calls = [f"sample,{lines[0]['number']},{to},2025-01-07T12:00:00Z,120" for to in cast_of(country).outside]
    Path("calls.csv").write_text("\n".join(["plan,from,to,at,seconds", *calls]))
    rated = list(csv.DictReader(io.StringIO(run("rate", "--file", "calls.csv"))))
    assert [Decimal(each["charge"]) for each in rated] == [2 * prices[each["class"]] for each in rated]
    assert (rated[0]["class"] in ("local", "long_distance"), rated[-1]["class"]) == (True, "international")


@pytest.mark.parametrize(
    ("code", "currency", "zone", "general", "mobile", "vat", "decimals"),
    [
        ("de", "EUR", "Europe/Berlin", "112", "0.09", "19", 2),
        ("GB", "GBP", "Europe/London", "999", "0.09", "20", 2),
        ("US", "USD", "America/New_York", "911", "0.09", "0", 2),
        ("RO", "RON", "Europe/Bucharest", "112", "0.9", "21", 2),
        ("ID", "IDR", "Asia/Jakarta", "112", "900", "0", 2),
        ("KW", "KWD", "Asia/Kuwait", "112", "0.09", "0", 3),
    ],
)
def test_what_is_written_and_printed(run, code, currency, zone, general, mobile, vat, decimals):
    printed, config = run("init", "--country", code), load_config(CONFIG)
    network = config.network
    assert (network.currency, network.timezone, network.emergency_numbers[0]) == (currency, zone, general)
    assert all(each in printed for each in (currency, zone, ", ".join(network.emergency_numbers)))
    assert (network.name, config.language, config.rating.charge_decimals) == ("example-net", "en", decimals)
    (plan,) = rows("tariffs/2020-01-01/plans.csv")
    assert plan["vat_percent"] == vat and Decimal(plan["spending_limit"]) > 0 and "invented" in plan["source"]
    assert ("No VAT rate is known" in plan["note"]) == (not config.country.vat_rates)
    assert f"sample,mobile,{mobile},invented" in Path("tariffs/2020-01-01/prices.csv").read_text()
    assert stat.S_IMODE(Path("lines.csv").stat().st_mode) == 0o600
    assert not re.search(r"\+36|digi\b|HU\b", CONFIG.read_text())
    CONFIG.write_text(re.sub(r"(?m)^# (?=\[|\w+ = )", "", CONFIG.read_text()))
    assert load_config(CONFIG).services.number_info == "*96"


@pytest.mark.parametrize(
    ("code", "start"), [("US", "+120155501"), ("GB", "+4420794600"), ("DE", "+493023125")]
)
def test_lines_have_fictional_numbers(run, code, start):
    run("init", "--country", code)
    numbers = sample_numbers(load_config(CONFIG).country.numbering)
    assert all(each.startswith(start) for each in (*numbers.lines, *numbers.trunk, *numbers.neighbours))


def test_with_no_emergency_number_known_it_says_so(run):
    assert "`config check` will fail" in run("init", "--country", "GN")
    assert load_config(CONFIG).network.emergency_numbers == ()


def test_hungary_has_its_own_samples_and_no_invented_tariff(run):
    printed = run("init", "--country", "HU")
    assert "112, 104, 105, 107" in printed and "invented" not in printed
    assert load_config(CONFIG).network.emergency_numbers == ("112", "104", "105", "107")
    assert rows("lines.csv")[0]["plan"] == "digitel-250" and not Path("tariffs").exists()


@pytest.mark.parametrize(("code", "cause"), [("UK", "is GB"), ("", "no country"), ("DE", "tariffs: already")])
def test_a_refusal_writes_nothing(run, tmp_path, code, cause):
    Path("tariffs/2025-01-01").mkdir(parents=True)
    with pytest.raises(OperatorError, match=cause):
        run("init", "--country", code)
    assert [each.name for each in tmp_path.rglob("*")] == ["tariffs", "2025-01-01"]
