"""How fast `softswitch rate --file` prices a mix of calls, and in how much memory.

Run it with `python -m tests.benchmarks.rate_file`, on Linux. It rates one call, a tenth of the calls and then
all of them, with the packaged tariff and with one long price list. The
rates count the whole process's CPU time, its start included.
"""

import argparse
import csv
import os
import random
import subprocess
import sys
import tempfile
import time
from collections import Counter
from datetime import UTC, datetime, timedelta
from pathlib import Path

import phonenumbers
from phonenumbers import PhoneNumberType

from dialplan.ranges import Kind
from tests.rig.countries import BUDAPEST, HUNGARY, write_tariff

PLANS = {"digitel-250": 50, "digitel-1500": 25, "tel-ideal": 10, "universal": 5, "digitel-200": 4}
PLANS |= {"digifon": 2, "telefon-csomag-1": 2, "lebeszelheto-1000": 1, "payphone": 1}
COUNTRIES = "DE DE DE AT AT GB GB RO RO SK US US CA FR IT ES NL CH UA RS HR PL SE IL CN IN AU BR TR LV"
SHORT_NUMBERS = ("112", "1272", "180", "11818", "1357", "1414", "1221", "116123")
AREA_CODES = [each.code for each in HUNGARY.numbering.ranges.listed.values() if each.kind is Kind.GEOGRAPHIC]
AREAS = sorted(AREA_CODES) + ["1"] * 25
FIRST_DAY, SECONDS_COVERED = datetime(2024, 6, 1, tzinfo=UTC), 180 * 86400
TIME_FORMATS = {"iso": "%Y-%m-%dT%H:%M:%S%z", "hungarian": "%Y.%m.%d. %H:%M:%S"}


def digits(chance, count):
    return f"{chance.randrange(10**count):0{count}}"


def subscriber(chance, area):
    return str(chance.randrange(2, 10)) + digits(chance, 6 if area == "1" else 5)


def foreign_ranges():
    kinds = (PhoneNumberType.FIXED_LINE, PhoneNumberType.MOBILE)
    examples = [
        phonenumbers.example_number_for_type(each, kind) for each in COUNTRIES.split() for kind in kinds
    ]
    return [
        f"00{each.country_code}{phonenumbers.national_significant_number(each)[:-5]}" for each in examples
    ]


def national_number(chance, area):
    draw = chance.random()
    if draw < 0.45:
        return "06" + chance.choice(("20", "30", "30", "70", "50")) + digits(chance, 7)
    if draw < 0.72:
        return subscriber(chance, area)
    if draw < 0.94:
        other = chance.choice(AREAS)
        return chance.choice(("06", "+36")) + other + subscriber(chance, other)
    return "0680" + digits(chance, 6) if draw < 0.97 else chance.choice(SHORT_NUMBERS)


def write_calls(path, count, international_percent, times):
    """Hardly any caller, callee or time comes twice, so that no cache flatters the result."""
    chance, abroad = random.Random(1), foreign_ranges()
    with path.open("w", newline="") as file:
        output = csv.writer(file)
        output.writerow(["plan", "from", "to", "at", "seconds"])
        for _ in range(count):
            (plan,) = chance.choices(list(PLANS), list(PLANS.values()))
            area = chance.choice(AREAS)
            if chance.random() * 100 < international_percent:
                to = chance.choice(abroad) + digits(chance, 5)
            else:
                to = national_number(chance, area)
            at = (FIRST_DAY + timedelta(seconds=chance.randrange(SECONDS_COVERED))).astimezone(BUDAPEST)
            if at.hour == 2:  # with no offset, it is ambiguous on the night of a clock change
                at += timedelta(hours=8)
            seconds = min(3600, int(chance.expovariate(1 / 150)))
            caller = f"+36{area}{subscriber(chance, area)}"
            output.writerow([plan, caller, to, at.strftime(TIME_FORMATS[times]), seconds])


def write_price_list(folder, rows):
    """A plan of each name that the calls use, all priced by one list of prefixes."""
    chance, prices = (
        random.Random(2),
        dict.fromkeys(["prefix:1", *(f"prefix:+{digit}" for digit in "123456789")], "0.5"),
    )
    starts = [each.removeprefix("00")[:4] for each in foreign_ranges()] + [
        f"36{each}" for each in (*AREA_CODES, 20, 30, 70)
    ]
    while len(prices) < rows:
        prefix = chance.choice(starts) + digits(chance, chance.randint(1, 4))
        prices[f"prefix:+{prefix}"] = f"0.{digits(chance, 6)}"
    write_tariff(folder, prices, plan="*")
    plans = "".join(f"{plan},5,1,3600,20,test\n" for plan in PLANS)
    header = "plan,monthly_fee,unit_seconds,max_call_seconds,vat_percent,source"
    (folder / "tariffs/2020-01-01/plans.csv").write_text(f"{header}\n{plans}")
    # In another currency, the same numbers have no packaged tariff.
    toml = '[sip]\ndomain = "x"\n[network]\ncurrency = "EUR"\n[rating]\ntariffs_dir = "tariffs"\n'
    (folder / "softswitch.toml").write_text(toml)


def measure(folder, count, arguments, options):
    calls, rated = folder / "calls.csv", folder / "rated.csv"
    write_calls(calls, count, arguments.international, arguments.times)
    command = [Path(sys.executable).with_name("softswitch"), "rate", "--file", calls, *options]
    started = time.monotonic()
    with rated.open("w") as output, subprocess.Popen(command, stdout=output) as process:
        _, status, usage = os.wait4(process.pid, 0)
    wall, cpu = time.monotonic() - started, usage.ru_utime + usage.ru_stime
    with rated.open(encoding="utf-8") as file:
        priced = Counter(bool(row["charge"]) for row in csv.DictReader(file))
    if status or priced.total() != count:
        sys.exit(f"the command failed, after {priced.total()} of {count} calls")
    print(
        f"{count:,} calls ({priced[False]:,} refused): {cpu:.2f} s of CPU, {wall:.2f} s in all, "
        f"{count / cpu:,.0f} calls a CPU second, peak memory {usage.ru_maxrss / 1024:.0f} MiB"
    )


def main():
    parser = argparse.ArgumentParser(prog="python -m tests.benchmarks.rate_file", description=__doc__)
    parser.add_argument("--calls", type=int, default=1_000_000, help="rows in the file (1000000)")
    parser.add_argument("--international", type=float, default=5, help="their share in percent (5)")
    parser.add_argument("--times", choices=TIME_FORMATS, default="iso", help="how times are written (iso)")
    parser.add_argument("--prefixes", type=int, default=100_000, help="rows in the price list (100000)")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        write_price_list(Path(folder), arguments.prefixes)
        tariffs = {
            "The packaged tariff": [],
            f"{arguments.prefixes:,} prefixes": ["--config", f"{folder}/softswitch.toml"],
        }
        for name, options in tariffs.items():
            print(name)
            for count in (1, arguments.calls // 10, arguments.calls):
                measure(Path(folder), count, arguments, options)


if __name__ == "__main__":
    main()
