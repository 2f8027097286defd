"""Hosted green numbers, and numbers that have changed."""

from decimal import Decimal

import pytest

from switch.lines.numbers import ChangedNumber, HostedGreen
from switch.store import codec, keys
from tests.rig.audio import heard


@pytest.fixture
def owner(exchange):
    exchange.put(keys.NUMBERS, "+3680111222", codec.dump_number(HostedGreen("+3617071005", Decimal("9.50"))))
    return exchange.trunk()


def sides(exchange):
    return [(each["direction"], each["line"], each["class"], each["charge"]) for each in exchange.cdrs()]


def test_the_caller_pays_nothing_and_the_owner_pays(exchange, anna, owner):
    outgoing, incoming = exchange.connect(anna, "0680111222", owner)
    assert incoming.invite.uri.startswith("sip:3617071005@")
    assert exchange.channels(anna.user) == exchange.channels(owner.user) == 1
    exchange.wait(61)
    outgoing.hang_up()
    assert sides(exchange) == [
        ("outgoing", "+3617070001", "green", "0.00"),
        ("incoming", "+3617071000", "green", "19.00"),
    ]
    assert len({each["call"] for each in exchange.cdrs()}) == 1


def test_from_a_carrier_it_counts_against_the_owners_limit(exchange, carrier, owner):
    exchange.provision({"number": owner.user, "spending_limit": 15})
    exchange.connect(carrier, "+3680111222", owner)
    exchange.wait(121)
    assert sides(exchange) == [("incoming", "+3617071000", "green", "19.00")]
    assert carrier.dial("+3680111222").refusal().status == 403
    assert exchange.connect(carrier, "+3617071005", owner)


def test_one_that_is_ported_out_goes_to_its_new_network(exchange, anna, carrier, owner):
    exchange.port("+3680111222", "telekom")
    assert exchange.connect(anna, "0680111222", carrier)


def test_a_line_cannot_forward_to_its_own_green_number(owner):
    assert owner.dial("*72#0680111222#").refusal().status == 403


@pytest.mark.parametrize("from_carrier", [False, True])
def test_an_old_number_announces_the_new_one(exchange, anna, carrier, from_carrier):
    changed = ChangedNumber("+3617079876", exchange.clock.wall() + 60_000, announced=True)
    exchange.put(keys.NUMBERS, "+3617070002", codec.dump_number(changed))
    refusal = (carrier if from_carrier else anna).dial("+3617070002").refusal()
    assert (refusal.status, refusal.cause) == (410, 22)
    assert heard(exchange) == ["number_changed", *(f"n{digit}" for digit in "0617079876")]
    assert exchange.cdr("end_reason", "charge") == ("number_changed", "0.00")
    exchange.wait(60)
    assert carrier.dial("+3617070002").refusal().status == 404


def test_an_unannounced_one_gives_nothing_away(exchange, anna, carrier):
    changed = ChangedNumber("+3617079876", exchange.clock.wall() + 60_000, announced=False)
    exchange.put(keys.NUMBERS, "+3617070002", codec.dump_number(changed))
    refusal = anna.dial("7070002").refusal()
    assert (refusal.status, carrier.inbox) == (404, [])
    assert b"9876" not in refusal.data
