"""Instructions a call, counted by valgrind. Exits with 1 above --most, and with 2 if it cannot count."""

import argparse
import shutil
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from tempfile import TemporaryDirectory

from tests.benchmarks.instructions.counting import ROOT, CountError, count, export
from tests.benchmarks.instructions.kinds import HUNGARY, KINDS, MOST_CALLS


def main():
    parser = argparse.ArgumentParser("python -m tests.benchmarks.instructions", description=__doc__)
    parser.add_argument("--against", metavar="REV", help="a git revision to compare the working tree with")
    parser.add_argument("--most", type=float, default=1.05, help="the highest ratio that passes (1.05)")
    parser.add_argument("--calls", type=int, default=200, help="of each kind (200)")
    parser.add_argument("--kinds", nargs="+", choices=KINDS, default=KINDS)
    options = parser.parse_args()
    if not 1 <= options.calls <= MOST_CALLS:
        parser.error(f"--calls must be from 1 to {MOST_CALLS}")
    if not shutil.which("valgrind"):
        parser.error("valgrind is missing: sudo apt-get install valgrind")
    names = [name for name in KINDS if name in options.kinds]
    try:
        counts = _count_trees(options.against, names, options.calls)
    except CountError as error:
        print(error, file=sys.stderr)
        return 2
    return report(*counts, revision=options.against, most=options.most)


def _count_trees(revision, names, calls):
    if revision is None:
        return count(ROOT, names, calls), None
    with TemporaryDirectory() as other, ThreadPoolExecutor() as pool:
        export(revision, Path(other))
        knows_countries = (Path(other) / "countries").exists()
        theirs = [name for name in names if knows_countries or KINDS[name].country == HUNGARY]
        return list(pool.map(count, (ROOT, Path(other)), (names, theirs), (calls, calls)))


def report(now, then, *, revision, most):
    heading = f"{'Instructions a call':45}{'now':>12}"
    print(f"{heading}{revision[:12]:>14}{'ratio':>8}" if then else heading)
    over = [name for name in then or () if now[name] / then[name] > most]
    for name, instructions in now.items():
        compared = f"{then[name]:14,}{instructions / then[name]:8.4f}" if name in (then or ()) else ""
        print(f"{name:9}{KINDS[name].title:36}{instructions:12,}{compared}")
    if over:
        print(f"Above {most} times {revision}: {', '.join(over)}")
    return int(bool(over))


if __name__ == "__main__":
    sys.exit(main())
