"""The SIPp traffic that the benchmarks share: calls at a steady rate from a trunk to a carrier."""

import argparse
import math
import sys

from tests.system.live.sipp import Sipp, answerer, shipped

LINES = "number,source,plan,channels,spending_limit\n+3617071000,{trunk},digitel-1500,1000000,none\n"
# A transaction lingers for 32 s after its last message, and so may a failing call before that.
LINGER_SECONDS = 70
SOCKET_BUFFER = ("-buff_size", 4 * 1024 * 1024)  # so that a loss is the switch's and not SIPp's


def positive(text):
    if (number := int(text)) < 1:
        raise argparse.ArgumentTypeError("it must be 1 or more")
    return number


def size_parser(name, description, **sizes):
    parser = argparse.ArgumentParser(prog=f"python -m tests.benchmarks.{name}", description=description)
    for flag, default in sizes.items():
        parser.add_argument(
            "--" + flag.replace("_", "-"), type=positive, default=default, help=f"({default})"
        )
    return parser


def variant(site, name, *edits):
    """A shipped scenario with some texts replaced, in the form that Sipp takes."""
    text = shipped(f"{name}.xml")
    for old, new in edits:
        assert old in text, f"{name}.xml no longer has {old}"
        text = text.replace(old, new)
    return site.write(f"{name}.xml", text).with_suffix("")


def dial(site, scenario, rate, seconds, *options, hold_ms=1000, patience=LINGER_SECONDS, at=None):
    # With -l at the total, a slow switch cannot make SIPp ease off.
    calls, limit = rate * seconds, seconds + math.ceil(hold_ms / 1000) + patience
    load = (
        "-r",
        rate,
        "-m",
        calls,
        "-l",
        calls,
        "-d",
        hold_ms,
        "-s",
        "06301234567",
        *SOCKET_BUFFER,
        *options,
    )
    return Sipp(site, scenario, *load, at=at or site.trunk, seconds=limit, trace=False, line="3617071000")


def place_calls(site, rate, seconds, hold_ms):
    """SIPp's statistics, from the trunk and from the carrier."""
    limit = seconds + math.ceil(hold_ms / 1000) + LINGER_SECONDS
    carrier = answerer(site, site.carrier, *SOCKET_BUFFER, seconds=limit + 5, trace=False)
    trunk = dial(site, "trunk_call", rate, seconds, hold_ms=hold_ms)
    trunk.wait()
    carrier.stop().wait()
    if not trunk.statistics:
        sys.exit(f"SIPp did not run: {trunk.process.err.read_text()}")
    return trunk.statistics, carrier.statistics


def trace_to(path):
    return "-trace_shortmsg", "-shortmessage_file", path


def gaps(path, first, second):
    """Each call's milliseconds between two messages of a trace, such as ("S", "INVITE"), in order of size."""
    times = {first: {}, second: {}}
    for row in path.read_text().splitlines():
        if len(fields := row.split("\t")) >= 7:
            *_, at, way, call, _, start = fields
            for (wanted, text), seen in times.items():
                if way == wanted and start.startswith(text):
                    seen.setdefault(call, float(at.split()[-1]))
    return sorted(
        (at - times[first][call]) * 1000 for call, at in times[second].items() if call in times[first]
    )
