"""`softswitch statement` and `softswitch fee`, over the real store, archive and tariffs."""

import csv
import io
import json
from datetime import datetime
from decimal import Decimal

import pytest
from typer.testing import CliRunner

from switch.cli.main import build_app
from switch.clock import to_wall
from switch.config.loader import load_config
from switch.errors import OperatorError
from switch.lines.line import Kind, Line
from switch.office.archive.archiver import Archiver
from switch.office.archive.database import open_archive
from switch.office.provisioning.lines import import_lines
from switch.store import codec, keys
from tests.office.archive.records import ANNA, BELA, MOBILE, record, records, settle
from tests.rig.countries import hungarian_tariffs


class Site:
    def __init__(self, client, folder):
        self.client, self.folder, self.path = client, folder, folder / "softswitch.toml"
        socket = client.connection_pool.connection_kwargs["path"]
        self.path.write_text(f'[sip]\ndomain = "voice.example.net"\n[store]\nurl = "unix://{socket}"\n')

    def line(self, number=ANNA, plan="digitel-250", **fields):
        self.client.hset(keys.LINES, number, codec.dump_line(Line(number, plan, **fields)))

    def archive(self, this_month="2024-11"):
        config = load_config(self.path)
        with open_archive(config) as archive:
            archiver = Archiver(config, self.client, archive)
            archiver.move()
            archiver.expire(this_month)

    def run(self, *arguments):
        arguments = ["--config", str(self.path), *arguments]
        result = CliRunner().invoke(build_app(arguments), arguments, catch_exceptions=False)
        assert result.exit_code == 0, result.output
        return result.stdout_bytes.decode()

    def text(self, *options, month="2024-11"):
        return self.run("statement", "--month", month, *options)

    def statements(self, *options, **month):
        return json.loads(self.text("--format", "json", *options, **month))

    def rows(self, *options, **month):
        """The kinds and gross amounts of the only statement."""
        (statement,) = self.statements(*options, **month)
        return [(item["kind"], item["gross"]) for part in statement["lines"] for item in part["items"]]


@pytest.fixture
def site(store_client, tmp_path):
    return Site(store_client, tmp_path)


def wall(moment):
    return to_wall(datetime.fromisoformat(moment))


def test_a_line_with_no_start_owes_nothing_for_the_months_before_its_import(site):
    path, config = site.folder / "lines.csv", load_config(site.path)
    for name, day in (("Anna", "2024-11-20"), ("Anna Kiss", "2024-12-20")):
        path.write_text(
            f"number,plan,password,name,starts\n{ANNA},digitel-250,x,{name},\n{BELA},digitel-250,x,,2024-10-01\n"
        )
        import_lines(site.client, config, ["digitel-250"], path, now=datetime.fromisoformat(f"{day}T12:00Z"))
    for month, billed in (("2024-09", []), ("2024-10", [BELA]), ("2024-11", [ANNA, BELA])):
        assert [each["account"] for each in site.statements(month=month)] == billed


def test_each_kind_of_charge_stands_alone_with_its_vat(site):
    site.line()
    settle(site.client, *records(100, to="0612345678"), record(to="0622123456"), record(to=BELA))
    site.archive()
    abroad, donation, *_ = settle(
        site.client,
        record(to="0043123456789"),
        record(to="1357"),
        record(seconds=61),
        record(to="06501234567"),
    )
    site.run("fee", "add", ANNA, "number_change", "--at", "2024-11-30 23:59")
    site.client.hset(
        "softswitch:payments:2024-11", "bank-1", json.dumps([ANNA, "100000", "2024-11-20T10:00:00Z"])
    )
    (statement,) = site.statements()
    figures = ("kind", "quantity", "net", "vat", "gross")
    items = [tuple(item[name] for name in figures) for item in statement["lines"][0]["items"]]
    assert items == [
        ("monthly_fee", 1, "251.97", "68.03", "320.00"),
        ("one_off_fee", 1, "4724.41", "1275.59", "6000.00"),
        ("on_net", 1, "0.00", "0.00", "0.00"),
        ("local", 100, "314.96", "85.04", "400.00"),
        ("long_distance", 1, "3.15", "0.85", "4.00"),
        ("international", 1, abroad["net"], abroad["vat"], abroad["charge"]),
        ("mobile", 2, "9.45", "2.55", "12.00"),
        ("non_telephone", 1, donation["charge"], "0.00", donation["charge"]),
    ]
    assert [rate["vat_percent"] for rate in statement["vat"]] == [27, 0]
    assert Decimal(statement["total"]) == sum(Decimal(item[-1]) for item in items) + Decimal(
        statement["rounding"]
    )
    assert Decimal(statement["due"]) == Decimal(statement["total"]) - 1000


def test_the_annex_lists_the_budapest_months_calls_in_order_without_the_free_numbers(site):
    site.line(plan="universal")
    free = {"charge": "0.00", "unit_price": "0.00"}
    green = {"class": "green", "callee": "+3680123456", "unit_price": "10.00", "charge": "10.00"}
    settle(
        site.client,
        record(at="2024-11-30T22:59:59", direction="forwarded"),
        record(at="2024-11-30T23:00:01"),
        record(at="2024-10-31T23:00:01", plan="universal", seconds=61, allowance_left=120),
        record(at="2024-10-31T22:59:59"),
        record(direction="incoming", caller="+36309999999", withheld="true", **green),
        *(record(to=number) for number in ("112", "0680123456", "116111", "1272")),
        record(seconds=0),
        record(direction="incoming", **free),
        record(**free, **{"class": "feature_code"}),
        record(**free, **{"class": "service"}),
    )
    site.archive()
    (statement,) = site.statements("--itemised")
    (part,) = statement["lines"]
    assert [(call["start"], call["number"], call["forwarded"]) for call in part["calls"]] == [
        ("2024-11-01T00:00:01+01:00", MOBILE, False),
        ("2024-11-05T10:00:00+01:00", "+3680123456", False),
        ("2024-11-30T23:59:59+01:00", MOBILE, True),
    ]
    first = part["calls"][0]
    assert (first["network"], first["seconds"], first["allowance_seconds"], first["charge"]) == (
        "telekom",
        61,
        120,
        "0.00",
    )
    assert (part["allowance_seconds"], part["included_seconds"]) == (120, 6300)
    assert (statement["rounding"], statement["total"]) == ("0.01", "915.00")
    table = list(csv.DictReader(io.StringIO(site.text("--itemised", "--format", "csv"))))
    assert [row["charge"] for row in table] == ["0.00", "10.00", "6.00"]
    page = site.text("--itemised")
    assert "2024-11-01 00:00:01" in page and "+36309999999" not in page


def test_a_part_month_is_prorated_and_a_new_plan_waits_for_its_month(site):
    site.line(
        plan="digitel-1500",
        earlier_plans=(("2024-11", "digitel-250"),),
        starts_at=wall("2024-11-21T15:00+01:00"),
        ends_at=wall("2025-01-02T00:00+01:00"),
    )
    fees = [site.rows(month=month) for month in ("2024-11", "2024-12", "2025-01")]
    assert fees == [[("monthly_fee", gross)] for gross in ("106.67", "3280.00", "105.81")]
    assert site.statements(month="2024-10") == site.statements(month="2025-02") == []
    with pytest.raises(OperatorError, match="was not in service in 2025-02"):
        site.text("--line", ANNA, month="2025-02")


def test_a_trunk_pays_for_each_started_five_channels_and_no_plan_fee(site):
    site.line(kind=Kind.TRUNK, channels=5, earlier_channels=(("2024-11", 11),))
    assert site.rows() == [("trunk", "8000.00"), ("trunk_channels", "12000.00")]
    assert site.rows(month="2024-12") == [("trunk", "8000.00"), ("trunk_channels", "4000.00")]


@pytest.mark.parametrize(
    ("seconds", "credit", "total"), [(600, "-300.00", "1000.00"), (3000, "-1000.00", "1500.00")]
)
def test_a_credit_fee_pays_for_calls_up_to_its_amount(site, seconds, credit, total):
    site.line(plan="lebeszelheto-1000")
    settle(site.client, record(plan="lebeszelheto-1000", seconds=seconds))
    assert (site.rows()[-1], site.statements()[0]["total"]) == (("credit", credit), total)


def test_connection_fees_are_split_from_the_calls(site):
    edition = site.folder / "tariffs/2024-11-01"
    edition.mkdir(parents=True)
    (edition / "plans.csv").write_text(
        "plan,name,monthly_fee,unit_seconds,connection_fee,max_call_seconds,vat_percent,source\n"
        "digitel-250,DIGITel 250,320,60,2.5,3600,27,own\n"
    )
    site.path.write_text(site.path.read_text() + '[rating]\ntariffs_dir = "tariffs"\n')
    site.line()
    settle(site.client, *records(3, tariffs=hungarian_tariffs(edition.parent)))
    assert site.rows() == [("monthly_fee", "320.00"), ("connection", "7.50"), ("mobile", "18.00")]
    assert site.statements()[0]["total"] == "346.00"


def test_a_subscription_is_one_statement_and_a_removed_line_still_gets_its_own(site):
    site.line(ANNA, subscription="../A 1")
    site.line(BELA, subscription="../A 1", name="Kiss Kft.")
    site.line("+3617070003", language="en")
    settle(site.client, record(ANNA), record(BELA), record("+3617070009"))
    site.archive()
    everybody = site.statements()
    assert [(each["account"], each["language"], each["total"]) for each in everybody] == [
        ("+3617070003", "en", "320.00"),
        ("+3617070009", "hu", "6.00"),
        ("../A 1", "hu", "652.00"),
    ]
    assert site.statements("--subscription", "../A 1") == everybody[2:]
    assert site.statements("--line", "06 1 707 0001")[0]["total"] == "326.00"
    site.text("--output", str(site.folder / "out"))
    pages = {path.name: path.read_text("utf-8") for path in (site.folder / "out").iterdir()}
    assert len(pages) == 3 and "Kiss Kft." in pages["2024-11_..%2FA%201.html"]
    assert "Amount due" in pages["2024-11_+3617070003.html"]
    assert "Amount due" not in site.text("--language", "hu")


def test_a_subscribers_text_stays_text(site):
    site.line(name="=1+1\r<script>", subscription="@<b>", address="<img src=x>")
    settle(site.client, record(network="=<i>"))
    page = site.text("--itemised")
    assert "&lt;script&gt;" in page
    assert not any(tag in page for tag in ("<script", "<b>", "<img", "<i>"))
    summary, calls = (
        next(csv.DictReader(io.StringIO(site.text("--format", "csv", *options), newline="")))
        for options in ([], ["--itemised"])
    )
    assert (summary["name"], summary["account"], calls["network"]) == ("'=1+1\r<script>", "'@<b>", "'=<i>")


def test_a_month_that_has_expired_is_refused(site):
    site.line()
    settle(site.client, record())
    site.archive(this_month="2026-12")
    with pytest.raises(OperatorError, match="calls of 2024-11 have expired"):
        site.text()


def test_a_fee_is_booked_once_for_its_reference_even_in_another_month(site):
    site.line()
    add = ("fee", "add", "06 1 707 0001", "call_out", "--reference", "job-7", "--at")
    assert site.run(*add, "2024-11-30").startswith("booked")
    assert site.run(*add, "2024-12-01").startswith("already booked: 2024-11-30")
    (fee,) = json.loads(site.run("fee", "list", "--month", "2024.11.", "--json"))
    assert (fee["line"], fee["amount"]) == (ANNA, "5500.00")
    assert "no fees" in site.run("fee", "list", "--month", "2024-12")
    with pytest.raises(OperatorError, match="already that of call_out"):
        site.run("fee", "add", ANNA, "entry", "--reference", "job-7")


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["statement", "--month", "2024-13"], "expected a month"),
        (["statement", "--line", BELA], "there is no line"),
        (["statement", "--subscription", "x"], "no line has the subscription"),
        (["statement", "--subscription", ""], "no line has the subscription"),
        (["fee", "add", BELA, "entry"], "there is no line"),
        (["fee", "add", ANNA, "callout"], "the nearest: call_out"),
        (["fee", "add", ANNA, "trunk"], "already"),
    ],
)
def test_a_mistake_is_named(site, arguments, cause):
    site.line()
    with pytest.raises(OperatorError, match=cause):
        site.run(*arguments)
