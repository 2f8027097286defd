"""Many answered calls at once, until the switch cuts them off: memory, loop stalls and late cutoffs."""

import socket
import sys
import time

from tests.benchmarks.systems import TRUNK, audit, carrier_of, megabytes, running, verdict
from tests.benchmarks.trunk_load import dial, gaps, size_parser, trace_to, variant
from tests.system.live.sipp import shipped

_AWAIT_BYE = """<recv request="BYE"/><send><![CDATA[
SIP/2.0 200 OK
[last_Via:]
[last_From:]
[last_To:]
[last_Call-ID:]
[last_CSeq:]
Content-Length: 0
]]></send></scenario>
"""


def ping(probe, serial):
    """Milliseconds until an OPTIONS is answered."""
    request = (
        f"OPTIONS sip:127.0.0.1 SIP/2.0\r\nVia: SIP/2.0/UDP 127.0.0.1:{probe.getsockname()[1]};"
        f"branch=z9hG4bK{serial}\r\nFrom: <sip:ping@127.0.0.1>;tag=1\r\nTo: <sip:127.0.0.1>\r\n"
        f"Call-ID: ping{serial}\r\nCSeq: 1 OPTIONS\r\nMax-Forwards: 70\r\nContent-Length: 0\r\n\r\n"
    )
    started = time.monotonic()
    probe.send(request.encode())
    try:
        while f"ping{serial}\r".encode() not in probe.recv(4096):
            pass
    except TimeoutError:
        print("a ping was not answered", flush=True)
    return (time.monotonic() - started) * 1000


def main():
    options = size_parser("concurrent", __doc__, calls=50_000, rate=500, linger=35).parse_args()
    ramp = max(1, options.calls // options.rate)
    calls, cutoff = ramp * options.rate, ramp + options.linger + 3
    with (
        running("ours", f"{TRUNK.rstrip()}{cutoff}\n") as site,
        socket.socket(type=socket.SOCK_DGRAM) as probe,
    ):
        probe.connect(site.sip)
        probe.settimeout(5)
        text, trace = shipped("trunk_call.xml"), site.folder / "trace.tsv"
        scenario = variant(site, "trunk_call", (text[text.index("<pause/>") :], _AWAIT_BYE))
        carrier_of(site, ramp + cutoff)
        before, started, pings, live = megabytes(site), time.monotonic(), [], None
        trunk = dial(site, scenario, options.rate, ramp, *trace_to(trace), patience=cutoff + 20)
        while trunk.process.poll() is None and (at := time.monotonic() - started) < ramp + cutoff + 25:
            pings.append((ping(probe, len(pings)), at))
            if live is None and at > ramp + options.linger:
                after, live = megabytes(site), site.metric("softswitch_live_calls")
                print(f"{live:.0f} calls at once, {site.metric('softswitch_transactions'):.0f} transactions")
                for part in ("switch", "store"):
                    print(f"{part}: {(after[part] - before[part]) * 1024 / calls:.1f} KiB resident a call")
                print("  (in the switch: reach 10, aim for 4)", flush=True)
            time.sleep(0.01)
        print(
            "longest stalls (reach 50 ms):",
            *(f"{ms:.0f} ms at {at:.0f} s;" for ms, at in sorted(pings)[:-6:-1]),
        )
        if late := [each - cutoff * 1000 for each in gaps(trace, ("R", "SIP/2.0 200"), ("R", "BYE"))]:
            print(f"cutoffs late by {late[len(late) // 2]:.0f} ms, at worst {late[-1]:.0f} ms (reach 1000)")
        faults = audit(site, calls)
        if not live == len(late) == calls:
            faults.append(f"of {calls} calls, {live} were up at once and {len(late)} cut off")
    return verdict(faults)


if __name__ == "__main__":
    sys.exit(main())
