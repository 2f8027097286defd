from datetime import UTC, datetime
from decimal import ROUND_HALF_UP, Decimal

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rating.quote import Per, Quote, in_ticks, timed_meter
from tests.rig.countries import HUNGARY

seeded = settings(derandomize=True, max_examples=200, deadline=None, database=None)


def timed(filler_a_minute: int, first: int = 1, unit: int = 1, fee_filler: int = 0) -> Quote:
    price = Decimal(filler_a_minute) / 100
    meter = timed_meter(in_ticks(Decimal(fee_filler) / 100), in_ticks(price), first, unit)
    return Quote("plan", "2024-01-01", "all_day", "test", "local", price, Per.MINUTE, meter, 27, True)


@pytest.mark.parametrize(
    ("seconds", "gross"), [(0, "0.00"), (1, "0.10"), (6, "0.63"), (60, "6.25"), (3600, "375.00")]
)
def test_a_charge_is_rounded_once_and_half_up(seconds, gross):
    assert str(timed(625).charge(seconds).gross) == gross


def test_net_and_vat_have_two_places():
    charge = timed(600).charge(60)
    assert [str(amount) for amount in (charge.gross, charge.net, charge.vat)] == ["6.00", "4.72", "1.28"]


@pytest.mark.parametrize(("seconds", "billed"), [(0, 0), (1, 30), (30, 30), (31, 36), (36, 36), (37, 42)])
def test_the_first_unit_may_be_longer(seconds, billed):
    charge = timed(6000, first=30, unit=6).charge(seconds)
    assert (charge.billed_seconds, charge.gross) == (billed, billed)


@pytest.mark.parametrize(
    ("seconds", "left", "used", "gross"),
    [
        (150, 6300, 180, 0),
        (150, 120, 120, 4),
        (150, 119, 60, 8),
        (150, 0, 0, 12),
        (150, -60, 0, 12),
        (0, 60, 0, 0),
    ],
)
def test_a_call_may_straddle_the_end_of_the_included_minutes(seconds, left, used, gross):
    charge = timed(400, first=60, unit=60).charge(seconds, left)
    assert (charge.allowance_seconds, charge.gross) == (used, gross)


def test_included_minutes_do_not_pay_the_connection_fee():
    assert timed(400, fee_filler=500).charge(60, allowance_left=60).gross == 5


def test_a_connection_fee_alone_makes_a_call_charged():
    assert timed(0).is_free
    assert not timed(0, fee_filler=1).is_free


def test_a_negative_length_is_an_error():
    with pytest.raises(ValueError, match="less than 0"):
        timed(400).charge(-1)


@seeded
@given(st.integers(0, 150_000), st.sampled_from([1, 6, 60]), st.integers(0, 7200), st.integers(0, 7200))
def test_the_integer_sum_agrees_with_exact_decimal_arithmetic(price, unit, seconds, left):
    charge = timed(price, unit, unit).charge(seconds, left)
    assert seconds <= charge.billed_seconds < seconds + unit
    assert charge.allowance_seconds == min(charge.billed_seconds, left - left % unit)
    exact = Decimal(price * (charge.billed_seconds - charge.allowance_seconds)) / 6000
    assert charge.gross == exact.quantize(Decimal("0.01"), ROUND_HALF_UP)
    assert charge.net + charge.vat == charge.gross


@pytest.mark.parametrize(
    ("utc", "month"),
    [
        ("2024-10-31 22:59:59", "2024-10"),
        ("2024-10-31 23:30:00", "2024-11"),
        ("2024-06-30 22:00:00", "2024-07"),
        ("2024-12-31 23:00:00", "2025-01"),
    ],
)
def test_months_are_budapests(utc, month):
    assert HUNGARY.month_of(datetime.fromisoformat(utc).replace(tzinfo=UTC)) == month


def test_a_time_with_no_offset_is_an_error():
    with pytest.raises(ValueError, match="no offset"):
        HUNGARY.month_of(datetime.fromisoformat("2024-10-01 10:00"))
