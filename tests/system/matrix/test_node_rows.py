"""The quick part of the faults around the store. `make drill` runs every row."""

import pytest

from tests.system.matrix.rows import ROWS
from tests.system.matrix.trial import run_trial

QUICK = [
    "tariff_file_astray-cold",
    "certificate_broken-cold",
    "http_port_taken-cold",
    "neighbour_with_an_old_password-running",
]


@pytest.mark.parametrize("name", QUICK)
def test_112_connects_and_the_node_recovers(name, tmp_path):
    assert run_trial(ROWS[name], tmp_path) == {}
