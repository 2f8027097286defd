"""Recording and replaying in one source tree, each in a process that imports that tree's code."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

HERE = Path(__file__).resolve().parent
ROOT = HERE.parents[2]
_CACHEGRIND = "valgrind", "--tool=cachegrind", "--cache-sim=no", "--branch-sim=no"


class CountError(Exception):
    pass


def export(revision, tree):
    """That revision's switch and rig, with today's calls."""
    archive = _run(["git", "archive", "--end-of-options", revision], ROOT)
    _run(["tar", "-x"], tree, archive)
    place = tree / HERE.relative_to(ROOT)
    shutil.rmtree(place, ignore_errors=True)
    shutil.copytree(HERE, place)


def count(tree, names, calls):
    """Instructions a call, by kind."""
    with TemporaryDirectory() as temporary:
        folder, counts = Path(temporary), {}
        record(tree, folder, names, calls)
        valgrind = *_CACHEGRIND, f"--cachegrind-out-file={folder}/count.%p", f"--log-file={folder}/log.%p"
        for name, marks in replay(tree, folder, names, under=valgrind).items():
            warm, idle, busy = (_total(folder / f"count.{each}") for each in marks)
            counts[name] = round(((busy - idle) - (idle - warm)) / calls)
        return counts


def record(tree, folder, names, calls):
    _run([sys.executable, "-m", f"{__package__}.record", folder, str(calls), *names], tree)


def replay(tree, folder, names, under=()):
    """Each kind's marks."""
    printed = _run([*under, sys.executable, "-m", f"{__package__}.replay", folder, *names], tree)
    return {name: marks for name, *marks in map(str.split, printed.decode().splitlines())}


def _total(path):
    return int(re.search(rb"^summary: (\d+)", path.read_bytes(), re.MULTILINE)[1])


def _run(command, tree, data=b""):
    # The caller's settings could turn the checks off, or have the sources compiled again under valgrind.
    environment = {name: value for name, value in os.environ.items() if not name.startswith("PYTHON")}
    environment["PYTHONHASHSEED"] = "0"
    done = subprocess.run(command, cwd=tree, env=environment, input=data, capture_output=True)
    if done.returncode:
        raise CountError(f"in {tree}, {' '.join(map(str, command))} failed:\n{done.stderr.decode().rstrip()}")
    return done.stdout
