"""The state diagrams, drawn from the tables that legs and calls run on."""

from collections import defaultdict

from switch.calls.legs import states as leg_states
from switch.calls.lifecycle import states as call_states
from tests.manual.generate.markdown import code, table


def of_a_call():
    return _describe(call_states.TRANSITIONS)


def of_a_leg():
    return _describe(leg_states.TRANSITIONS)


def _describe(transitions):
    arrows = defaultdict(list)
    for state, row in transitions.items():
        for event, following in row.items():
            arrows[state.name, following.name].append(event.value)
    lines = [f"    {start} --> {end}: {'<br>'.join(events)}" for (start, end), events in arrows.items()]
    meanings = table(["State", "Meaning"], [(code(state.name), state.value) for state in transitions])
    return "\n".join(["```mermaid", "stateDiagram-v2", *lines, "```", "", meanings])
