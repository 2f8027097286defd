from decimal import Decimal
from random import Random

import pytest

from dialplan.destinations import CallClass, Destination
from switch.clock import to_datetime
from switch.errors import OperatorError
from switch.office.billing.payments import record_payment
from switch.store.ledger.accounts import account_of
from tests.rig.exchange import shipped_tariffs

MOBILE = "06301234567"  # 6 Ft a started minute


def account(exchange, user="3617071000"):
    exchange.wait()
    return account_of(exchange.client, f"+{user}", "2024-11")


def notices(exchange):
    events = [event for _, event in exchange.client.xrange("softswitch:events")]
    assert len({each["id"] for each in events}) == len(events)
    return [(each["type"], each["balance"]) for each in events if each["type"] != "payment"]


def pay(exchange, amount=None, reference=None):
    return record_payment(
        exchange.client,
        exchange.config,
        "06 1 707 1000",
        amount,
        reference,
        to_datetime(exchange.clock.wall()),
    )


def talk(exchange, device, seconds, digits=MOBILE):
    call, _ = exchange.connect(device, digits, exchange.carrier)
    exchange.wait(seconds)
    call.hang_up()


@pytest.mark.parametrize(("limit", "minutes"), [(18, 3), (18.01, 4), (1, 1)])
def test_a_call_goes_into_another_unit_only_below_the_limit(exchange, carrier, limit, minutes):
    outgoing, incoming = exchange.connect(exchange.trunk(spending_limit=limit), MOBILE, carrier)
    exchange.wait(minutes * 60)
    assert exchange.cdrs() == []
    assert account(exchange).live == minutes * 6
    exchange.wait(0.001)
    assert "spending limit" in outgoing.take("BYE")["reason"]
    assert incoming.take("BYE")
    assert exchange.cdr("end_reason", "billed_seconds") == ("spending_limit", minutes * 60)
    assert account(exchange) == (minutes * 6, 0, 0, 0, 0)


def test_ten_calls_share_what_is_left(exchange, carrier):
    pbx = exchange.trunk(channels=10, spending_limit=100)
    for _ in range(10):
        exchange.connect(pbx, MOBILE, carrier)
        exchange.wait(1)
    exchange.wait(200)
    assert sorted(each["charge"] for each in exchange.cdrs()) == ["12.00"] * 7 + ["6.00"] * 3
    exchange.assert_idle()


def test_a_per_second_plan_is_cut_within_a_second_of_the_limit(exchange, carrier):
    exchange.connect(exchange.trunk(plan="digitel-200", spending_limit=20), MOBILE, carrier)
    exchange.wait(600)
    charge, price = map(Decimal, exchange.cdr("charge", "unit_price"))
    assert 20 <= charge < 20 + price / 60


@pytest.mark.parametrize(("limit", "seconds"), [(40, 7), (60, 14), (61, 21), (220, 73)])
def test_a_pulse_that_the_limit_refuses_is_not_bought_by_rounding_up(exchange, carrier, limit, seconds):
    payphone = exchange.trunk(plan="payphone", spending_limit=limit)  # 40 Ft, then 20 Ft every 7.3 s
    exchange.connect(payphone, MOBILE, carrier)
    exchange.wait(80)
    assert exchange.cdr("end_reason", "duration_seconds") == ("spending_limit", seconds)
    assert limit <= Decimal(exchange.cdr("charge")) < limit + 20


def test_at_the_limit_a_line_is_restricted(exchange, bela, carrier):
    anna = exchange.line("3617070001", spending_limit=6)
    talk(exchange, anna, 1)
    for digits in (MOBILE, "7070002", "0680123456", f"*72#{MOBILE}#"):
        assert anna.dial(digits).refusal().status == 403
    assert {each["end_reason"] for each in exchange.cdrs(codes=True)[1:]} == {"spending_limit"}
    for digits in ("112", "1272", "116111", "1817"):
        talk(exchange, anna, 130, digits)
    exchange.key(anna, "*72*")
    assert exchange.connect(bela, "7070001", anna)


def test_a_free_call_is_not_cut_when_another_spends_the_limit(exchange, carrier):
    pbx = exchange.trunk(spending_limit=6)
    exchange.connect(pbx, "0680123456", carrier)
    exchange.connect(pbx, MOBILE, carrier)
    exchange.wait(300)
    assert exchange.cdr("class") == "mobile"


def test_forwarded_legs_count_against_the_forwarding_line(exchange, anna, carrier):
    bela = exchange.line("3617070002", spending_limit=12)
    exchange.key(bela, f"*72#{MOBILE}#")
    exchange.connect(anna, "7070002", carrier)
    exchange.wait(121)
    assert [(each["duration_seconds"], each["charge"]) for each in exchange.cdrs()] == [
        (120, "0.00"),
        (120, "12.00"),
    ]
    refusal = anna.dial("7070002").refusal()
    assert refusal.status == 403
    assert "limit" not in refusal["reason"]


@pytest.mark.parametrize("forwarded", [False, True])
def test_only_the_line_that_pays_is_told_that_its_limit_cut_the_call(exchange, bela, carrier, forwarded):
    anna = exchange.line("3617070001", spending_limit=6, forward_always=MOBILE)
    outgoing, incoming = (
        exchange.connect(bela, "7070001", carrier) if forwarded else exchange.connect(anna, MOBILE, carrier)
    )
    exchange.wait(61)
    assert ("limit" in outgoing.take("BYE")["reason"]) is not forwarded
    assert "limit" not in incoming.take("BYE")["reason"]
    assert {each["end_reason"] for each in exchange.cdrs()} == {"spending_limit"}


def test_a_hang_up_that_races_the_meter_buys_no_further_unit(exchange, carrier):
    call, _ = exchange.connect(exchange.trunk(spending_limit=6), MOBILE, carrier)
    exchange.link.latency = 300
    exchange.wait(60.1)
    call.hang_up()
    exchange.wait(1)
    exchange.link.latency = 0
    assert exchange.cdr("duration_seconds", "charge") == (60, "6.00")


def test_a_raised_limit_applies_to_a_live_call(exchange, carrier):
    pbx = exchange.trunk(spending_limit=6)
    exchange.connect(pbx, MOBILE, carrier)
    exchange.provision({"number": pbx.user, "spending_limit": 18})
    exchange.wait(300)
    assert exchange.cdr("charge") == "18.00"


def test_each_notice_goes_out_once_and_a_payment_starts_afresh(exchange):
    pbx = exchange.trunk(spending_limit=30)
    talk(exchange, pbx, 180)
    assert notices(exchange) == []
    for _ in range(2):
        talk(exchange, pbx, 10)
    assert pbx.dial(MOBILE).refusal().status == 403
    once = [("spending_warning", "24.00"), ("spending_limit", "30.00")]
    assert notices(exchange) == once
    payment, after = pay(exchange, reference="bank-1")
    assert (payment.amount, after.balance) == (30, 0)
    with pytest.raises(OperatorError, match="already recorded"):
        pay(exchange, Decimal(30), "bank-1")
    talk(exchange, pbx, 290)
    assert notices(exchange) == once * 2


@pytest.mark.parametrize(("amount", "cause"), [(None, "owes nothing"), (Decimal("0.001"), "two decimals")])
def test_a_payment_that_makes_no_sense_is_refused(exchange, amount, cause):
    exchange.trunk()
    with pytest.raises(OperatorError, match=cause):
        pay(exchange, amount)


def test_a_new_month_lifts_the_limit(exchange):
    pbx = exchange.trunk(spending_limit=6)
    talk(exchange, pbx, 1)
    exchange.clock.set_wall("2024-11-30T23:59:59+01:00")
    assert pbx.dial(MOBILE).refusal().status == 403
    exchange.wait(1)
    assert exchange.connect(pbx, MOBILE, exchange.carrier)


def test_a_call_straddles_the_end_of_the_included_minutes(exchange):
    pbx = exchange.trunk(plan="universal", spending_limit=1)
    talk(exchange, pbx, 104 * 60)
    exchange.provision({"number": pbx.user, "plan": "universal", "spending_limit": "none"})
    talk(exchange, pbx, 150)
    first, second = exchange.cdrs()
    assert (first["charge"], first["allowance_seconds"]) == ("0.00", 6240)
    assert (Decimal(second["charge"]), second["allowance_seconds"]) == (2 * Decimal(second["unit_price"]), 60)


@pytest.mark.parametrize("seed", range(3))
def test_concurrent_calls_use_each_included_minute_once_and_the_store_prices_as_the_tariff_does(
    exchange, carrier, seed
):
    pbx, rng, calls = exchange.trunk(plan="universal", channels=30), Random(seed), []
    for _ in range(30):
        calls.append(exchange.connect(pbx, rng.choice([MOBILE, "2345678"]), carrier)[0])
        exchange.wait(rng.uniform(0, 9))
    rng.shuffle(calls)
    for call in calls:
        exchange.link.down = rng.random() < 0.3
        exchange.wait(rng.uniform(0, 30))
        call.hang_up()
    exchange.link.down = False
    exchange.wait(1)
    cdrs = exchange.cdrs()
    assert sum(each["allowance_seconds"] for each in cdrs) == 105 * 60
    for cdr in cdrs:
        destination = Destination(cdr["callee"], CallClass(cdr["class"]), "", cdr["network"])
        quote = shipped_tariffs().quote("universal", destination, to_datetime(exchange.clock.wall()))
        expected = quote.charge(cdr["duration_seconds"], cdr["allowance_seconds"])
        assert (cdr["charge"], cdr["net"], cdr["vat"]) == tuple(map(str, expected[1:4]))
    assert account(exchange) == (sum(Decimal(each["charge"]) for each in cdrs), 0, 0, 105 * 60, 0)


def test_time_that_a_lost_call_is_not_billed_for_is_given_back(exchange, carrier):
    exchange.connect(exchange.trunk(plan="universal"), MOBILE, carrier)
    exchange.wait(61)
    carrier.unplug()
    exchange.wait(100)
    assert exchange.cdr("duration_seconds", "allowance_seconds") == (60, 60)
    assert account(exchange).allowance_seconds == 60
