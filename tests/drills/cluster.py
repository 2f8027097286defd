"""Three nodes behind Kamailio carry calls while nodes and the Redis primary are killed."""

import random
import tempfile
import time
from collections import Counter, defaultdict
from contextlib import suppress

from switch.store.cdr.archive_progress import archive_lag
from tests.benchmarks.systems import TRUNK, carrier_of
from tests.benchmarks.trunk_load import LINGER_SECONDS, dial, trace_to
from tests.system.live.cluster import Cluster
from tests.system.live.installation import SOFTSWITCH
from tests.system.live.waiting import until

HOLD_SECONDS, PAST_THE_LEASE = 12, 8


def run(options):
    rng = random.Random(options.seed)
    victims = ["node"] * options.node_kills + ["primary"] * options.primary_kills
    rng.shuffle(victims)
    with (
        tempfile.TemporaryDirectory(prefix="softswitch-") as folder,
        Cluster(folder, 3, lines=TRUNK, sentinel=True) as site,
    ):
        site.start()
        trace, longest = site.folder / "trace.tsv", 60 * len(victims)
        carrier_of(site, longest)
        # A call that was ringing through a killed node gets no response, so its caller gives up.
        flags = *trace_to(trace), "-recv_timeout", "35s"
        trunk = dial(site, "trunk_call", options.rate, longest, *flags, hold_ms=HOLD_SECONDS * 1000)
        for victim in victims:
            time.sleep(rng.uniform(2, 4))
            print(" ", kill_primary(site) if victim == "primary" else kill_node(site, rng))
        trunk.stop().process.wait(HOLD_SECONDS + LINGER_SECONDS)
        # A call that SIPp has given up is ended by the switch's own probe.
        with suppress(TimeoutError), site.store() as client:
            until(lambda: not site.held() and not archive_lag(client).records, "the last call", 240)
        return compare(calls_in(trace), site.cdrs()) + leftovers(site)


def kill_node(site, rng):
    node, away = rng.choice(site.nodes), rng.choice((0, PAST_THE_LEASE))
    calls = node.metric("softswitch_live_calls")
    node.kill()
    time.sleep(away)
    node.start()
    return f"{node.folder.name} killed with {calls:.0f} calls, and started again after {away} s"


def kill_primary(site):
    site.sentinels.await_quorum()
    site.sentinels.cut_off_replicas()
    time.sleep(0.5)
    before, started = replayed(site), time.monotonic()
    site.sentinels.fail_over()
    until(lambda: all(node.is_ready() for node in site.nodes) and replayed(site) > before, "the replay")
    took = time.monotonic() - started
    return f"primary killed 0.5 s ahead of its replicas: all nodes ready after {took:.1f} s"


def replayed(site):
    return sum(node.log.count("lost writes") for node in site.nodes)


def calls_in(trace):
    """By Call-ID, when SIPp first sent or received each message, such as "R INVITE 200" or "S BYE"."""
    calls = defaultdict(dict)
    for row in trace.read_text().splitlines():
        if len(fields := row.split("\t")) >= 7:
            *_, at, way, call, cseq, start = fields
            status = start.split()[1:2] if start.startswith("SIP/2.0") else []
            calls[call].setdefault(" ".join([way, cseq.split()[-1], *status]), float(at.split()[-1]))
    return calls


def compare(calls, cdrs):
    records = defaultdict(list)
    for cdr in cdrs:
        records[cdr["sip_call_id_in"]].append(cdr)
    answered = {call: seen for call, seen in calls.items() if "R INVITE 200" in seen}
    faults, short = Counter(), 0
    for call, seen in answered.items():
        if len(records[call]) != 1:
            faults[f"answered calls with {len(records[call])} CDRs"] += 1
            continue
        ended = min(at for name, at in seen.items() if "BYE" in name)
        excess = records[call][0]["duration_seconds"] - (ended - seen["R INVITE 200"])
        faults["CDRs longer than their call"] += excess > 1.5  # a started second counts
        short += excess < -0.5
    faults["charges for calls that SIPp never saw answered"] = sum(
        cdr["charge"] != "0.00" for call in records.keys() - answered.keys() for cdr in records[call]
    )
    reasons = Counter(cdr["end_reason"] for call in answered for cdr in records[call])
    print(f"  {len(calls)} calls, {len(answered)} answered; their CDRs: {dict(reasons)}")
    print(f"  {short} of those are shorter than the call, in the caller's favour")
    return [f"{count} {fault}" for fault, count in faults.items() if count]


def leftovers(site):
    audit = site.spawn(SOFTSWITCH, "audit")
    faults = [f"audit: {audit.out.read_text()[-2000:]}"] if audit.wait(300) else []
    faults += [f"{len(held)} channels and attempts held"] if (held := site.held()) else []
    logs = [log for node in site.nodes for log in node.folder.glob("*.err") if "Traceback" in log.read_text()]
    print(f"  audit {'failed' if audit.returncode else 'clean'}; {len(held)} channels and attempts held")
    return faults + [log.read_text()[-2000:] for log in logs]
