from datetime import UTC, datetime
from decimal import Decimal

import pytest

from dialplan.destinations import CallClass, Destination
from rating.tariffs import NoPriceError

IN_2022, IN_2023, IN_2024 = "2022-11-15 12:00", "2023-12-05 12:00", "2024-11-12 12:00"


@pytest.mark.parametrize(
    ("plan", "dialled", "at", "seconds", "billed", "gross"),
    [
        ("digitel-250", "06209876543", IN_2023, 95, 95, "9.50"),
        ("digitel-250", "06209876543", IN_2024, 95, 120, "12.00"),
        ("digitel-1500", "4567890", IN_2022, 10, 10, "0.67"),
        ("tel-ideal", "0652123456", IN_2024, 1, 60, "4.00"),
        ("tel-ideal", "06219876543", IN_2023, 30, 30, "2.00"),
        ("digitel-250", "06319876543", IN_2024, 60, 60, "6.00"),
        ("digitel-250", "06509876543", IN_2024, 61, 120, "0.00"),
        ("digitel-500", "06509876543", IN_2024, 90, 90, "3.00"),
        ("digitel-200", "06709876543", IN_2024, 61, 61, "15.25"),
        ("digitel-900", "4567890", IN_2022, 60, 60, "6.25"),
        ("digifon", "06309876543", IN_2022, 120, 120, "59.00"),
        ("digifon-500", "0652123456", IN_2024, 600, 600, "0.00"),
        ("lebeszelheto-1500", "4567890", IN_2023, 60, 60, "6.24"),
        ("universal", "06309876543", "2024-05-01 00:00", 61, 120, "12.00"),
        ("digitel-250", "0680987654", IN_2022, 45, 45, "0.00"),
        ("digitel-250", "0080012345678", IN_2022, 45, 45, "0.00"),
        ("digitel-250", "11800", IN_2022, 90, 90, "180.00"),
        ("digitel-250", "11800", IN_2024, 90, 90, "165.00"),
        ("digitel-250", "11824", IN_2024, 90, 120, "600.00"),
        ("digifon", "11824", IN_2024, 90, 90, "450.00"),
        ("digitel-250", "193", IN_2022, 5, 5, "250.00"),
        ("digitel-250", "1221", IN_2023, 60, 60, "5.00"),
        ("digitel-250", "1824", IN_2023, 60, 60, "5.00"),
        ("digitel-250", "1272", IN_2023, 60, 60, "0.00"),
        ("digitel-250", "116111", IN_2024, 60, 60, "0.00"),
        ("digitel-250", "1355", IN_2024, 400, 400, "300.00"),
        ("digitel-250", "13690", IN_2024, 0, 0, "0.00"),
    ],
)
def test_a_call_costs_what_the_terms_print(quote, plan, dialled, at, seconds, billed, gross):
    charge = quote(plan, dialled, at).charge(seconds)
    assert (charge.billed_seconds, str(charge.gross)) == (billed, gross)


@pytest.mark.parametrize(
    ("plan", "at", "monthly_fee", "unit_seconds"),
    [
        ("digitel-250", IN_2022, 250, 1),
        ("digitel-250", IN_2023, 280, 1),
        ("digitel-250", IN_2024, 320, 60),
        ("digitel-1500", IN_2022, 1500, 1),
        ("digitel-1500", IN_2023, 2860, 1),
        ("digitel-1500", IN_2024, 3280, 60),
        ("tel-ideal", IN_2023, 5030, 1),
        ("tel-ideal", IN_2024, 5770, 60),
    ],
)
def test_the_open_plans_domestic_terms_in_each_edition(packaged, quote, plan, at, monthly_fee, unit_seconds):
    a_minute = {"06509876543": 0, "4567890": 4, "0652123456": 4}
    a_minute |= {f"06{code}9876543": 6 for code in (20, 30, 70)}
    assert {number: quote(plan, number, at).charge(60).gross for number in a_minute} == a_minute
    assert quote(plan, "4567890", at).charge(1).billed_seconds == unit_seconds
    assert packaged.terms(plan, datetime.fromisoformat(at + "Z")).monthly_fee == monthly_fee


@pytest.mark.parametrize(
    ("plan", "dialled", "at", "edition", "source"),
    [
        ("digitel-250", "4567890", "2023-09-30 23:59:59", "2022-09-01", "D.1 1"),
        ("digitel-250", "4567890", "2023-10-01 00:00", "2023-10-01", "I 2.1"),
        ("digitel-250", "4567890", "2024-08-31 23:59:59", "2023-10-01", "I 2.1"),
        ("digitel-250", "4567890", "2024-09-01 00:00", "2024-09-01", "L 3"),
        ("digitel-250", "+49301234567", IN_2024, "2024-09-01", "I 2.2"),
        ("digitel-900", "4567890", IN_2024, "2022-09-01", "D.1 1"),
        ("digitel-900", "180", IN_2024, "2023-10-01", "I 2.8"),
    ],
)
def test_a_quote_names_what_priced_it(quote, plan, dialled, at, edition, source):
    found = quote(plan, dialled, at)
    assert (found.plan, found.edition, found.source) == (plan, edition, source)


def test_an_edition_starts_at_midnight_in_budapest(packaged):
    local = Destination("+3614567890", CallClass.LOCAL, "")
    at = datetime(2024, 8, 31, 22, 0, tzinfo=UTC)
    assert packaged.quote("digitel-250", local, at).edition == "2024-09-01"


@pytest.mark.parametrize(
    ("plan", "dialled", "at", "reason"),
    [
        ("digitel-250", "0691123456", IN_2024, "no price for premium"),
        ("digitel-250", "16444", IN_2024, "short number 16444"),
        ("digitel-250", "1999", IN_2024, "short number 1999"),
        ("digitel-250", "193", IN_2023, "short number 193"),
        ("digitel-250", "13650", IN_2022, "short number 13650"),
        ("digitel-250", "4567890", "2022-08-31 23:59", "not in force on 2022-08-31"),
        ("tel-ideal", "4567890", IN_2022, "not in force"),
        ("universal", "4567890", IN_2023, "not in force"),
        ("ideál", "4567890", IN_2024, "no plan is called"),
    ],
)
def test_a_call_with_no_price_is_refused(quote, plan, dialled, at, reason):
    with pytest.raises(NoPriceError, match=reason) as refusal:
        quote(plan, dialled, at)
    assert str(refusal.value).isascii()


@pytest.mark.parametrize("plan", ["digitel-250", "payphone", "universal", "no-such-plan"])
@pytest.mark.parametrize("at", ["1999-01-01", IN_2022, IN_2024])
@pytest.mark.parametrize("number", ["104", "105", "107", "112"])
def test_emergency_calls_are_free_on_any_plan_and_date(quote, plan, at, number):
    found = quote(plan, number, at)
    assert found.is_free
    assert found.charge(9000).gross == 0


def test_every_plan_prices_every_ordinary_class(packaged, quote):
    numbers = ["4567890", "0652123456", "06219876543", "06209876543", "06509876543", "0680987654", "180"]
    for plan in packaged.plans - {"payphone"}:
        for dialled in [*numbers, "1357", "+49301234567"]:
            assert quote(plan, dialled, IN_2024).source


def test_donations_carry_no_vat(quote):
    charge = quote("digitel-250", "1357", IN_2024).charge(5)
    assert (charge.gross, charge.net, charge.vat) == (500, 500, 0)


@pytest.mark.parametrize(
    ("dialled", "included"),
    [
        ("4567890", True),
        ("0652123456", True),
        ("06309876543", True),
        ("1221", True),
        ("1220", False),
        ("06509876543", False),
        ("180", False),
        ("1357", False),
        ("+49301234567", False),
    ],
)
def test_what_the_universal_minutes_cover(quote, dialled, included):
    charge = quote("universal", dialled, IN_2024).charge(60, allowance_left=600)
    assert charge.allowance_seconds == (60 if included else 0)


@pytest.mark.parametrize(
    ("dialled", "at", "seconds", "band", "gross"),
    [
        ("4567890", "2024-11-12 07:00", 41, "daytime", 40),
        ("4567890", "2024-11-12 17:59", 42, "daytime", 60),
        ("4567890", "2024-11-12 18:00", 86, "off_peak", 40),
        ("4567890", "2024-11-12 06:59", 87, "off_peak", 60),
        ("06309876543", "2024-11-12 12:00", 73, "daytime", 220),
        ("06509876543", "2024-11-10 12:00", 23, "off_peak", 80),
        ("4567890", "2024-10-23 12:00", 60, "off_peak", 40),  # a national holiday
        ("4567890", "2024-12-07 12:00", 60, "daytime", 60),  # a working Saturday
        ("4567890", "2024-12-24 12:00", 60, "off_peak", 40),  # the day off that it paid for
        ("1272", "2024-11-12 12:00", 60, "all_day", 0),
    ],
)
def test_a_payphone_pays_for_each_started_pulse(quote, dialled, at, seconds, band, gross):
    found = quote("payphone", dialled, at)
    assert (found.band, found.charge(seconds).gross) == (band, gross)


@pytest.mark.parametrize("dialled", ["0652123456", "+49301234567", "11818"])
def test_a_payphone_takes_no_price_by_the_minute(quote, dialled):
    with pytest.raises(NoPriceError):
        quote("payphone", dialled, IN_2024)


def test_plan_terms_follow_the_editions(packaged):
    days = [datetime(year, 11, 1, tzinfo=UTC) for year in (2022, 2023, 2024)]
    assert [packaged.terms("digitel-1500", day).monthly_fee for day in days] == [1500, 2860, 3280]
    assert packaged.terms("universal", days[1]) is None
    universal = packaged.terms("universal", days[2])
    assert (universal.monthly_fee, universal.included_minutes) == (Decimal("898.99"), 105)
    assert packaged.terms("telefon-csomag-2", days[2]).fee_is_credit
    assert not packaged.terms("telefon-csomag-1", days[2]).fee_is_credit


@pytest.mark.parametrize(("plan", "seconds"), [("digitel-250", 3600), ("universal", 7200)])
def test_the_longest_call(packaged, plan, seconds):
    assert packaged.terms(plan, datetime(2024, 11, 1, tzinfo=UTC)).max_call_seconds == seconds


def test_a_payphone_reaches_our_own_lines_at_the_local_pulse(packaged):
    ours = Destination("+3617070001", CallClass.ON_NET, "", "digi")
    assert packaged.quote("payphone", ours, datetime(2024, 11, 12, 12, tzinfo=UTC)).charge(42).gross == 60
