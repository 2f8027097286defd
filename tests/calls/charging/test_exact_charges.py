"""A charge is exact and rounded once, in Python and in the store's scripts, whose numbers are doubles."""

from decimal import Decimal
from fractions import Fraction
from itertools import count
from math import ceil, floor

import pytest
from hypothesis import HealthCheck, example, given, settings
from hypothesis import strategies as st

from countries.currency import as_percent
from rating.editions import gross
from rating.quote import Per, Quote, in_ticks, timed_meter
from switch.store import codec
from switch.store.ledger.accounts import account_of
from switch.store.ledger.amounts import split_meter
from switch.store.ledger.calls import Outcome, Terms, _dump_outcome
from switch.store.link.scripts import SOURCES
from tests.rig.countries import write_tariff

MOBILE = "06301234567"
_ids = count()


def half_up(amount, decimals):
    return f"{Decimal(floor(amount * 10**decimals + Fraction(1, 2))).scaleb(-decimals):f}"


def millionths(most):
    return st.integers(0, most).map(lambda each: Decimal(each).scaleb(-6))


prices = millionths(10**6) | millionths(10**10) | millionths(10**14)


@settings(max_examples=600, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(
    price=prices,
    fee=st.just(Decimal(0)) | prices,
    vat=st.sampled_from([0, 5, 19, 27, "8.1", "14.975"]).map(lambda each: as_percent(Decimal(each))),
    is_net=st.booleans(),
    units=st.sampled_from([(1, 1), (30, 6), (60, 60)]),
    seconds=st.integers(1, 86_400) | st.integers(61, 200),
    included=st.integers(60, 120),
    decimals=st.integers(0, 4),
)
# Exactly half of the last decimal, and a millionth of a price below it.
@example(Decimal("0.003"), Decimal(0), 19, False, (1, 1), 61, 60, 4)
@example(Decimal("0.002999"), Decimal(0), 19, False, (1, 1), 61, 60, 4)
@example(Decimal("99999999.999999"), Decimal(0), Decimal("14.975"), True, (1, 1), 86_400, 60, 4)
def test_both_sides_agree_with_fractions(
    store_client, price, fee, vat, is_net, units, seconds, included, decimals
):
    first, unit = units
    factor = 1 + Fraction(vat) / 100 if is_net else 1
    billed = first + max(0, ceil(Fraction(seconds - first, unit))) * unit
    free = min(billed, first + (included - first) // unit * unit)
    charge = half_up((Fraction(fee) + Fraction(price) * (billed - free) / 60) * factor, decimals)
    net = half_up(Fraction(charge) / (1 + Fraction(vat) / 100), decimals)

    ticks = [in_ticks(gross(each, vat, is_net=is_net)) for each in (fee, price)]
    quote = Quote("p", "", "", "", "", price, Per.MINUTE, timed_meter(*ticks, *units), vat, True, decimals)
    assert tuple(map(str, quote.charge(seconds, included)[1:3])) == (charge, net)

    name, started = str(next(_ids)), quote.meter.units_started(seconds * 1000)
    terms = codec.dump(Terms("2025-01", name, -1, included, vat, *split_meter(quote.meter), decimals))
    cdr = {"charge": str(quote.charge(seconds).gross), "net": "", "vat": "", "allowance_seconds": "0"}
    store_client.eval(SOURCES["admit"], 0, "node", name, 1, "")
    for step in (1, started // 2, started):
        store_client.eval(SOURCES["meter"], 0, "node", name, terms, step, "", 0)
    store_client.eval(
        SOURCES["settle"], 0, "node", name, 1, "", terms, _dump_outcome(Outcome(cdr, started)), ""
    )
    ((_, stored),) = store_client.xrevrange("softswitch:cdr", count=1)
    assert (stored["charge"], stored["net"], stored["allowance_seconds"]) == (charge, net, str(free))
    assert Decimal(stored["vat"]) == Decimal(charge) - Decimal(net)
    assert account_of(store_client, name, "2025-01").spent == Decimal(charge)
    assert not store_client.hexists("softswitch:live:2025-01", name)


def configure(exchange, price, rating, **plan):
    section = write_tariff(exchange.folder, {"mobile": price}, unit_seconds=1, **plan)
    exchange.configure(section + rating)


def talk(exchange, device, seconds):
    call, _ = exchange.connect(device, MOBILE, exchange.carrier)
    exchange.wait(seconds)
    call.hang_up()


@pytest.mark.parametrize(
    ("price", "rating", "fields"),
    [
        ("0.012345", "", ("0.02", "0.02", "0.00", "0.012345")),
        ("0.012345", "charge_decimals = 4", ("0.0195", "0.0163", "0.0032", "0.012345")),
        ("0.012345", 'charge_decimals = 4\nprices = "net"', ("0.0235", "0.0196", "0.0039", "0.014814")),
        ("8.5", "charge_decimals = 0", ("13", "11", "2", "8.50")),
    ],
)
def test_a_call_is_charged_to_the_decimals_that_are_set(exchange, price, rating, fields):
    configure(exchange, price, rating)
    talk(exchange, exchange.trunk(plan="own"), 95)
    assert exchange.cdr("charge", "net", "vat", "unit_price") == fields
    assert account_of(exchange.client, "+3617071000", "2024-11").balance == Decimal(fields[0])


def test_net_prices_leave_the_packaged_ones_gross(exchange):
    configure(exchange, "1", 'prices = "net"')
    talk(exchange, exchange.trunk(), 60)
    assert exchange.cdr("charge") == "6.00"


def test_a_months_total_stays_exact_when_the_decimals_change(exchange):
    for decimals in (2, 4, 0, 3, 2):
        configure(exchange, "0.777777", f"charge_decimals = {decimals}")
        talk(exchange, exchange.trunk(plan="own"), 60)
        exchange.wait(1)
    assert [each["charge"] for each in exchange.cdrs()] == ["0.78", "0.7778", "1", "0.778", "0.78"]
    assert account_of(exchange.client, "+3617071000", "2024-11").spent == Decimal("4.1158")


def test_the_plans_limit_cuts_a_call_at_the_very_unit_that_reaches_it(exchange, carrier):
    configure(exchange, "0.0066", "charge_decimals = 4", spending_limit="0.01")
    pbx = exchange.trunk(plan="own")
    talk(exchange, pbx, 10)  # 0.0011, at 0.00011 a second
    exchange.connect(pbx, MOBILE, carrier)
    exchange.wait(120)
    assert [(each["billed_seconds"], each["charge"]) for each in exchange.cdrs()] == [
        (10, "0.0011"),
        (81, "0.0089"),
    ]
    told = [(each["type"], each["balance"]) for _, each in exchange.client.xrange("softswitch:events")]
    assert told == [("spending_warning", "0.0080"), ("spending_limit", "0.0100")]
    assert pbx.dial(MOBILE).refusal().status == 403
