"""A national operator's tables: the ported import beside live calls, and what the size costs a call.

Linux only. It exits non-zero if a call fails or a target is missed.
"""

import argparse
import os
import shutil
import sys
import tempfile
import time
from datetime import UTC, datetime, timedelta
from random import Random
from statistics import median

from dialplan.porting import PortedNumbers
from switch.office.porting.shards import read_shards, shard_names
from tests.benchmarks.trunk_load import LINES, SOCKET_BUFFER, place_calls, positive
from tests.system.live.installation import SOFTSWITCH, Installation
from tests.system.live.processes import cpu_seconds, peak_memory_bytes
from tests.system.live.sipp import Sipp, answerer
from tests.system.live.waiting import until

FEW_LINES = 100
IMPORT_SECONDS, IMPORT_MB, EXTRA_CPU_PERCENT = 120, 500, 10
LONGEST_SECONDS = 900
DIALLED = "+36301234567"  # by trunk_load
# Ported numbers are scattered over these, which is the hardest case: few of them share a record.
BLOCKS = (3612, 3613, *range(36200, 36210), *range(36300, 36310), *range(36700, 36710))


def parse_arguments():
    parser = argparse.ArgumentParser(prog="python -m tests.benchmarks.scale", description=__doc__)
    parser.add_argument("--lines", type=positive, default=500_000, help="(500000)")
    parser.add_argument("--ported", type=positive, default=5_000_000, help="rows (5000000)")
    parser.add_argument("--rate", type=positive, default=100, help="calls a second (100)")
    parser.add_argument("--seconds", type=positive, default=20, help="of each round of calls (20)")
    parser.add_argument("--rounds", type=positive, default=3, help="on each of the two switches (3)")
    return parser.parse_args()


def write_lines(site, count):
    with (site.folder / "many.csv").open("w") as file:
        file.write("number,plan,password,name,address\n")
        for index in range(count):
            file.write(f"+361{4_000_000 + index},digitel-1500,pw{index},Name {index},Fo utca {index}.\n")
    return "many.csv"


def ported_numbers(count):
    """In no order. The step shares no factor with the space, so none comes twice."""
    space = len(BLOCKS) * 10**6
    for index in range(count):
        block, rest = divmod(index * 15_485_863 % space, 10**6)
        yield f"+{BLOCKS[block]}{rest:06}"


def write_ported(site, count, seed):
    rng, first = Random(seed), datetime(2010, 1, 1, tzinfo=UTC)
    windows = [f"{first + timedelta(days=day):%Y-%m-%d} 20:00" for day in range(5000)]
    holders = [f"network-{each % 10},{999000 + each}" for each in range(50)]
    with (site.folder / "ported.csv").open("w") as file:
        file.write("number,network,routing_number,effective_from\n")
        for number in ported_numbers(count):
            file.write(f"{number},{rng.choice(holders)},{rng.choice(windows)}\n")
    return "ported.csv"


def timed(site, *arguments):
    """A command's seconds and peak megabytes."""
    started, process, peak = time.monotonic(), site.spawn(SOFTSWITCH, *arguments), 0
    # Not wait4: its figure would include this process, as it was at the fork.
    while os.waitid(os.P_PID, process.pid, os.WEXITED | os.WNOHANG | os.WNOWAIT) is None:
        if time.monotonic() - started > LONGEST_SECONDS:
            sys.exit(f"{' '.join(arguments)} did not end")
        try:
            peak = peak_memory_bytes(process.pid)
        except IndexError:  # it has just ended
            break
        time.sleep(0.02)
    if process.wait():
        sys.exit(process.err.read_text())
    return round(time.monotonic() - started, 1), round(peak / 1e6)


def import_beside_calls(site, name, rate, *arguments):
    carrier = answerer(site, site.carrier, *SOCKET_BUFFER, seconds=LONGEST_SECONDS, trace=False)
    load = (
        "-r",
        rate,
        "-m",
        rate * LONGEST_SECONDS,
        "-l",
        100_000,
        "-d",
        1000,
        "-s",
        DIALLED,
        *SOCKET_BUFFER,
    )
    trunk = Sipp(
        site, "trunk_call", *load, at=site.trunk, seconds=LONGEST_SECONDS, trace=False, line="3617071000"
    )
    with site.store() as client:
        client.slowlog_reset()
        client.config_set("slowlog-log-slower-than", 1000)
        client.config_set("slowlog-max-len", 10_000)
        before = site.cdr_count()
        seconds, megabytes = timed(site, "ported", "import", *arguments)
        time.sleep(3)  # the calls go on while the switch reads the new table
        slowest = max((entry["duration"] for entry in client.slowlog_get(-1)), default=0)
    trunk.stop().wait()
    carrier.stop().wait()
    yield f"{name}: seconds", seconds, IMPORT_SECONDS
    yield f"{name}: peak MB", megabytes, IMPORT_MB
    yield "  the store's slowest command, ms", round(slowest / 1000), None
    yield "  calls meanwhile", int(trunk.statistics["SuccessfulCall(C)"]), None
    for counter, title, most in (
        ("FailedCall(C)", "failed", 0),
        ("Retransmissions(C)", "retransmissions", 0),
    ):
        yield f"  {title}", sum(int(each.statistics[counter]) for each in (trunk, carrier)), most
    yield "  slowest set-up, ms", max(cdr["setup_ms"] or 0 for cdr in site.cdrs()[before:]), None


def table_figures(site, count):
    ported, now = PortedNumbers(), datetime.now(UTC)
    with site.store() as client:
        started = time.perf_counter()
        shards = dict(read_shards(client, shard_names(client)))
        ported.update(shards, whole=True)
        yield "reading the ported numbers, seconds", round(time.perf_counter() - started, 2), None
    yield "their size, MB", round(sum(map(sys.getsizeof, shards.values())) / 1e6), None
    numbers = list(ported_numbers(min(count, 100_000)))
    started = time.perf_counter()
    missing = sum(ported.lookup(number, now) is None for number in numbers)
    yield "a lookup, microseconds", round((time.perf_counter() - started) / len(numbers) * 1e6, 1), None
    yield "numbers not found", missing, 0


def start(site):
    started = time.monotonic()
    site.switch = site.spawn(SOFTSWITCH, "serve")
    until(lambda: site.switch.poll() is not None or site.is_ready(), "the switch", LONGEST_SECONDS)
    assert site.switch.poll() is None, site.log
    return round(time.monotonic() - started, 1)


def cpu_a_call(site, options):
    """In milliseconds, and how many calls failed."""
    before, calls = cpu_seconds(site.switch.pid), options.rate * options.seconds
    trunk, _ = place_calls(site, options.rate, options.seconds, 1000)
    return (cpu_seconds(site.switch.pid) - before) / calls * 1000, calls - int(trunk["SuccessfulCall(C)"])


def measure(small, large, options):
    """Yields a name, a value, and the most that it may be or None."""
    timed(small, "lines", "import", write_lines(small, FEW_LINES))
    seconds, megabytes = timed(large, "lines", "import", write_lines(large, options.lines))
    yield "lines import: seconds", seconds, None
    yield "lines import: peak MB", megabytes, None
    start(large)
    for seed, (name, flags) in enumerate(
        {"first import": [], "full import, all changed": ["--full"]}.items()
    ):
        yield from import_beside_calls(
            large, name, options.rate, write_ported(large, options.ported, seed), *flags
        )
    yield "the switch through both: peak MB", round(peak_memory_bytes(large.switch.pid) / 1e6), None
    yield from table_figures(large, options.ported)
    large.stop()

    sites = {"small": small, "large": large}
    for name, site in sites.items():
        yield f"{name} switch: seconds to start, with its store", start(site), None
        yield f"{name} switch: MB", round(peak_memory_bytes(site.switch.pid) / 1e6), None
    # In turns, so that a change in the machine's load falls on both.
    rounds = [
        {name: cpu_a_call(site, options) for name, site in sites.items()} for _ in range(options.rounds)
    ]
    cpu = {name: median(each[name][0] for each in rounds) for name in sites}
    for name in sites:
        yield f"{name} switch: CPU a call, ms", round(cpu[name], 3), None
    yield "the large one's extra CPU, %", round((cpu["large"] / cpu["small"] - 1) * 100, 1), EXTRA_CPU_PERCENT
    yield "failed calls", sum(failed for each in rounds for _, failed in each.values()), 0


def main():
    options = parse_arguments()
    if not shutil.which("sipp"):
        sys.exit("sipp is missing: sudo apt-get install sip-tester")
    print(f"{options.lines} lines, {options.ported} ported numbers, {options.rate} calls/s", flush=True)
    passed = True
    with (
        tempfile.TemporaryDirectory(prefix="softswitch-") as folder,
        Installation(f"{folder}/small", lines=LINES) as small,
        Installation(f"{folder}/large", lines=LINES) as large,
    ):
        for name, value, most in measure(small, large, options):
            wrong = most is not None and value > most
            passed &= not wrong
            print(f"{name:<48}{value:>10}" + (f"  FAILED: at most {most}" if wrong else ""), flush=True)
    return 0 if passed else 1


if __name__ == "__main__":
    sys.exit(main())
