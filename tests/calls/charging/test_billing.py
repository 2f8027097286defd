import pytest
from msgspec.structs import replace

from switch.store.cdr.record import FIELDS


def spent(exchange, month="2024-11"):
    return exchange.client.hgetall(f"softswitch:spend:{month}")


def test_a_cdr_says_everything_about_its_call(exchange, anna, carrier):
    call = anna.dial("06301234567")
    incoming = carrier.incoming()
    exchange.wait(0.25)
    incoming.reply(180)
    exchange.wait(3)
    incoming.answer()
    call.acknowledge()
    exchange.wait(60.001)
    assert exchange.cdrs() == []
    call.hang_up()
    (cdr,) = exchange.cdrs()
    assert tuple(cdr) == FIELDS
    assert cdr.pop("id") == cdr.pop("call")
    assert cdr == {
        "line": "+3617070001", "direction": "outgoing", "caller": "+3617070001", "dialled": "06301234567",
        "callee": "+36301234567", "class": "mobile", "started_at": "2024-11-12T09:00:00.000Z",
        "answered_at": "2024-11-12T09:00:03.250Z", "ended_at": "2024-11-12T09:01:03.251Z",
        "duration_seconds": 61, "billed_seconds": 120, "plan": "digitel-250", "edition": "2024-09-01",
        "charge": "12.00", "status": 200, "end_reason": "caller", "schema": 1, "network": "telekom",
        "carrier": "transit", "routing_number": "", "band": "all_day", "unit_price": "6.00", "net": "9.45",
        "vat": "2.55", "allowance_seconds": 0, "withheld": False, "setup_ms": 250, "q850": 16,
        "reason": "the caller hung up", "sip_call_id_in": call.call_id, "sip_call_id_out": incoming.call_id,
    }  # fmt: skip
    assert spent(exchange) == {"+3617070001": "1200"}


def test_both_ends_hanging_up_at_once_is_one_cdr_and_one_debit(exchange, anna, carrier):
    outgoing, incoming = exchange.connect(anna, "06301234567", carrier)
    exchange.wait(10)
    outgoing.request("BYE", wait=False)
    incoming.request("BYE")
    assert exchange.cdr("charge") == "6.00"
    assert spent(exchange) == {"+3617070001": "600"}
    exchange.assert_idle()


def test_a_settlement_that_is_sent_twice_counts_once(exchange, anna, carrier):
    submit = exchange.link.submit
    exchange.link.submit = lambda operation: (submit(replace(operation, done=None)), submit(operation))
    exchange.connect(anna, "06301234567", carrier)[0].hang_up()
    assert exchange.cdr("charge") == "6.00"
    assert spent(exchange) == {"+3617070001": "600"}


def test_late_evening_in_utc_is_next_month_in_budapest(exchange, carrier):
    exchange.clock.set_wall("2024-11-30T23:30:00+00:00")
    exchange.connect(exchange.trunk(), "06301234567", carrier)[0].hang_up()
    assert (spent(exchange), spent(exchange, "2024-12")) == ({}, {"+3617071000": "600"})


@pytest.mark.parametrize("stepped_to", [None, "2024-10-26T12:00:00+00:00"])
def test_a_clock_change_does_not_change_the_duration(exchange, carrier, stepped_to):
    exchange.clock.set_wall("2024-10-27T02:59:00+02:00")
    call, _ = exchange.connect(exchange.trunk(), "06301234567", carrier)
    exchange.wait(60)
    if stepped_to:
        exchange.clock.set_wall(stepped_to)
    exchange.wait(60)
    call.hang_up()
    assert exchange.cdr("duration_seconds", "ended_at") == (120, "2024-10-27T01:01:00.000Z")


def test_the_edition_at_the_answer_prices_the_call(exchange, carrier):
    exchange.clock.set_wall("2024-08-31T23:59:50+02:00")
    call = exchange.trunk().dial("06301234567")
    incoming = carrier.incoming()
    incoming.reply(180)
    exchange.wait(15)
    incoming.answer()
    call.acknowledge()
    exchange.wait(5)
    call.hang_up()
    assert exchange.cdr("edition", "billed_seconds") == ("2024-09-01", 60)


def test_a_shutdown_ends_and_bills_its_calls(exchange, anna, carrier):
    outgoing, incoming = exchange.connect(anna, "06301234567", carrier)
    exchange.wait(70)
    exchange.board.shut_down()
    assert exchange.cdr("end_reason", "charge") == ("shutdown", "12.00")
    assert outgoing.take("BYE").cause == incoming.take("BYE").cause == 41
