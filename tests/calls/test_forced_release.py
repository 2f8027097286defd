"""A suspension, or the end of a service, ends the line's calls."""

import pytest

from switch.store import keys

MOBILE = "06301234567"
ANNA = "+3617070001"


def ended(exchange):
    return [(each["end_reason"], each["duration_seconds"]) for each in exchange.cdrs()]


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ({"status": "suspended"}, "suspended"),
        ({"ends": "2024-11-12 09:00"}, "service_ended"),
        ({"starts": "2025-01-01"}, "service_ended"),
    ],
)
def test_every_call_of_the_line_ends_within_a_second(exchange, bela, carrier, change, reason):
    pbx = exchange.trunk(channels=10)
    calls = [exchange.connect(pbx, MOBILE, carrier), exchange.connect(carrier, "+3617071042", pbx)]
    others = exchange.connect(bela, MOBILE, carrier)
    ringing = pbx.dial(MOBILE)
    carrier.incoming().reply(180)
    exchange.wait(10.5)
    exchange.provision({"number": pbx.user, **change})
    exchange.wait(1)
    assert ended(exchange) == [(reason, 11), (reason, 11), (reason, 0)]
    assert ringing.take(480) and carrier.take("CANCEL")
    for end in (*calls[0], *calls[1]):
        assert "suspend" not in end.take("BYE")["reason"]
    others[0].hang_up()


def test_so_does_a_call_that_it_is_forwarding(exchange, anna, carrier):
    exchange.key(anna, f"*72#{MOBILE}#")
    exchange.connect(carrier, ANNA, carrier)
    exchange.provision({"number": ANNA, "status": "suspended"})
    exchange.wait(1)
    assert [reason for reason, _ in ended(exchange)] == ["suspended", "suspended"]


@pytest.mark.parametrize("booked", ["before the call", "during it", "before a restart"])
def test_an_end_that_is_booked_ahead_ends_them_when_it_comes(exchange, anna, carrier, booked):
    end = {"number": ANNA, "ends": "2024-11-12 10:05"}
    if booked == "before the call":
        exchange.provision(end)
    exchange.connect(anna, MOBILE, carrier)
    exchange.provision(end)
    if booked == "before a restart":
        exchange.restart()
    exchange.wait(299)
    assert ended(exchange) == []
    exchange.wait(2)
    assert ended(exchange) in ([("service_ended", 300)], [("service_ended", 301)])


def test_an_end_that_is_put_off_does_not(exchange, carrier):
    anna = exchange.line(ANNA[1:], ends="2024-11-12 10:05")
    exchange.connect(anna, MOBILE, carrier)
    exchange.provision({"number": ANNA, "ends": "2024-11-12 10:10"})
    exchange.wait(599)
    assert ended(exchange) == []
    exchange.wait(1)
    assert ended(exchange) == [("service_ended", 600)]


def test_a_suspension_while_no_node_ran_counts_when_the_call_is_taken_over(exchange, anna, carrier):
    exchange.connect(anna, MOBILE, carrier)
    exchange.clock.stop()
    exchange.provision({"number": ANNA, "status": "suspended"})
    exchange.restart()
    exchange.wait(1)
    assert [reason for reason, _ in ended(exchange)] == ["suspended"]


@pytest.mark.parametrize(
    "change", [{"status": "restricted"}, {"password": "another-one-9"}, {"name": "Anna"}]
)
def test_other_changes_end_no_call(exchange, anna, carrier, change):
    exchange.connect(anna, MOBILE, carrier)
    exchange.provision({"number": ANNA, **change})
    exchange.wait(10)
    assert ended(exchange) == []


def test_nor_does_a_line_that_the_store_has_lost(exchange, anna, carrier):
    exchange.connect(anna, MOBILE, carrier)
    exchange.client.hdel(keys.LINES, ANNA)
    exchange.link.refresh()
    exchange.wait(10)
    assert ended(exchange) == []


def test_a_suspended_line_stays_registered_for_the_call_back(exchange, anna, carrier):
    """RFC 6881 §10."""
    exchange.provision({"number": ANNA, "status": "suspended"})
    exchange.wait(5)
    exchange.connect(anna, "112", carrier)[0].hang_up()
    exchange.connect(carrier, ANNA, anna)
    assert anna.register().status == 200
    exchange.provision({"number": ANNA, "name": "Anna"})
    exchange.wait(10)
    assert len(exchange.cdrs()) == 1


@pytest.mark.parametrize("ends", ["2024-11-12 09:00", "2024-11-12 10:01"])
def test_the_call_back_reaches_a_line_whose_service_has_ended(exchange, anna, carrier, ends):
    """RFC 6881 §10."""
    exchange.provision({"number": ANNA, "ends": ends})
    exchange.connect(anna, "112", carrier)[0].hang_up()
    exchange.wait(120)
    call, _ = exchange.connect(carrier, ANNA, anna)
    exchange.wait(10)
    call.hang_up()
    exchange.wait(1800)
    assert carrier.dial(ANNA).refusal().status == 404
