"""Three times as many calls as the switch can take, with emergency calls among them."""

import time

from tests.benchmarks.systems import TRUNK, audit, carrier_of, megabytes, running
from tests.benchmarks.trunk_load import dial, variant
from tests.system.live.ports import free_port
from tests.system.live.sipp import Sipp

SECONDS, LONG_SECONDS, EMERGENCY_RATE = 10, 45, 5
OTHER_HOST = "127.0.0.5"
LINES = f"{TRUNK}+3617072000,{OTHER_HOST},,digitel-1500,100,,\n"
_MAY_BE_SHED = (
    '<recv response="100" optional="true"/>',
    """<recv response="503" optional="true" next="shed"><action>
      <ereg regexp="[0-9]+" search_in="hdr" header="Retry-After:" check_it="true" assign_to="wait"/>
    </action></recv><recv response="100" optional="true"/>""",
)
_ACKNOWLEDGE = (
    '<recv response="200"/>',
    """<recv response="200" next="end"/><label id="shed"/><send><![CDATA[
      ACK sip:[service]@[remote_ip]:[remote_port] SIP/2.0
      [last_Via:]
      [last_From:]
      [last_To:]
      Call-ID: [call_id]
      CSeq: 1 ACK
      Content-Length: 0
    ]]></send><label id="end"/><Reference variables="wait"/>""",
)


def offer(rate, seconds):
    """The calls completed a second, and what went wrong."""
    with running("ours", LINES, toml="") as site:
        carrier_of(site, seconds)
        trunk = dial(site, variant(site, "trunk_call", _MAY_BE_SHED, _ACKNOWLEDGE), rate, seconds)
        urgent = EMERGENCY_RATE * seconds
        caller = Sipp(
            site, "trunk_call", "-s", 112, "-r", EMERGENCY_RATE, "-m", urgent, "-d", 1000,
            at=(OTHER_HOST, free_port(OTHER_HOST)), seconds=seconds + 40, trace=False, line="3617072000",
        )  # fmt: skip
        memory = []
        for _ in range(5):
            time.sleep(seconds / 5)
            memory.append(f"{megabytes(site)['switch']:.0f}")
        trunk.wait()
        caller.wait()
        placed, connected = site.cdr_count(), int(caller.statistics["SuccessfulCall(C)"])
        faults = audit(site, placed)
        completed = sum(cdr["end_reason"] == "caller" and cdr["class"] != "emergency" for cdr in site.cdrs())
        broken = rate * seconds - int(trunk.statistics["SuccessfulCall(C)"])
    print(
        f"  offered {rate}/s for {seconds} s: completed {completed / seconds:.0f}/s, "
        f"{broken} neither completed nor given 503 with Retry-After, "
        f"{connected} of {urgent} emergency calls connected, MiB {' '.join(memory)}"
    )
    faults += [f"{urgent - connected} emergency calls failed"] * (connected < urgent)
    faults += [f"{broken} calls broke"] * bool(broken)
    return completed / seconds, [f"at {rate}/s: {fault}" for fault in faults]


def run(_):
    rate, best, faults = 800, 0, []
    while True:
        completed, wrong = offer(rate, SECONDS)
        best, faults = max(best, completed), faults + wrong
        if completed < rate * 0.97:
            break
        rate = round(rate * 1.25)
    # For longer than a transaction lingers, so that memory has time to level off.
    completed, wrong = offer(round(3 * best), LONG_SECONDS)
    print(f"  at three times its best rate of {best:.0f}/s, it completes {completed / best:.0%} of that")
    return faults + wrong + ["below 80% of its best rate"] * (completed < 0.8 * best)
