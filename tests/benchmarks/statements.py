"""A month's statements for many lines, by `softswitch statement`, from an SQLite archive.

Run it with `python -m tests.benchmarks.statements`, on Linux. It needs about 1.5 kB of disk for each CDR.
It runs at a fifth of the size first, to show the growth, and exits non-zero if a target is missed.
"""

import argparse
import csv
import os
import subprocess
import sys
import tempfile
import time
from datetime import datetime, timedelta
from decimal import Decimal
from random import Random

from switch.config.loader import load_config
from switch.lines.line import Line
from switch.office.archive import schema
from switch.office.archive.database import insert_rows, open_archive
from switch.store import codec, keys
from tests.office.archive.records import record
from tests.system.live.installation import SOFTSWITCH, Installation

MONTH, START, MONTH_SECONDS = "2024-11", datetime.fromisoformat("2024-11-01T00:00"), 29 * 86400
TARGET_SECONDS, TARGET_MEGABYTES = 300, 1000
PLANS = ("digitel-250", "digitel-1500", "tel-ideal", "lebeszelheto-1000")
# Each gets four more digits. One call in twenty goes abroad.
CALLED = ["+3630123", "+3620555", "+3670321", "+361234", "+361707", "+362212"] * 3 + ["+361456", "+4930123"]
RUNS = {
    "monthly, CSV": ("--format", "csv"),
    "itemised, HTML": ("--itemised",),
    "itemised, CSV": ("--itemised", "--format", "csv"),
    "itemised, JSON": ("--itemised", "--format", "json"),
}
PAGE = 2000


def number(index):
    return f"+361{3_000_000 + index}"


def add_lines(client, count):
    for start in range(0, count, PAGE):
        lines = (
            Line(
                number(each),
                PLANS[each % len(PLANS)],
                name=f"Előfizető {each}",
                subscription=f"S{each // 20}" if each % 20 < 3 else "",
            )
            for each in range(start, min(start + PAGE, count))
        )
        client.hset(keys.LINES, mapping={line.number: codec.dump_line(line) for line in lines})


def add_cdrs(config, lines, count):
    """Copies of some really priced records, with the indexes built afterwards. Returns their charges' sum."""
    rng = Random(0)
    models = []
    for index in range(PAGE):
        cdr = record(
            to=rng.choice(CALLED) + "0000", seconds=rng.randint(1, 600), plan=PLANS[index % len(PLANS)]
        )
        holes = {
            name: f"%({hole})s"
            for hole, names in {
                "id": ("id", "call"),
                "line": ("line", "caller"),
                "to": ("dialled", "callee"),
                "at": ("started_at", "answered_at", "ended_at"),
            }.items()
            for name in names
        }
        models.append(
            (
                schema.encode(cdr | holes),
                cdr["callee"][:-4],
                cdr["class"],
                schema.search_columns(cdr, index)[-2:],
                Decimal(cdr["charge"]),
            )
        )
    total = 0
    with open_archive(config) as archive, archive.writing() as (connection, state):
        for index in schema.cdrs.indexes:
            index.drop(connection)
        digest = state.hash
        for start in range(0, count, PAGE):
            at = (START + timedelta(seconds=MONTH_SECONDS * start // count)).isoformat() + ".000Z"
            rows = []
            for position in range(start + 1, min(start + PAGE, count) + 1):
                text, prefix, call_class, call_ids, charge = models[position % PAGE]
                holes = {
                    "id": f"{position:032x}",
                    "line": number(int(rng.random() * lines)),
                    "to": f"{prefix}{position * 7 % 9973:04}",
                    "at": at,
                }
                text %= holes
                digest = schema.link(digest, text)
                columns = holes["id"], at, holes["line"], call_class, "outgoing", 1, None, holes["to"], None
                rows.append((position, digest, *columns, *call_ids, text))
                total += charge
            insert_rows(connection, rows)
        connection.execute(schema.chain.update().values(position=count, hash=digest))
        for index in schema.cdrs.indexes:
            index.create(connection)
    return total


def run(site, options):
    """The output's path, seconds, CPU seconds and peak megabytes."""
    path, started = site.folder / "output", time.monotonic()
    with path.open("wb") as output:
        command = [SOFTSWITCH, "--config", site.config_path, "statement", "--month", MONTH, *options]
        process = subprocess.Popen(command, stdout=output)
        _, process.returncode, usage = os.wait4(process.pid, 0)
    if process.returncode:
        sys.exit("softswitch statement failed")
    return path, time.monotonic() - started, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1000


def charged(path):
    with path.open(encoding="utf-8", newline="") as file:
        rows = csv.DictReader(file)
        return sum(Decimal(row["gross"]) for row in rows if row["seconds"] not in ("", "0"))


def measure(lines, cdrs):
    met = True
    with tempfile.TemporaryDirectory() as folder, Installation(folder) as site, site.store() as client:
        started = time.monotonic()
        add_lines(client, lines)
        total = add_cdrs(load_config(site.config_path), lines, cdrs)
        print(f"{lines} lines, {cdrs} CDRs (set up in {time.monotonic() - started:.0f} s)", flush=True)
        for name, options in RUNS.items():
            path, seconds, cpu, megabytes = run(site, options)
            print(
                f"  {name:<15} {seconds:6.1f} s  {cpu / cdrs * 1e6:5.1f} CPU µs a CDR  {megabytes:4.0f} MB",
                flush=True,
            )
            if "--itemised" not in options and charged(path) != total:
                sys.exit("the statements do not add up to the CDRs")
            met &= seconds < TARGET_SECONDS and megabytes < TARGET_MEGABYTES
    return met


def main():
    parser = argparse.ArgumentParser(prog="python -m tests.benchmarks.statements", description=__doc__)
    parser.add_argument("--lines", type=int, default=100_000, help="(100,000)")
    parser.add_argument("--cdrs", type=int, default=5_000_000, help="(5,000,000)")
    arguments = parser.parse_args()
    if min(arguments.lines, arguments.cdrs) < 5:
        parser.error("--lines and --cdrs must be 5 or more")
    measure(arguments.lines // 5, arguments.cdrs // 5)
    if not measure(arguments.lines, arguments.cdrs):
        sys.exit(f"the target of {TARGET_SECONDS} s and {TARGET_MEGABYTES} MB was missed")


if __name__ == "__main__":
    main()
