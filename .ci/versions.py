"""Installs the package as a user would, at both ends of what pyproject.toml admits, and tries it there.

    python .ci/versions.py [lowest] [newest]

$NEWEST_PYTHON, a version or a program, takes the place of the newest Python.
"""

import os
import re
import shutil
import subprocess
import sys
import tempfile
import tomllib
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
OLDEST = PROJECT["requires-python"].removeprefix(">=")
# Between them they reach what the demo does not: the API, the archive, statements, workbooks, prices and TLS.
TESTS = ("tests/compatibility", "tests/rating", "tests/files", "tests/node/transport/test_certificates.py")
TEST_TOOLS = ("hypothesis", "pytest", "pytest-asyncio", "pytest-timeout", "time-machine", "trustme")
PATIENCE_SECONDS = 600


class CheckError(Exception):
    pass


def run(*command: object, folder: Path) -> str:
    words = list(map(str, command))
    done = subprocess.run(
        words, cwd=folder, stdin=subprocess.DEVNULL, capture_output=True, text=True, timeout=PATIENCE_SECONDS
    )
    if done.returncode or "Traceback" in done.stderr:
        raise CheckError(f"{' '.join(words)} ended with {done.returncode}\n{done.stdout}{done.stderr}")
    return done.stdout


def floors() -> list[str]:
    """Pinned, so that a floor which does not exist or cannot be installed fails too."""
    if loose := [each for each in PROJECT["dependencies"] if ">=" not in each]:
        raise CheckError(f"pyproject.toml gives no lowest version of {', '.join(loose)}")
    return [re.sub(r">=([^,;]+)[^;]*", r"==\1", each) for each in PROJECT["dependencies"]]


def on_path(version: str) -> str | None:
    program = shutil.which(f"python{version}")
    # A version manager leaves stand-ins that do not run.
    works = program and not subprocess.run([program, "-V"], capture_output=True).returncode
    return program if works else None


def from_conda_forge(wanted: str, folder: Path) -> str | None:
    if not (tool := next(filter(shutil.which, ("micromamba", "mamba", "conda")), None)):
        return None
    channel = ("--override-channels", "--channel", "conda-forge")
    run(tool, "create", "--yes", "--prefix", folder / "python", *channel, wanted, folder=folder)
    return str(folder / "python/bin/python")


def python_of(version: str, folder: Path) -> str:
    if found := on_path(version) or from_conda_forge(f"python={version}", folder):
        return found
    raise CheckError(f"put python{version} or micromamba on the PATH")


def newest_python(folder: Path) -> str:
    if chosen := os.environ.get("NEWEST_PYTHON"):
        return shutil.which(chosen) or python_of(chosen, folder)
    later = (on_path(f"3.{minor}") for minor in range(40, int(OLDEST.split(".")[1]), -1))
    if found := from_conda_forge(f"python>={OLDEST}", folder) or next(filter(None, later), None):
        return found
    raise CheckError(f"put micromamba, or a Python later than {OLDEST}, on the PATH")


def check(end: str) -> str:
    with tempfile.TemporaryDirectory(prefix=f"{end}-") as name:
        folder, programs = Path(name), Path(name, "venv/bin")
        base = python_of(OLDEST, folder) if end == "lowest" else newest_python(folder)
        run(base, "-m", "venv", folder / "venv", folder=folder)
        install = (programs / "pip", "install", "--no-compile", *(floors() if end == "lowest" else ()))
        run(*install, ROOT, folder=folder)
        # Outside the checkout and before the test tools, so only what was declared and packaged is there.
        run(programs / "softswitch", "--help", folder=folder)
        run(programs / "python", ROOT / ".ci/every_help.py", folder=folder)
        if "Rated CDRs" not in run(programs / "softswitch", "demo", folder=folder):
            raise CheckError("the demo printed no CDRs")
        run(*install, *TEST_TOOLS, folder=folder)
        options = ("--quiet", "-p", "no:cacheprovider", "--basetemp", folder / "tests")
        # The two ends run side by side, so each takes a worker's share of the tests' ports.
        share = (f"PYTEST_XDIST_WORKER=gw{int(end == 'newest')}", "PYTEST_XDIST_WORKER_COUNT=2")
        outcome = run("env", *share, programs / "pytest", *options, *TESTS, folder=ROOT).splitlines()[-1]
        return f"{run(base, '-V', folder=folder).strip()}: every --help, the demo, and tests: {outcome}"


def main() -> int:
    ends, status = sys.argv[1:] or ["lowest", "newest"], 0
    if not {"lowest", "newest"}.issuperset(ends):
        sys.exit(__doc__)
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # each module is compiled once, when it is first needed
    with ThreadPoolExecutor() as pool:
        for end, result in [(end, pool.submit(check, end)) for end in ends]:
            try:
                print(f"{end}: {result.result()}")
            except (CheckError, subprocess.TimeoutExpired) as error:
                print(f"{end}: FAILED: {error}")
                status = 1
    return status


if __name__ == "__main__":
    sys.exit(main())
