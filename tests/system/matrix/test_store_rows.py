"""The quick part of the store's faults. `make drill` runs every row."""

import pytest

from tests.system.matrix.rows import ROWS
from tests.system.matrix.trial import run_trial

QUICK = [
    "redis_stopped-cold",
    "redis_restarted_empty-running",
    "store_file_ends_in_nul_bytes-cold",
    "store_folder_deleted-cold",
]


@pytest.mark.parametrize("name", QUICK)
def test_112_connects_and_the_store_recovers(name, tmp_path):
    assert run_trial(ROWS[name], tmp_path) == {}
