from decimal import Decimal

import pytest

from switch.clock import to_datetime
from switch.lines.numbers import HostedGreen
from switch.office.explain import explain
from switch.store import codec, keys
from tests.rig.exchange import shipped_tariffs


def explained(exchange, caller, dialled, later=0):
    at = to_datetime(exchange.clock.wall() + later * 1000)
    return explain(exchange.client, exchange.config, shipped_tariffs(), caller, dialled, at)


def results(explanation):
    return {step.step: step.result for step in explanation.steps}


def test_every_step_of_a_ported_call_with_its_rule(exchange, anna):
    exchange.port("+36501234567", "telekom", "999001", "2024-11-12 20:00")
    assert results(explained(exchange, anna.user, "06501234567"))["class"] == "on_net, in the network digi"
    found = explained(exchange, "06 1 707 0001", "#31#06501234567", later=36000)
    assert results(found) == {
        "number": "06501234567 is +36501234567",
        "porting": "ported to telekom, routing number 999001",
        "class": "mobile, in the network telekom",
        "service": "in service",
        "status": "active",
        "barring": "none",
        "block list": "not on it",
        "spending limit": "0.00 of 10000 Ft used",
        "channels": "room for one more of 1 at once",
        "price": "6.00 Ft a minute, in units of 60 s; the first minute costs 6.00 Ft "
        "(digitel-250, edition 2024-09-01, mobile, all_day)",
        "cutoff": "after 3600 s",
        "identity": "the number is withheld",
        "carrier": "transit",
    }
    assert all(step.rule for step in found.steps)
    assert (found.status, found.outcome) == (200, "goes to the carrier transit")
    assert exchange.cdrs() == []


@pytest.mark.parametrize("caller", ["3617070001", "3617070003", "3617070004", "3617070005", "+36305550123"])
def test_it_foretells_what_a_live_call_gets(exchange, carrier, caller):
    exchange.configure("[media]\nannouncements = false")
    devices = {
        each.user: each
        for each in (
            exchange.line("3617070001"),
            exchange.line("3617070002", reject_anonymous="yes"),
            exchange.line("3617070003", barring="mobile", withhold="yes"),
            exchange.line("3617070004", spending_limit=0, forward_always="06301234567"),
            exchange.line("3617070005", status="suspended"),
            exchange.line("3617070006", forward_always="7070007"),
            exchange.line("3617070007", forward_always="7070006"),
            exchange.line("3617070008", registered=False),
            exchange.line("3617070009", registered=False, voicemail="yes"),
            carrier,
        )
    }
    exchange.put(keys.BLOCKED, "+3662*", "fraud")
    exchange.put(keys.NUMBERS, "+3680111222", codec.dump_number(HostedGreen("+3617070002", Decimal(5))))
    dials = [f"+361707000{n}" for n in range(1, 10)] + [
        "06301234567",
        "0662123456",
        "0690123456",
        "0680111222",
    ]
    for dialled in [*dials, "112", "0630", "*72#112#", "*75#0612345678#", "*97", "00493012345678"]:
        foretold = explained(exchange, caller, dialled)
        call = devices[caller].dial(dialled)
        finals = [
            each
            for each in devices[caller].inbox
            if each["call-id"] == call.call_id and (each.status or 0) >= 200
        ]
        assert foretold.status == (finals[0].status if finals else 200), (dialled, foretold)
        if foretold.status != 200:
            assert foretold.outcome.removeprefix("refused: ") in finals[0]["reason"]
        elif finals:
            call.acknowledge()
            call.hang_up()
        else:
            call.cancel()


def test_a_forwarded_call_shows_who_pays_for_each_part(exchange, anna):
    exchange.line("3617070002", plan="universal", forward_always="06301234567")
    steps = explained(exchange, anna.user, "7070002").steps
    assert [(step.line, step.result[:4]) for step in steps if step.step in ("price", "allowance")][::2] == [
        ("+3617070001", "free"),
        ("+3617070002", "incl"),
    ]
