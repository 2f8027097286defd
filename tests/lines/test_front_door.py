"""Behind a proxy of our own, which this test plays by hand."""

import pytest

from tests.rig.device import DOMAIN, PASSWORD, Device

DOOR = "192.0.2.9"
KEY = {"Content-Type": "application/dtmf-relay"}, "Signal=5\r\nDuration=100\r\n"


@pytest.fixture
def door(exchange):
    exchange.configure(f'front_door = "udp:{DOOR}:5060"')
    return Device(exchange.wire, "3617070001", DOOR)


def sent_by(door, host, inside=None):
    return {
        "Via": [door.via(), f"SIP/2.0/UDP {inside or host}:5060;branch=z9hG4bKx;rport=5060;received={host}"]
    }


def test_a_trunk_is_known_by_the_address_that_the_door_saw_and_calls_leave_through_the_door(exchange, door):
    pbx = exchange.trunk()
    call = door.dial("06301234567", sent_by(door, pbx.address[0]))
    incoming = door.incoming()
    assert incoming.invite["route"] == "<sip:198.51.100.1:5060;transport=udp;lr>"
    incoming.answer()
    call.acknowledge()
    for stranger in ("203.0.113.250", pbx.address[0]):
        incoming.request("BYE", sent_by(door, stranger))
        assert incoming.take(403)
    incoming.request("BYE", sent_by(door, "198.51.100.1"))
    assert call.take("BYE")
    assert exchange.cdr("line", "end_reason") == ("+3617071000", "callee")


def test_nobody_else_is_believed_about_a_second_via(exchange, door):
    pbx, liar = exchange.trunk(), exchange.device("3619999999")
    assert liar.dial("06301234567", sent_by(liar, pbx.address[0])).refusal().status == 403


def test_a_line_is_reached_by_its_path_and_its_failures_are_its_own(exchange, door, carrier):
    exchange.provision({"number": door.user, "password": PASSWORD})
    door.password = "wrong"
    for _ in range(25):
        door.register(sent_by(door, "203.0.113.66"))
    door.password = PASSWORD
    path = {"Path": f"<sip:{DOOR};lr;received=sip:203.0.113.77:5060>", "To": f"<sip:{door.user}@{DOMAIN}>"}
    assert door.register(sent_by(door, "203.0.113.77", "192.168.1.2") | path).status == 200
    exchange.restart()
    binding = exchange.link.directory.bindings["+3617070001"]
    assert (binding.address, binding.behind_nat) == (("203.0.113.77", 5060), True)
    carrier.dial("+3617070001")
    assert door.take("INVITE")["route"] == path["Path"]


@pytest.fixture
def call(exchange, door):
    """A trunk's answered call: its own dialog, the carrier's, and its address."""
    host = exchange.trunk().address[0]
    near = door.dial("06301234567", sent_by(door, host))
    far = door.incoming()
    far.answer({"Allow": "INVITE, UPDATE"})
    near.request("ACK", sent_by(door, host), cseq=near.take(200).cseq)
    far.take("ACK")
    door.inbox.clear()
    return near, far, host


def send(call, method, cseq, host=None):
    """One try. Each has a new branch in the door's Via, above the same Via of the sender."""
    near, _, own = call
    headers, body = {"INFO": KEY, "UPDATE": ({}, near.device.sdp.replace("4000", "4100"))}.get(
        method, ({}, "")
    )
    return near.request(method, headers | sent_by(near.device, host or own), body, cseq=cseq)


@pytest.mark.parametrize("method", ["INFO", "UPDATE"])
def test_tries_of_a_slow_request_are_absorbed_and_the_newest_is_answered(exchange, door, call, method):
    near, far, _ = call
    for _ in range(3):
        newest = send(call, method, 2)
        exchange.clock.advance(1)
    assert len({each.cseq for each in door.find(method)}) == 1  # RFC 3261 §17.2.2, Trying
    assert not door.find(100)  # RFC 4320 §4.1: not over UDP before 3.5 s
    door.respond(far.take(method), 200, body=door.sdp if method == "UPDATE" else "")
    assert near.take(200, method).all("via") == newest.all("via")  # RFC 3261 §8.2.6.2
    assert not any(each.status for each in door.inbox)  # an offer taken anew gets 500: RFC 3311 §5.2


@pytest.mark.parametrize("method", ["INFO", "BYE"])
def test_a_try_that_comes_after_the_response_gets_it_again(exchange, door, call, method):
    near, far, _ = call
    send(call, method, 2)
    if method == "INFO":
        door.respond(far.take("INFO"), 200)
    else:
        far.take("BYE")
    first = near.take(200, method)
    for _ in range(2):
        exchange.clock.advance(15)  # timer J is 32 s
        retry = send(call, method, 2)
        again = near.take(200, method)  # RFC 3261 §17.2.2, Completed
        assert again.data == first.data.replace(first["via"].encode(), retry["via"].encode())
    assert not door.inbox


def test_a_try_is_not_out_of_order_when_a_later_request_has_overtaken_it(door, call):
    near, far, _ = call
    send(call, "INFO", 2)
    send(call, "INFO", 3)
    send(call, "INFO", 2)  # as a new request it would get 500: RFC 3261 §12.2.2
    for cseq in (2, 3):
        door.respond(far.take("INFO"), 200)
        assert near.take(200, "INFO").cseq == cseq
    assert not door.inbox


def test_a_copy_from_another_sender_is_no_try_and_does_not_get_the_response(door, call):
    """RFC 3261 §17.2.3: the sent-by must match as well as the branch."""
    near, far, _ = call
    own = send(call, "INFO", 2)
    send(call, "INFO", 2, "203.0.113.250")
    assert near.take(403, "INFO")
    door.respond(far.take("INFO"), 200)
    assert near.take(200, "INFO").all("via") == own.all("via")
