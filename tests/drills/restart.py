"""kill -9 with many calls up: first the switch, then the switch and its embedded store."""

import os
import signal
import time

from tests.benchmarks.systems import audit, carrier_of, running
from tests.benchmarks.trunk_load import dial
from tests.system.live.waiting import until

RATE, READY_SECONDS = 500, 5


def run(options):
    ramp = max(1, options.calls // RATE)
    calls, faults = ramp * RATE, []
    probing = calls // 1000 + 5  # an heir asks a thousand calls a second whether they are still there
    hold = ramp + 2 * (READY_SECONDS + probing) + 10
    with running("ours", toml="") as site:
        carrier_of(site, ramp + hold)
        trunk = dial(site, "trunk_call", RATE, ramp, hold_ms=hold * 1000)
        time.sleep(ramp + 1)
        until(lambda: site.answered_calls() == calls, "every call to be answered")
        for victims in ("the switch", "the switch and its store"):
            store = site.store_pid()
            site.kill()
            if "store" in victims:
                os.kill(store, signal.SIGKILL)
            started = time.monotonic()
            site.start()
            took, live = time.monotonic() - started, site.metric("softswitch_live_calls")
            print(f"  {victims} killed: ready in {took:.1f} s with {live:.0f} calls")
            if took > READY_SECONDS or live != calls:
                faults.append(f"{live:.0f} of {calls} calls were back after {took:.1f} s")
            time.sleep(probing)
        trunk.wait()
        site.pids = {"switch": [site.switch.pid]}
        faults += audit(site, calls)
        completed = int(trunk.statistics["SuccessfulCall(C)"])
        whole = sum(
            cdr["end_reason"] == "caller" and 0 <= cdr["duration_seconds"] - hold <= 2 for cdr in site.cdrs()
        )
        print(f"  {completed} calls ended with the caller's BYE; {whole} CDRs show that and their {hold} s")
        return faults + ([] if completed == whole == calls else ["not every call was carried on"])
