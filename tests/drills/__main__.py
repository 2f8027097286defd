"""Faults, with real processes. docs/design/resilience.md says what each drill must show."""

import sys

from tests.benchmarks.systems import verdict
from tests.benchmarks.trunk_load import size_parser
from tests.drills import cluster, emergency, overload, restart

DRILLS = {
    "restart": restart.run,
    "overload": overload.run,
    "cluster": cluster.run,
    "emergency": emergency.run,
}


def main():
    parser = size_parser("", __doc__, calls=10_000, node_kills=20, primary_kills=3, rate=50, seed=1, jobs=2)
    parser.prog = "python -m tests.drills"
    parser.add_argument("--only", nargs="+", choices=DRILLS, default=list(DRILLS))
    parser.add_argument("--faults", default="", metavar="REGEX", help="only these rows of `emergency`")
    options, faults = parser.parse_args(), []
    sys.stdout.reconfigure(line_buffering=True)
    for name in options.only:
        print(name)
        faults += [f"{name}: {fault}" for fault in DRILLS[name](options)]
    return verdict(faults)


sys.exit(main())
