"""The transition tables, and the paths that real calls take through them."""

import pytest

from switch.calls import causes
from switch.calls.legs import states as leg_states
from switch.calls.legs.leg import Leg
from switch.calls.legs.states import LegState
from switch.calls.lifecycle import states as call_states
from switch.calls.lifecycle.call import Call
from switch.calls.lifecycle.states import CallEvent, CallState

MOBILE = "06301234567"
TWO_CARRIERS = "".join(
    f'[[carriers]]\nname = "{name}"\naddress = "udp:198.51.100.1:5060"\npriority = {priority}\n'
    for priority, name in enumerate(("first", "second"), 1)
)


def reachable(transitions, *starts):
    found, new = set(), set(starts)
    while new:
        found |= new
        new = {following for state in new for following in transitions[state].values()} - found
    return found


@pytest.fixture
def paths(monkeypatch):
    """The names of the states that have been entered, by the class of what entered them."""
    entered = {}

    def watch(kind, name_of):
        advance = kind.advance

        def watched(self, event):
            if moved := advance(self, event):
                entered[name_of(self)] = f"{entered.get(name_of(self), '')} {self.state.name}".strip()
            return moved

        monkeypatch.setattr(kind, "advance", watched)

    watch(Call, lambda call: "Call")
    watch(Leg, lambda leg: type(leg).__name__)
    return entered


@pytest.mark.parametrize(
    ("transitions", "starts", "end"),
    [
        (call_states.TRANSITIONS, (CallState.ROUTING, CallState.RECOVERING), CallState.RELEASED),
        (leg_states.TRANSITIONS, (LegState.CALLING,), LegState.TERMINATED),
    ],
    ids=["call", "leg"],
)
def test_every_state_can_be_reached_and_every_live_one_ended_in_one_step(transitions, starts, end):
    assert reachable(transitions, *starts) == set(transitions) == set(type(end))
    assert all(end in row.values() for row in transitions.values() if row)


def test_an_answered_call(exchange, anna, carrier, paths):
    call = anna.dial(MOBILE)
    incoming = carrier.incoming()
    incoming.reply(180)
    incoming.answer()
    incoming.hang_up()
    call.acknowledge()
    assert paths == {
        "Call": "ADMITTING RINGING ESTABLISHED RELEASED",
        "CallerLeg": "EARLY CONFIRMED CLOSING TERMINATED",
        "CalleeLeg": "EARLY CONFIRMED TERMINATED",
    }


def test_a_failover(exchange, carrier, paths):
    exchange.configure(carriers=TWO_CARRIERS)
    exchange.trunk().dial(MOBILE)
    carrier.incoming().reply(500)
    carrier.incoming().reply(486)
    assert paths["Call"] == "ADMITTING RINGING ROUTING ADMITTING RINGING RELEASED"


def test_a_call_to_voicemail(exchange, anna, paths):
    exchange.line("3617070002", registered=False, voicemail="yes")
    anna.dial("7070002").acknowledge()
    assert paths["Call"] == "ADMITTING SERVICE"


def test_an_invite_that_is_sent_again_after_ringing_has_no_dialog(anna, carrier, paths):
    anna.dial(MOBILE)
    incoming = carrier.incoming()
    incoming.reply(180)
    incoming.reply(422, {"Min-SE": 3600})
    carrier.incoming().answer()
    assert paths["CalleeLeg"] == "EARLY CALLING CONFIRMED"


def test_a_call_is_handed_over_before_its_ends_have_responded(exchange, anna, carrier, paths):
    exchange.configure("[calls]\nhand_over = true")
    exchange.connect(anna, MOBILE, carrier)
    carrier.unplug()
    exchange.restart()
    exchange.wait(1)
    (call,) = exchange.board.context.live.values()
    assert call.state is CallState.RECOVERING
    exchange.board.shut_down()
    assert (call.state, paths["RecoveredLeg"]) == (CallState.HANDED_OVER, "TERMINATED TERMINATED")
    assert exchange.cdrs() == []
    exchange.configure()
    exchange.wait(60)
    assert exchange.cdr("end_reason") == "switch_failure"


def test_the_table_decides_that_a_call_is_released_only_once(exchange, anna, carrier, monkeypatch):
    exchange.connect(anna, MOBILE, carrier)
    (call,) = exchange.board.context.live.values()
    with monkeypatch.context() as patch:
        patch.delitem(call_states.TRANSITIONS[CallState.ESTABLISHED], CallEvent.RELEASE)
        call.end(causes.MAX_DURATION)
    call.end(causes.OPERATOR)
    call.end(causes.SHUTDOWN)
    assert exchange.cdr("end_reason") == "operator"
    assert len(carrier.find("BYE")) == 1
