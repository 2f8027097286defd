"""Today's code against what each release stored and showed. See docs/reference/compatibility.md."""

import json
import shlex
import shutil
import tarfile
from datetime import datetime
from pathlib import Path

import pytest
import time_machine
from typer.testing import CliRunner

from switch.cli.main import build_app
from tests.compatibility import surface
from tests.compatibility.visit import visit
from tests.rig.programs import program
from tests.system.live.installation import Installation
from tests.system.live.waiting import until


class Release:
    def __init__(self, folder):
        self.folder = folder
        self.stored, self.surface = (
            json.loads((folder / name).read_text("utf-8")) for name in ("stored.json", "surface.json")
        )

    def install(self, folder, data=None):
        for file in self.folder.glob("*.csv"):
            shutil.copy(file, folder)
        if data == "backup":
            shutil.copy(self.folder / "switch.backup", folder)
        elif data:
            with tarfile.open(self.folder / f"{data}.tar.gz") as packed:
                packed.extraction_filter = getattr(tarfile, "tar_filter", None)
                packed.extractall(folder)
        return Installation(folder, config=(self.folder / "softswitch.toml").read_text("utf-8"))


@pytest.fixture(params=sorted(Path(__file__).with_name("releases").iterdir()), ids=lambda folder: folder.name)
def release(request, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("SOFTSWITCH_CONFIG", raising=False)
    return Release(request.param)


def run(command):
    """In this process, whose clock a test can set."""
    words = shlex.split(command)
    result = CliRunner().invoke(build_app(words), words, catch_exceptions=False)
    assert result.exit_code == 0, f"{command}\n{result.output}"
    return surface.records(result.stdout)


def assert_kept(old, new):
    assert not (losses := list(surface.lost(old, new))), "\n".join(losses)


def test_commands_flags_and_config_keys_are_kept(release):
    assert_kept(release.surface["declared"], surface.declared())


@pytest.mark.parametrize("kinds", [["required"], ["required", "optional"]], ids=["fewest", "all"])
def test_import_columns_are_kept(release, tmp_path, kinds):
    with release.install(tmp_path) as site, site.store():
        for name, columns in release.surface["columns"].items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            site.write(name, ",".join(column for kind in kinds for column in columns[kind]) + "\n")
        for command in (
            "lines import lines.csv",
            "ported import ported.csv",
            "tariff show --tariffs tariffs",
        ):
            assert run(f"{command} --json")


@pytest.mark.parametrize(
    ("data", "server"), [("stopped", "redis"), ("stopped", "valkey"), ("backup", "redis")]
)
def test_the_data_reads_as_it_did(release, tmp_path, monkeypatch, data, server):
    (programs := tmp_path / "bin").mkdir()
    if server == "redis":
        (programs / "redis-server").symlink_to(program("redis-server"))
    monkeypatch.setenv("PATH", str(programs))  # with no server there, the bundled Valkey runs
    # Balances, registrations and deadlines read the same only on the same day.
    then = time_machine.travel(datetime.fromisoformat(release.stored["at"]))
    with release.install(tmp_path, data) as site, site.store() as client, then:
        assert client.info("server").get("server_name", "redis") == server
        if data == "backup":
            run("restore switch.backup")
        readings = release.stored["readings"]
        assert_kept(readings, {command: run(command) for command in readings})
        assert_kept(release.stored["streams"], surface.streams(client))


@pytest.mark.parametrize("data", ["stopped", "outage", "backup"])
def test_a_switch_serves_on_it_as_it_did(release, tmp_path, data):
    stored = release.stored
    cdrs = stored["settled"] if data == "outage" else stored["readings"]["cdr export"]
    with release.install(tmp_path, data) as site:
        if data == "backup":
            site.run("restore", "switch.backup")
        site.start()
        until(lambda: not (tmp_path / "var/unsettled.jsonl").exists(), "the journal to be settled")
        until(lambda: len(run("cdr search --json")) >= len(cdrs), "the archive to catch up")
        assert_kept(cdrs, run("cdr export"))
        assert_kept(release.surface["served"], visit(site, stored["token"], stored["requests"]))
        run("audit")
        site.stop()


@pytest.mark.parametrize(
    ("new", "losses"),
    [
        ({"a": [{"b": 1, "added": 2}], "(required)": [], "more": 3}, []),
        ({"a": [{}], "(required)": ["x"]}, ["/a/0/b is gone"]),
        ({"a": [{"b": True}], "(required)": ["x"]}, ["/a/0/b was 1, and is True"]),
        ({"a": [], "(required)": ["x", "y"]}, ["/a was [{'b': 1}], and is []", "/y is now required"]),
    ],
)
def test_only_additions_pass_the_comparison(new, losses):
    assert list(surface.lost({"a": [{"b": 1}], "(required)": ["x"]}, new)) == losses
