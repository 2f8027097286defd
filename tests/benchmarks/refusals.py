"""How soon, and in how much memory, the commands answer an input that is past a limit.

Run it with `python -m tests.benchmarks.refusals`, on Linux. It exits 1 if an answer takes over 10 s or 1 GB.
"""

import argparse
import gzip
import os
import subprocess
import sys
import tempfile
import time
from itertools import chain, repeat
from pathlib import Path

from tests.files.workbooks import TEXTS, declare_size, row, write_workbook

SECONDS, MEGABYTES = 10, 1000
MIB = 2**20
CONFIG = '[sip]\ndomain = "voice.example.net"\n'
HEADER, LINE = ("number", "plan", "password"), ("+3617070001", "digitel-1500", "k0rte-Fa-77")
TABLE = [row(*HEADER), row(*LINE)]
BACKUP = (
    '["softswitch-backup",{"format":1,"store_format":1,"archive_schema":"0","taken_at":"","domain":""}]\n'
)
LINES, PORTED, RESTORE = "lines import input", "ported import input", "restore input"
READ_CONFIG = "lines list --config input"


def text(start, piece="", times=0, opener=open):
    def write(path):
        with opener(path, "wt") as file:
            file.writelines(chain([start], repeat(piece, times)))

    return write


def workbook(rows=(), **parts):
    return lambda path: write_workbook(path, chain(TABLE, rows), **parts)


def numbered(pattern, count):
    """Pieces that differ, so that they pack no better than real data."""
    return ("".join(map(pattern.format, range(start, start + 1000))) for start in range(3, count, 1000))


def lying_size(path):
    declare_size(
        write_workbook(path, ['<row><c t="s"><v>0</v></c></row>'], repeat("a" * MIB, 500)), TEXTS, 5000
    )


def tariff(path):
    (path / "2025-01-01").mkdir(parents=True)
    rows = numbered("*,prefix:+49{},5,deck\n", 1_000_000)
    (path / "2025-01-01/prices.csv").write_text("".join(["plan,destination,price,source\n", *rows]))


CSV = ",".join(HEADER)
CASES = {
    "an address of 100 KB": (LINES, text(f"{CSV},address\n{','.join(LINE)},", "a", 100_000)),
    "100,000 columns": (LINES, text(CSV + "," * 100_000 + "\n", ",".join(LINE) + "\n", 10_000)),
    "a row of 400 MB": (LINES, text(CSV + "\n", "a" * MIB, 400)),
    "3 million lines": (LINES, text(CSV + "\n", ",".join(LINE) + "\n", 3_000_000)),
    "19 million blank rows": (PORTED, text("number,network\n", "\n" * 1_000_000, 19)),
    "400 MB of commas": (LINES, text(CSV + "\n", "," * 16_000 + "\n", 25_000)),
    "/dev/zero": ("lines import /dev/zero", text("")),
    "ranges of 10 billion": (
        PORTED,
        text("number,range_end,network\n", "+36300000000,+36309999999,yettel\n", 1000),
    ),
    "one number 5 million times": (PORTED, text("number,network\n", "+36301234567,yettel\n", 5_000_000)),
    "a tariff of a million rows": ("tariff check --tariffs input", tariff),
    "xlsx: row 2,000,000,000": (LINES, workbook([row(*LINE, number=2_000_000_000)])),
    "xlsx: 500 MB of texts": (LINES, workbook(texts=repeat("<si><t>a</t></si>" * 60_000, 500))),
    "xlsx: 230 MB of different texts": (LINES, workbook(texts=numbered("<si><t>{}</t></si>", 10_000_000))),
    "xlsx: 300 MB of styles": (LINES, workbook(styles=repeat('<xf numFmtId="0"/>' * 60_000, 300))),
    "xlsx: 30 MB of styles": (LINES, workbook(styles=repeat("<xf/>" * 200_000, 30))),
    "xlsx: 300 MB of empty cells": (
        LINES,
        workbook(numbered('<row r="{0}">' + '<c r="A{0}" s="1"/>' * 13 + "</row>", 1_000_000)),
    ),
    "xlsx: a size that lies": (LINES, lying_size),
    "config: /dev/zero": ("lines list --config /dev/zero", text("")),
    "config: a key of 500,000 parts": (READ_CONFIG, text("", "a.", 500_000)),
    "config: 150,000 unknown keys": (READ_CONFIG, text("".join(numbered("k{}=1\n", 150_000)))),
    "config: a million values": (READ_CONFIG, text(f"a=[{'1,' * 1_000_000}]")),
    "backup: an endless line": (RESTORE, text(BACKUP, "a" * MIB, 600, gzip.open)),
    "backup: 600 MB of line ends": (RESTORE, text(BACKUP, "\n" * MIB, 600, gzip.open)),
}


def measure(name):
    arguments, write = CASES[name]
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "softswitch.toml").write_text(CONFIG)
        write(Path(folder, "input"))
        command = [Path(sys.executable).with_name("softswitch"), *arguments.split()]
        started = time.monotonic()
        with subprocess.Popen(command, cwd=folder, stderr=subprocess.PIPE, text=True) as process:
            answer = process.stderr.read()
            _, status, usage = os.wait4(process.pid, 0)
    seconds, megabytes = time.monotonic() - started, usage.ru_maxrss * 1024 / 1e6
    cpu, cause = usage.ru_utime + usage.ru_stime, answer.partition("\n")[0][-110:]
    print(f"{name:<32} {seconds:4.1f} s ({cpu:4.1f} of CPU) {megabytes:4.0f} MB  {cause}", flush=True)
    return bool(status) and "Traceback" not in answer and seconds < SECONDS and megabytes < MEGABYTES


def main():
    parser = argparse.ArgumentParser(prog="python -m tests.benchmarks.refusals", description=__doc__)
    parser.add_argument("--only", default="", help="the cases whose name has this in it")
    only = parser.parse_args().only
    if missed := [name for name in CASES if only in name and not measure(name)]:
        sys.exit(f"missed: {', '.join(missed)}")


if __name__ == "__main__":
    main()
