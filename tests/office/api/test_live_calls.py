"""Live calls and their events, on the virtual clock."""

from switch.office.api.events import Events
from switch.office.api.live_calls import LiveCalls
from switch.office.provisioning.lookup import stored_line
from tests.rig.countries import HUNGARY


def test_a_forwarded_call_is_one_call_that_each_of_its_lines_sees(exchange, anna, bela, carrier):
    exchange.line("3617070003")
    exchange.key(bela, "*72#06301234567#")
    party, bystander = (
        Events(exchange.client, stored_line(exchange.client, HUNGARY, each))
        for each in ("3617070002", "3617070003")
    )
    call, incoming = anna.dial("7070002"), carrier.incoming()
    ((name, ringing),) = party.poll()
    assert (name, ringing["state"], ringing["line"]) == ("call", "ringing", "+3617070001")
    assert (ringing["callee"], ringing["forwarded_to"]) == ("+3617070002", "+36301234567")
    assert party.poll() == []

    incoming.answer()
    call.acknowledge()
    ((_, answered),) = party.poll()
    assert answered["state"] == "answered" and LiveCalls(exchange.client).read() == {ringing["id"]: answered}

    call.hang_up()
    assert [name for name, _ in party.poll()] == ["call_ended", "cdr", "cdr"]
    assert bystander.poll() == []
