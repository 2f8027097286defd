"""Statements, fees, payments, the audit and the quality report outside Hungary."""

import json
from datetime import UTC, datetime
from decimal import Decimal

import pytest

from dialplan.destinations import CallClass, Destination
from switch.config.loader import load_config
from switch.errors import OperatorError
from switch.files.tariff_files import load_tariffs
from switch.lines.line import Kind
from switch.store import keys
from tests.office.archive.records import record, settle_in
from tests.office.billing.test_statements import Site

NUMBERS = {
    "CH": ("+41212345678", "+41781234567"),
    "DE": ("+4930123456", "+4915123456789"),
    "IN": ("+911123456789", "+918123456789"),
    "JP": ("+81312345678", "+819012345678"),
    "KW": ("+96522345678", "+96550012345"),
    "NP": ("+97714567890", "+9779841234567"),
    "PY": ("+595212345678", "+595961456789"),
    "US": ("+12015550123", "+12125550188"),
}


class Abroad(Site):
    def __init__(self, client, folder, code, price="0.123456", fee="10", vat="19", connection="0", **rating):
        super().__init__(client, folder)
        self.number, self.callee = NUMBERS[code]
        self.edition = folder / "tariffs/2020-01-01"
        self.edition.mkdir(parents=True)
        (self.edition / "plans.csv").write_text(
            "plan,name,monthly_fee,unit_seconds,connection_fee,max_call_seconds,vat_percent,source\n"
            f"basic,Basic,{fee},60,{connection},3600,{vat},own\n"
        )
        (self.edition / "prices.csv").write_text(f"plan,destination,price,source\nbasic,mobile,{price},own\n")
        self._toml = (
            f'{self.path.read_text()}[network]\ncountry = "{code}"\n[rating]\ntariffs_dir = "tariffs"\n'
        )
        self.rate(**rating)
        client.set(keys.COUNTRY, f"{code} {self.config.country.currency.code}")
        self.line(self.number, "basic")

    def rate(self, **rating):
        self.path.write_text(self._toml + "".join(f"{key} = {value!r}\n" for key, value in rating.items()))
        self.config = load_config(self.path)

    def call(self, at="2024-11-05T09:00:00", **fields):
        country = self.config.country
        priced = {
            "tariffs": load_tariffs(country, self.config.rating),
            "destination": Destination(self.callee, CallClass.MOBILE, "", ""),
        }
        cdr = record(self.number, self.callee, at, plan="basic", **priced)
        settle_in(country, self.client, cdr | fields)

    def call_now(self):
        self.call(datetime.now(UTC).isoformat())

    def page(self, **month):
        return self.text("--itemised", **month).replace("\u00a0", " ")

    def pay(self, *options):
        return json.loads(self.run("payment", "add", self.number, "--json", *options))


@pytest.fixture
def abroad(store_client, tmp_path):
    return lambda code, **terms: Abroad(store_client, tmp_path, code, **terms)


def test_charges_of_mixed_decimals_add_up_and_pass_the_audit(abroad):
    site = abroad("DE", price="1.123456", fee="1200")
    for decimals in range(5):
        site.rate(charge_decimals=decimals)
        site.call()
    site.rate()
    (statement,) = site.statements("--itemised")
    (part,) = statement["lines"]
    assert [call["charge"] for call in part["calls"]] == ["1.0000", "1.1000", "1.1200", "1.1230", "1.1235"]
    assert [(item["net"], item["vat"], item["gross"]) for item in part["items"]] == [
        ("1008.4034", "191.5966", "1200.0000"),
        ("4.5937", "0.8728", "5.4665"),
    ]
    assert (statement["rounding"], statement["total"], statement["due"]) == ("0.0035", "1205.47", "1205.47")
    page = site.page()
    for text in "1.205,47 €", "1,123456/min", "05.11.2024 10:00:00", "+49 30 123456", "+49 1512 3456789":
        assert text in page
    assert "Amounts are in euros, and times are Berlin&#39;s." in page
    assert json.loads(site.run("audit", "--json"))["findings"] == []


def test_the_audit_misses_no_ten_thousandth(abroad):
    site = abroad("DE", charge_decimals=4)
    site.call(charge="0.1234")
    site.client.hset("softswitch:spend:2024-11", site.number, "12.35")
    with pytest.raises(OperatorError, match="1 price, 1 total"):
        site.run("audit")


@pytest.mark.parametrize(
    ("code", "fee", "rows", "total", "written"),
    [
        ("JP", "1000.5", ["1000.50", "0.12"], "1001.00", "￥1,001<"),
        ("KW", "1.2345", ["1.235", "0.120"], "1.355", "1.355"),
        ("IN", "123456", ["123456.00", "0.12"], "123456.12", "₹1,23,456.12"),
        ("US", "10", ["10.00", "0.12"], "10.12", "$10.12"),
    ],
)
def test_a_total_is_rounded_and_written_as_its_currency_is(abroad, code, fee, rows, total, written):
    site = abroad(code, fee=fee)
    site.call()
    assert [gross for _, gross in site.rows()] == rows
    assert site.statements()[0]["total"] == total
    assert site.text("--format", "csv").endswith(f",{total}\r\n")
    assert written in site.page()


def test_net_fees_are_rounded_once_and_a_fractional_rate_is_a_number(abroad):
    site = abroad("CH", fee="9.95", vat="8.1", prices="net")
    (site.edition / "fees.csv").write_text(
        "fee,title,price,per,vat_percent,source\nvisit,Engineer's visit,5,once,8.1,own\n"
    )
    site.line(site.number, "basic", starts_at=int(datetime(2024, 11, 24, tzinfo=UTC).timestamp()) * 1000)
    booked = json.loads(site.run("fee", "add", "021 234 56 78", "visit", "--at", "2024-11-25", "--json"))
    assert (booked["amount"], booked["vat_percent"]) == ("5.41", 8.1)  # 5.405
    assert "5.41 CHF" in site.run("fee", "list", "--month", "2024-11")
    (statement,) = site.statements()
    assert statement["vat"] == [{"vat_percent": 8.1, "net": "7.32", "vat": "0.60", "gross": "7.92"}]
    assert statement["lines"][0]["items"][1]["description"] == "One-off fee: Engineer's visit"
    assert "8.1%" in site.page()


def test_a_connection_fee_is_no_finer_than_the_charge(abroad):
    site = abroad("DE", connection="0.012345", charge_decimals=3)
    site.call()
    assert site.rows() == [("monthly_fee", "10.000"), ("connection", "0.012"), ("mobile", "0.124")]


@pytest.mark.parametrize(("code", "vat", "found"), [("DE", "7", 7), ("CH", "8.1", 8.1), ("JP", "10", 10)])
def test_a_call_that_has_lost_its_price_keeps_its_vat(abroad, code, vat, found):
    site = abroad(code, price="12.34", vat=vat)
    site.call(**{"class": "premium"})
    assert [each["vat_percent"] for each in site.statements()[0]["vat"]] == [found]


@pytest.mark.parametrize(
    ("code", "last", "first", "offset"),
    [
        ("IN", "2023-09-30T18:29:59", "2023-09-30T18:30:00", "00:00:00+05:30"),
        ("NP", "2023-09-30T18:14:59", "2023-09-30T18:15:00", "00:00:00+05:45"),
        ("PY", "2023-10-01T03:59:59", "2023-10-01T04:00:00", "01:00:00-03:00"),  # it had no midnight
    ],
)
def test_a_month_turns_with_the_countrys_clocks(abroad, code, last, first, offset):
    site = abroad(code)
    site.call(last)
    site.call(first)
    site.archive()
    before, after = (
        [call["start"] for call in site.statements("--itemised", month=month)[0]["lines"][0]["calls"]]
        for month in ("2023-09", "2023-10")
    )
    assert ([each[:19] for each in before], after) == (["2023-09-30T23:59:59"], [f"2023-10-01T{offset}"])
    found = site.run("cdr", "export", "--since", "2023-09-30 23:59:55", "--line", site.number[1:])
    assert json.loads(found)["answered_at"] == f"{first}.000Z"
    assert json.loads(site.run("audit", "--json"))["months"] == ["2023-09", "2023-10"]


def test_a_trunk_pays_its_plans_fee_only_if_the_tariff_has_no_trunk_fee(abroad):
    site = abroad("DE")
    site.line(site.number, "basic", kind=Kind.TRUNK, channels=10)
    assert site.rows() == [("monthly_fee", "10.00")]
    (site.edition / "fees.csv").write_text("fee,title,price,per,source\ntrunk,Trunk,20,month,own\n")
    with pytest.raises(OperatorError, match="no fee called 'trunk_channels'"):
        site.rows()


@pytest.mark.parametrize("options", [(), ("--amount", "0.1235")])
def test_the_whole_balance_can_be_paid_after_the_decimals_are_lowered(abroad, options):
    site = abroad("DE", charge_decimals=4)
    site.call_now()
    site.rate(charge_decimals=0)
    with pytest.raises(OperatorError, match="above 0 EUR, with at most two decimals"):
        site.pay("--amount", "0.123")
    paid = site.pay(*options)
    assert (paid["amount"], Decimal(paid["balance"])) == ("0.1235", 0)
    month = site.config.country.month_of(datetime.now(UTC))
    assert site.statements(month=month)[0]["due"] == "10.00"  # 9.9965, which nobody can pay
    assert "0,1235" in site.page(month=month) and "9,9965" not in site.page(month=month)


def test_a_payment_may_have_the_currencys_decimals(abroad):
    site = abroad("KW")
    assert "paid 1.255 KWD" in site.run("payment", "add", site.number, "--amount", "1.255")
    with pytest.raises(OperatorError, match="at most three decimals"):
        site.pay("--amount", "1.2555")


def test_quality_is_measured_against_no_other_countrys_targets(abroad):
    site = abroad("DE")
    site.call()
    failed, *others = json.loads(site.run("quality", "--since", "2024-11-01", "--json"))["measures"]
    assert (failed["value"], failed["samples"]) == (0, 1)
    assert {each[name] for each in (failed, *others) for name in ("bound", "target", "met")} == {None}
