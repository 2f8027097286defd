"""The archiver's CPU time for each CDR, as the archive grows. The database server's own is not counted.

Run it with `python -m tests.benchmarks.archiver`.
"""

import argparse
import tempfile
import time
from contextlib import ExitStack
from random import Random

from switch.config.loader import load_config
from switch.office.archive.archiver import BATCH, Archiver
from switch.office.archive.database import open_archive
from tests.office.archive.records import record, settle
from tests.rig.postgres import Postgres
from tests.system.live.installation import Installation

STEPS = 5


def main():
    parser = argparse.ArgumentParser(prog="python -m tests.benchmarks.archiver", description=__doc__)
    parser.add_argument("--cdrs", type=int, default=1_000_000, help="(1,000,000)")
    parser.add_argument("--rate", type=int, default=500, help="calls a second, which is a batch (500)")
    parser.add_argument("--postgres", action="store_true", help="instead of SQLite")
    arguments = parser.parse_args()
    batches, rng = max(1, arguments.cdrs // arguments.rate // STEPS), Random(0)
    with ExitStack() as stack:
        toml = (
            f'[archive]\nurl = "{stack.enter_context(Postgres()).new_database()}"'
            if arguments.postgres
            else ""
        )
        site = stack.enter_context(
            Installation(stack.enter_context(tempfile.TemporaryDirectory()), toml=toml)
        )
        config, client = load_config(site.config_path), stack.enter_context(site.store())
        archive = stack.enter_context(open_archive(config))
        archiver = Archiver(config, client, archive)
        for _ in range(STEPS):
            cpu = 0
            for _ in range(batches):
                calls = (
                    (f"+3613{rng.randrange(100_000):06}", f"+3630{rng.randrange(10**6, 10**7)}")
                    for _ in range(arguments.rate)
                )
                settle(client, *(record(*call) for call in calls))
                started = time.process_time()
                while archiver.move() == BATCH:
                    pass
                cpu += time.process_time() - started
            each = cpu / batches / arguments.rate * 1e6
            print(
                f"up to {archive.chain().position:>9} CDRs: {each:.0f} µs each",
                flush=True,
            )


if __name__ == "__main__":
    main()
