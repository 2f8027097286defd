"""The manual's walk-through, on its own ports in a sealed network."""

import re

from tests.rig.programs import program
from tests.system.containers import first_call_scene
from tests.system.interop import sealed


def test_a_softphones_first_call_is_rated_and_on_its_statement(tmp_path):
    program("sipp")
    result = sealed.run_module(first_call_scene.__name__, str(tmp_path))
    assert result.returncode == 0, result.stdout + result.stderr
    assert "Call established" in result.stdout and "session closed" not in result.stdout, result.stdout
    assert re.search(r"\+36301234567 +mobile +200 +\d+ +6\.00 +caller", result.stdout), result.stdout
    statement = (tmp_path / "statement.html").read_text()
    assert all(re.search(rf">{amount}\b", statement) for amount in (6, 320, 326)), statement
