"""softswitch.service, by systemd's own checks and by running its commands."""

import re
import shlex
import subprocess
import sys

import pytest

from switch.config.model import Calls
from tests.rig.programs import program
from tests.system.containers.files import AFTER_THE_DRAIN_SECONDS, CONTAINERS
from tests.system.live.installation import Installation
from tests.system.live.waiting import until

TEXT = (CONTAINERS / "softswitch.service").read_text().replace("/opt/softswitch", sys.prefix)
UNIT = dict(re.findall(r"(?m)^(\w+)=(.*)", TEXT))


@pytest.fixture
def analyse(tmp_path):
    path = tmp_path / "softswitch.service"
    path.write_text(TEXT)
    return lambda *how: subprocess.run(
        [program("systemd-analyze"), *how, path], capture_output=True, text=True
    )


def test_systemd_finds_no_fault(analyse):
    result = analyse("verify")
    # A key that it does not know is only a warning.
    assert result.returncode == 0 and "softswitch.service" not in result.stderr, result.stderr


def test_systemd_rates_its_exposure_below_2_of_10(analyse):
    result = analyse("security", "--offline=true", "--threshold=19")
    assert result.returncode == 0, result.stdout + result.stderr


def test_it_has_time_to_stop():
    assert int(UNIT["TimeoutStopSec"]) >= Calls().drain_seconds + AFTER_THE_DRAIN_SECONDS


def test_its_commands_start_and_reload_the_switch(tmp_path):
    with Installation(tmp_path) as site:
        site.switch = site.spawn(*shlex.split(UNIT["ExecStart"]))
        until(site.is_ready, "the switch")
        subprocess.run(
            shlex.split(UNIT["ExecReload"].replace("${MAINPID}", str(site.switch.pid))), check=True
        )
        until(lambda: "the configuration was read again" in site.log, "the reload")
        site.stop()
