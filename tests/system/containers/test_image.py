"""The Dockerfile's steps, carried out without Docker."""

import json
import os
import shutil
import subprocess
import sys
import sysconfig
from importlib.metadata import distribution
from pathlib import Path

import pytest
from packaging.requirements import Requirement

from tests.system.containers.files import ROOT, stages

BUILD, IMAGE = stages()


def needed_by(name, extras=()):
    """The installed libraries that pip would fetch for it."""
    for each in map(Requirement, distribution(name).requires or []):
        if not each.marker or any(each.marker.evaluate({"extra": extra}) for extra in ("", *extras)):
            yield each.name
            yield from needed_by(each.name, each.extras)


@pytest.fixture(scope="module")
def prefix(tmp_path_factory):
    """What the build stage leaves in /opt/softswitch."""
    root = tmp_path_factory.mktemp("image")
    (root / "src").mkdir()
    patterns = (ROOT / ".dockerignore").read_text().splitlines()
    for name in (each[1:] for each in patterns if each.startswith("!")):
        (shutil.copytree if (ROOT / name).is_dir() else shutil.copy)(ROOT / name, root / "src" / name)
    assert "*" in patterns and BUILD["COPY"] == ". /src"

    # pip stays off the network. The libraries that the wheel asks for, and no others, are linked in below.
    # It reads a 0 for a --no-… option as that option given.
    offline = {"PIP_NO_INDEX": "1", "PIP_NO_DEPS": "1", "PIP_NO_BUILD_ISOLATION": "0"}
    path = f"{Path(sys.executable).parent}:{os.environ['PATH']}"
    script = BUILD["RUN"].replace(" /", f" {root}/")
    built = subprocess.run(
        script,
        shell=True,
        cwd=root,
        env=os.environ | offline | {"PATH": path},
        capture_output=True,
        text=True,
    )
    assert built.returncode == 0, built.stdout + built.stderr
    shutil.rmtree(root / "src")

    made = root / IMAGE["COPY"].split()[1].lstrip("/")
    libraries = Path(sysconfig.get_path("purelib", "venv", {"base": made}))
    for library in map(distribution, set(needed_by("softswitch"))):
        for top in {file.parts[0] for file in library.files} - {"..", "__pycache__"}:
            if not (libraries / top).exists():
                (libraries / top).symlink_to(library.locate_file(top))
    return made


def run(prefix, *command):
    result = subprocess.run(
        command,
        cwd=prefix,
        env={"PATH": str(prefix / "bin")},
        capture_output=True,
        encoding="utf-8",
        timeout=90,
    )
    assert result.returncode == 0, result.stderr
    return result.stdout


def test_the_demo_runs_from_the_wheel_alone(prefix):
    output = run(prefix, *json.loads(IMAGE["ENTRYPOINT"]), "demo")
    assert "Rated CDRs" in output and "max_duration" in output


def test_the_wheel_has_the_data_files_and_asks_for_every_library(prefix):
    script = """if True:
        import importlib, pkgutil, switch
        for module in pkgutil.walk_packages(switch.__path__, "switch."):
            if module.name != "switch.office.quality.phones":  # pjsua2 is an extra
                importlib.import_module(module.name)
        print(switch.__path__[0])
    """
    installed = Path(run(prefix, "python", "-c", script).strip())
    assert installed.is_relative_to(prefix)
    for file in ("api/console/index.html", "billing/statement.html", "archive/migrations/env.py"):
        assert (installed / "office" / file).is_file()


def test_it_runs_as_the_user_that_it_makes_and_not_as_root():
    user = IMAGE["USER"].partition(":")[0]
    assert int(user) > 0 and f"--uid {user} " in IMAGE["RUN"]
    assert BUILD["FROM"].split()[0] == IMAGE["FROM"], "the environment links to the build stage's Python"
