"""This switch, Sippy and Kamailio under the same calls. Results go to .bench/peers.json and peers.svg.

Parts: rate, cpu, delay, and on request steady (300 calls/s for a minute with nothing left over).
The delay is from an INVITE to its 180 at the caller, less that of SIPp straight to SIPp.
"""

import json
import sys
import time
from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, suppress
from statistics import median

from tests.benchmarks.systems import BENCH, audit, cpu, install_sippy, load, running, verdict
from tests.benchmarks.trunk_load import LINGER_SECONDS, gaps, size_parser, trace_to
from tests.system.live.waiting import until

FIRST_RATES = {"ours": 1000, "digest": 800, "sippy": 190, "kamailio": 1000}
RATE, CPU, P50, P99 = "clean calls/s", "CPU a call, ms", "added delay p50, ms", "added delay p99, ms"


class Comparison:
    def __init__(self, options):
        self.options, self.faults = options, []
        self.runs = defaultdict(lambda: defaultdict(list))
        self.systems = [each for each in options.systems if each != "digest"]

    def clean_rate(self, system):
        found = self.runs[RATE].get(system)
        return round(median(found or [0])) or self.options.rate or FIRST_RATES[system]

    def note(self, system, rate, faults):
        print(f"  {system} at {rate}: {'; '.join(faults) or 'clean'}", flush=True)
        return [f"{system} at {rate}: {fault}" for fault in faults]

    def is_clean(self, system, rate):
        with running(system) as site:
            faults = load(site, rate, self.options.seconds, patience=2)
            self.note(system, rate, faults)
            if not faults and (wrong := audit(site, rate * self.options.seconds)):
                self.faults += self.note(system, rate, wrong)
        return not faults

    def search(self, system, steps, stride):
        rate, clean, unclean = self.clean_rate(system), 0, 0
        for step in range(steps + 3):
            if self.is_clean(system, rate):
                clean = rate
            else:
                unclean = rate
            if step + 1 >= steps and clean:
                break
            rate = (clean + unclean) / 2 if clean and unclean else rate * stride if clean else rate / 1.3
            rate = max(1, round(rate))
        if not unclean:
            print(f"  {system}: no limit was met, so {clean} is a lower bound", flush=True)
        self.runs[RATE][system].append(clean)

    def rate(self):
        for run in range(self.options.runs):
            for system in self.options.systems:
                self.search(
                    system, *((max(1, self.options.steps // 2), 1.1) if run else (self.options.steps, 1.25))
                )

    def cpu(self):
        """Each system is read once its transactions have lingered, while the next one has its turn."""
        seconds = self.options.cpu_seconds

        def finish(site, before, rate, faults):
            time.sleep(self.options.linger)
            parts = {
                part: (spent - before[part]) * 1000 / rate / seconds for part, spent in cpu(site).items()
            }
            self.runs[CPU][site.system].append(sum(parts.values()))
            for part in parts if site.ours else ():
                self.runs[f"  of which {part}"][site.system].append(parts[part])
            self.faults.extend(self.note(site.system, rate, faults + audit(site, rate * seconds)))

        with ExitStack() as sites, ThreadPoolExecutor(16) as pool:
            pending = []
            for system in self.systems * self.options.runs:
                rate = self.clean_rate(system) * 4 // 5 if system == "sippy" else self.options.rate or 500
                site = sites.enter_context(running(system))
                before = cpu(site)
                pending.append(pool.submit(finish, site, before, rate, load(site, rate, seconds)))
            for each in pending:
                each.result()

    def delays(self, system, rate):
        with running(system) as site:
            trace, seconds = site.folder / "trace.tsv", self.options.seconds
            faults = load(site, rate, seconds, *trace_to(trace))
            self.faults += self.note(system, rate, faults or audit(site, rate * seconds))
            found = gaps(trace, ("S", "INVITE"), ("R", "SIP/2.0 180")) or [float("nan")]
        return found[len(found) // 2], found[len(found) * 99 // 100]

    def delay(self):
        rates = {system: max(1, self.clean_rate(system) // 2) for system in self.systems}
        direct = self.delays("direct", max(rates.values()))
        for system in self.systems * self.options.runs:
            for name, through, base in zip(
                (P50, P99), self.delays(system, rates[system]), direct, strict=True
            ):
                self.runs[name][system].append(through - base)

    def steady(self):
        rate, seconds = self.options.rate or 300, self.options.steady_seconds
        with running("ours") as site:
            faults = load(site, rate, seconds, patience=LINGER_SECONDS) + audit(site, rate * seconds)
            with suppress(TimeoutError):
                until(
                    lambda: time.sleep(0.5) or not site.metric("softswitch_timers"), "idling", LINGER_SECONDS
                )
            faults += [
                f"{name} left" for name in ("timers", "transactions") if site.metric(f"softswitch_{name}")
            ]
            if len({cdr["sip_call_id_in"] for cdr in site.cdrs() if cdr["answered_at"]}) != rate * seconds:
                faults.append("not one answered CDR for each call")
        self.faults += self.note("ours", rate, faults)


def chart(medians):
    marks, y = [], 0
    for name in (RATE, CPU, P99):
        if values := medians.get(name):
            y += 34
            marks.append(f'<text x="10" y="{y}" font-weight="bold">{name}</text>')
            for system, value in values.items():
                y += 24
                width = max(1, 420 * value / max(*values.values(), 1e-9))
                label = {"ours": "softswitch", "digest": "with digest"}.get(system, system.title())
                colour = "#888" if system in ("sippy", "kamailio") else "#1565c0"
                marks.append(
                    f'<text x="10" y="{y}">{label}</text>'
                    f'<text x="{116 + width:.0f}" y="{y}">{round(value, 2):g}</text>'
                    f'<rect x="110" y="{y - 14}" width="{width:.0f}" height="18" fill="{colour}"/>'
                )
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" width="600" height="{y + 20}" font-family="sans-serif" '
        f'font-size="14"><rect width="100%" height="100%" fill="#fff"/>{"".join(marks)}</svg>\n'
    )


def report(medians):
    print(f"{'':<24}" + "".join(f"{system:>10}" for system in FIRST_RATES))
    for name, values in medians.items():
        print(
            f"{name:<24}" + "".join(f"{round(values[s], 2) if s in values else '':>10}" for s in FIRST_RATES)
        )
    for name, peer, target in (
        (RATE, "sippy", "reach 5 or more"),
        (RATE, "kamailio", "aim for 1"),
        (CPU, "sippy", "reach 0.25 or less"),
        (CPU, "kamailio", "reach 2 or less, aim for 1"),
    ):
        if (values := medians.get(name, {})).get(peer) and "ours" in values:
            print(f"{name}, ours to {peer}'s: {values['ours'] / values[peer]:.2f} ({target})")
    if "ours" in medians.get(P99, {}):
        print(f"{P99}: {medians[P99]['ours']:.2f} (reach 10, aim for 2)")


def main():
    parser = size_parser(
        "peers", __doc__, runs=3, seconds=15, steps=4, cpu_seconds=20, linger=34, steady_seconds=60
    )
    parser.add_argument(
        "--rate", type=int, help="in place of the first rate tried, and of the 500 and the 300"
    )
    parser.add_argument("--systems", nargs="+", choices=FIRST_RATES, default=list(FIRST_RATES))
    parser.add_argument(
        "--parts", nargs="+", choices=("rate", "cpu", "delay", "steady"), default=["rate", "cpu", "delay"]
    )
    options = parser.parse_args()
    if "sippy" in options.systems:
        install_sippy()
    comparison = Comparison(options)
    for part in options.parts:
        print(part, flush=True)
        getattr(comparison, part)()
        runs = {name: values for name, values in comparison.runs.items() if values}
        medians = {
            name: {system: median(each) for system, each in values.items()} for name, values in runs.items()
        }
        if medians:
            results = {
                "options": vars(options),
                "medians": medians,
                "runs": runs,
                "faults": comparison.faults,
            }
            (BENCH / "peers.json").write_text(json.dumps(results, indent=1))
            (BENCH / "peers.svg").write_text(chart(medians))
    report(medians)
    return verdict(comparison.faults)


if __name__ == "__main__":
    sys.exit(main())
