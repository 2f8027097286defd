"""Fuzzes the parsers and a whole switch, one target after another. See docs/reference/malformed.md."""

import argparse
import re
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from switch.store.embedded.server import EmbeddedStore

ROOT = Path(__file__).parents[2]
# Each target's share of the time.
SHARES = {
    "message": 6, "stream": 3, "uri": 1, "address": 1, "via": 1, "reason": 1, "sdp": 2, "multipart": 1,
    "challenge": 1, "credentials": 1, "switch": 12,
}  # fmt: skip


def run(name, store_url, options):
    """Returns whether nothing was found."""
    folder = ROOT / ".fuzz" / name
    folder.mkdir(parents=True, exist_ok=True)
    command = [sys.executable, "-m", "tests.fuzz.worker", name, folder, store_url, *options]
    command += [f"-artifact_prefix={folder}/", "-max_len=20000", "-timeout=20", "-print_final_stats=1"]
    with (folder / "log").open("wb") as log:
        failed = subprocess.run(command, cwd=ROOT, stdout=log, stderr=log, check=False).returncode
    output = (folder / "log").read_text(errors="replace")
    runs = re.search(r"number_of_executed_units: (\d+)", output)
    print(f"{name:12}{runs[1] if runs else '?':>9} runs  {'FAILED' if failed else 'ok'}", flush=True)
    if failed:
        print(output[max(0, output.find("=== Uncaught")) :][-4000:], flush=True)
    return not failed


def main():
    options = argparse.ArgumentParser(prog="python -m tests.fuzz", description=__doc__)
    options.add_argument("targets", nargs="*", help=f"of {', '.join(SHARES)} (all)")
    options.add_argument("--seconds", type=int, default=300, help="for all the targets together (300)")
    options.add_argument("--replay", type=Path, help="run only this input")
    arguments = options.parse_args()
    names = arguments.targets or list(SHARES)
    if unknown := set(names) - set(SHARES):
        options.error(f"no such target: {', '.join(sorted(unknown))}")
    share, passed = arguments.seconds / sum(SHARES[name] for name in names), []
    with TemporaryDirectory() as folder, EmbeddedStore(Path(folder)) as store:
        for name in names:
            # libFuzzer takes 0 seconds for no limit.
            limit = f"-max_total_time={max(1, round(share * SHARES[name]))}"
            passed.append(run(name, store.url, [arguments.replay.resolve() if arguments.replay else limit]))
    return not all(passed)


if __name__ == "__main__":
    sys.exit(main())
