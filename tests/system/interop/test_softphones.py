"""Runs softphone_scenes.py and twinkle_scenes.py in a sealed network."""

import pytest

from tests.system.interop import sealed, softphone_scenes, twinkle_scenes
from tests.system.interop.twinkle import Twinkle


def run(tmp_path, scenes):
    options = ("--exitfirst", "--tb=short", "-p", "no:cacheprovider", f"--basetemp={tmp_path}/inside")
    result = sealed.run_module("pytest", scenes, *options)
    assert result.returncode == 0 and " skipped" not in result.stdout, result.stdout + result.stderr


@pytest.mark.parametrize("scene", [name for name in vars(softphone_scenes) if name.startswith("test_")])
def test_pjsua2_and_baresip(tmp_path, scene):
    run(tmp_path, f"{softphone_scenes.__file__}::{scene}")


def test_twinkle(tmp_path):
    Twinkle.require()
    run(tmp_path, twinkle_scenes.__file__)  # together, so that the switches start once
