"""For a longer run: `make simulate`. To replay one seed: SEEDS=7-7 with the same CALLS."""

import gc
import os
from collections import Counter
from decimal import Decimal

import pytest

from switch.store.cdr.record import timestamp
from tests.rig.exchange import Exchange
from tests.system.simulation.traffic import Traffic

FIRST_SEED, LAST_SEED = map(int, os.environ.get("SEEDS", "1-2").split("-"))
CALLS = int(os.environ.get("CALLS", "1500"))
SILENCES = ("no_ack", "peer_lost", "session_expired")
RELAYS_DELAY = 2.1  # three commands, each given up after 0.7 s; till then the caller has no answer


def assert_talk_is_billed(traffic, cdrs):
    """No second in which a payer could have talked goes unbilled through anything that it did."""
    from_lines = {each["call"] for each in cdrs if each["direction"] == "outgoing"}
    cheated = Counter()
    for cdr in cdrs:
        far_leg = traffic.witness.far_legs.get(cdr["sip_call_id_out"])
        if far_leg is None:
            continue
        if not far_leg.seconds and cdr["answered_at"] and cdr["answered_at"] < timestamp(far_leg.answered):
            continue  # voicemail had taken the call, and the CANCEL was still waiting for a response
        assert cdr["duration_seconds"] <= far_leg.seconds + 1, cdr
        far_end_went_silent = cdr["callee"] in traffic.cheats or (
            far_leg.hung_up_unheard and cdr["end_reason"] != "callee"
        )
        if cdr["call"] in from_lines and not far_end_went_silent:
            assert cdr["duration_seconds"] >= far_leg.seconds - RELAYS_DELAY, cdr
            if cdr["end_reason"] in SILENCES and cdr["line"] in traffic.cheats:
                cheated[cdr["end_reason"]] += 1
    assert cheated.keys() >= {"no_ack", "peer_lost"}, cheated


@pytest.mark.timeout(0 if "CALLS" in os.environ else 120)
@pytest.mark.parametrize("seed", range(FIRST_SEED, LAST_SEED + 1))
def test_every_call_ends_with_one_cdr_and_nothing_is_left(exchange, seed):
    traffic = Traffic(exchange, seed)
    traffic.run(CALLS)

    assert [phone.legs.by_tag for phone in traffic.phones if phone.legs.by_tag] == []
    exchange.assert_idle()
    assert traffic.relay.calls == set()

    cdrs = exchange.cdrs(codes=True)
    assert len({each["id"] for each in cdrs}) == len(cdrs)
    first = [each for each in cdrs if each["direction"] != "forwarded"]
    by_call = {each["sip_call_id_in"]: each for each in first}
    assert len(by_call) == len(first)
    assert set(by_call) <= {call.leg.call_id for call in traffic.placed}
    for call in traffic.placed:
        cdr = by_call.get(call.leg.call_id)
        if call.status == 200:
            assert cdr["answered_at"]
        elif call.status not in (0, 407, 408):
            # The 200 was waiting for the PRACK of an answer that the caller already had.
            assert (cdr["answered_at"], cdr["charge"]) == (None, "0.00") or (
                cdr["sip_call_id_in"] in traffic.witness.sent_early_answer
            )
    assert_talk_is_billed(traffic, cdrs)

    charged = Counter()
    for cdr in cdrs:
        charged[cdr["line"]] += int(Decimal(cdr["charge"]) * 100)
    assert {
        line: int(sum) for line, sum in exchange.client.hgetall("softswitch:spend:2024-11").items()
    } == +charged

    # The run is worth something only if it went down these paths.
    reasons = {each["end_reason"] for each in cdrs}
    assert reasons >= {"caller", "callee", "busy", "channel_limit", "completed", "store_unavailable"}
    assert len(first) < len(cdrs)


def test_a_seed_replays_exactly(store_client, tmp_path):
    def trace(seed):
        store_client.flushall()
        traffic = Traffic(Exchange(store_client, tmp_path), seed)
        traffic.run(100)
        return traffic.trace.digest()

    assert trace(1) == trace(1) != trace(2)


def test_calls_leave_no_reference_cycles(exchange):
    """The switch examines only young objects, so a cycle in a call would be a leak."""
    traffic = Traffic(exchange, 3)
    gc.collect()
    gc.set_debug(gc.DEBUG_SAVEALL)
    try:
        traffic.run(400)
        gc.collect()
        kinds = Counter(
            getattr(each, "__qualname__", type(each).__qualname__)
            for each in gc.garbage
            if str(getattr(each, "__module__", "")).startswith("switch.")
        )
    finally:
        gc.set_debug(0)
        gc.garbage.clear()
    assert kinds == {}
