"""Who is served first, and who is shed, when the switch falls behind."""

from types import SimpleNamespace

import pytest

from switch.node.transport import overload
from switch.sip.flow import Flow


def request(method="INVITE", user="06301234567", to="", call=1):
    return f"{method} sip:{user}@x SIP/2.0\r\nTo: <sip:{user}@x>{to}\r\nCall-ID: {call}\r\n\r\n".encode()


@pytest.fixture
def serve(monkeypatch, exchange):
    """Takes messages, is busy for a while, and says what became of them."""
    now, served = [100.0], []
    monkeypatch.setattr(overload, "time", SimpleNamespace(monotonic=lambda: now[0]))
    made = overload.OverloadControl(
        lambda data, _, shed: served.append((data, "shed" if shed else "served")),
        exchange.board.endpoint.is_emergency,
    )

    def run(*messages, busy=0.0):
        served.clear()
        for message in messages:
            made.take(message, Flow("udp", 0, "192.0.2.1", 5060))
        now[0] += busy
        made.work()
        return list(served)

    return run


@pytest.mark.parametrize(
    "urgent",
    [
        request(user="112"),
        request(user="%2B36-1-112%23"),
        b"INVITE tel:00112;phone-context=+36 SIP/2.0\r\n\r\n",
        request(user="%2331%23104"),
        b"INVITE urn:service:sos SIP/2.0\r\n\r\n",
        request(to=";tag=1"),
        request("BYE", to=";tag=1"),
        b"SIP/2.0 200 OK\r\n\r\n",
    ],
)
def test_emergency_calls_and_calls_in_progress_go_first_and_are_never_shed(serve, urgent):
    new, registration = request(), request("REGISTER")
    assert serve(new, registration, urgent, busy=21) == [
        (urgent, "served"),
        (new, "shed"),
        (registration, "shed"),
    ]


def test_the_copy_of_a_shed_request_is_shed_too_until_it_is_forgotten(serve):
    late, other = request(), request(call=2)
    assert serve(late, busy=0.6) == [(late, "shed")]
    assert serve(late, other) == [(late, "shed"), (other, "served")]
    serve(request(call=3), busy=5)
    assert serve(late) == [(late, "shed")]
    serve(request(call=4), busy=5)
    assert serve(late) == [(late, "served")]


def test_a_registration_waits_longer_than_a_call_and_is_served_once(serve):
    new, registration = request(), request("REGISTER")
    assert serve(registration, new, registration, busy=19) == [(new, "shed"), (registration, "served")]


def test_a_backlog_that_is_being_shed_does_not_hold_up_the_other_queues(serve):
    registration = request("REGISTER")
    served = serve(*(request(call=each) for each in range(1000)), registration, busy=1)
    assert len(served) == 1001
    assert served.index((registration, "served")) < 50


def test_a_full_queue_sheds_at_once(serve):
    calls = [request(call=each) for each in range(20_001)]
    assert serve(*calls)[:2] == [(calls[-1], "shed"), (calls[0], "served")]
