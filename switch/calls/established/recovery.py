"""Taking over the calls of a process that has stopped, and letting go of those taken from this one."""

import json
import logging
from collections import defaultdict
from collections.abc import Callable
from functools import partial
from typing import Any

from switch.calls import causes, emergency
from switch.calls.causes import Cause
from switch.calls.charging.attempt import Attempt
from switch.calls.charging.session import ChargingSession
from switch.calls.context import Context
from switch.calls.established.call import EstablishedCall
from switch.calls.legs.peer import Peer
from switch.calls.legs.recovered import RecoveredLeg
from switch.calls.lifecycle.call import Call
from switch.calls.lifecycle.states import CallState
from switch.media.anchor import AnchoredPath
from switch.media.path import MediaPath
from switch.store.ledger.lease import Orphan

log = logging.getLogger(__name__)

_AT_ONCE = 100
_PROBE_SPACING = 1  # ms between calls: thousands of OPTIONS at once would overflow the peers


def recover(context: Context, orphans: list[Orphan], done: Callable[[], None]) -> None:
    by_call: dict[str, list[Orphan]] = defaultdict(list)
    for orphan in orphans:
        if orphan.call not in context.live:
            by_call[orphan.call].append(orphan)
    _recover_from(context, list(by_call.values()), 0, done)


def _recover_from(context: Context, calls: list[list[Orphan]], start: int, done: Callable[[], None]) -> None:
    end = start + _AT_ONCE
    # First, so that one call that cannot be read does not strand the rest.
    context.clock.after(1, done if end >= len(calls) else partial(_recover_from, context, calls, end, done))
    for index, parts in enumerate(calls[start:end], start):
        try:
            _recover_call(context, parts, index * _PROBE_SPACING)
        except (ValueError, LookupError, TypeError):
            log.exception("cannot take over the call %s", parts[0].call)


def let_go(context: Context, taken_over: list[str], closed: list[str]) -> None:
    """Another node took these while this one was paused or cut off. The store ignores our CDRs for them."""
    for identifier in taken_over:
        if isinstance(call := context.live.get(identifier), EstablishedCall):
            call.hand_over()
    for identifier in (*taken_over, *closed):
        call = context.live.get(identifier)
        # Nobody else has taken this one over, and an emergency call needs no record to go on.
        if call and not (isinstance(call, Call) and call.charging.is_emergency):
            call.end(causes.SWITCH_FAILURE)


def note_clock_step(context: Context) -> None:
    """Whoever takes a call over must know that the lease and the answer are by different clocks."""
    for call in context.live.values():
        if isinstance(call, EstablishedCall):
            call.changed()


def _recover_call(context: Context, parts: list[Orphan], probe_delay: int) -> None:
    attempts = sorted(
        (Attempt.load(each.record) for each in parts),
        key=lambda each: (each.id != each.call, each.started_at),
    )
    head = next((each for each in parts if each.state), None)
    state = json.loads(head.state) if head and head.state else {}
    skew = parts[0].skew
    charging = ChargingSession.resume(context, attempts, skew + state.get("clock_step", 0))
    unattended = context.clock.wall() - skew - min(each.last_alive for each in parts)
    last_alive = context.clock.now() - max(0, unattended)

    def leg(side: str, hung_up: Cause) -> RecoveredLeg:
        assert head
        return RecoveredLeg(context.legs, _peer(context, state[side]), hung_up, state[side], head.takes)

    if "callee" in state:
        charging.is_priority |= state.get("vital", False)
        relay, stored = context.relay, state["media"]
        media = (
            AnchoredPath.resume(relay, charging.call, stored)
            if relay and "ends" in stored
            else MediaPath.load(stored)
        )
        caller, callee = leg("caller", causes.CALLER), leg("callee", causes.CALLEE)
        call = EstablishedCall(context, caller, callee, media, charging, CallState.RECOVERING)
        call.resume(last_alive, probe_delay)
        for number in call.lines:
            context.forced_releases.review(number)
        return
    # It was ringing, or talking to the switch itself.
    charging.settle(causes.SWITCH_FAILURE, last_alive)
    if charging.is_emergency:
        emergency.conclude(context, charging.current, causes.SWITCH_FAILURE)
    if context.relay:
        context.relay.delete(charging.call)
    if "caller" in state:
        leg("caller", causes.CALLER).hang_up(causes.SWITCH_FAILURE)


def _peer(context: Context, stored: dict[str, Any]) -> Peer:
    party = context.directory.lines.get(stored["party"]) or context.carriers.named(stored["party"])
    return (context.peer(party) if party else Peer(stored["party"]))._replace(host=stored["host"])
