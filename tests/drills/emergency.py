"""Each fault of tests/system/matrix against each way of calling 112."""

import re
import shutil
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from tests.system.matrix.callers import WAYS
from tests.system.matrix.rows import ROWS
from tests.system.matrix.trial import CHECKS, COLUMNS, run_trial


def run(options):
    rows = [fault for name, fault in ROWS.items() if re.search(options.faults, name)]
    if not rows:
        return [f"no fault matches {options.faults!r}"]
    width, tried = max(len(fault.name) for fault in rows), []
    print(f"  {'':{width}}", *(f"{column:8}" for column in COLUMNS))
    with ThreadPoolExecutor(options.jobs) as pool:
        for fault, (failures, remark) in zip(rows, pool.map(_try, rows), strict=True):
            marks = [
                f"{'FAILED' if each in failures else 'ok':8}" for each in COLUMNS if failures is not None
            ]
            print(f"  {fault.name:{width}}", *marks, remark)
            if failures is not None:
                tried.append(failures)
                for cause in dict.fromkeys(failures.values()):
                    print(f"    {', '.join(each for each in failures if failures[each] == cause)}: {cause}")

    def held(*columns):
        good = sum(column not in failures for failures in tried for column in columns)
        return f"{good} of {len(tried) * len(columns)}"

    print(f"  112 connected in {held(*WAYS)} cells;", "; ".join(f"{each}: {held(each)}" for each in CHECKS))
    if len(tried) < len(rows):
        print(f"  {len(rows) - len(tried)} of {len(rows)} rows were NOT RUN")
    failed = sum(map(bool, tried))
    return [f"{failed} of {len(tried)} rows did not hold"] if failed else []


def _try(fault):
    """The failures, or None if this machine cannot run it; and a remark."""
    folder, remark = Path(tempfile.mkdtemp(prefix="softswitch-matrix-")), ""
    try:
        failures = run_trial(fault, folder)
    except pytest.skip.Exception as reason:
        failures, remark = None, f"NOT RUN: {reason}"
    except (Exception, pytest.fail.Exception) as error:
        failures = dict.fromkeys(COLUMNS, f"the trial broke off: {error!r}")
    if failures:
        return failures, f"kept in {folder}"
    shutil.rmtree(folder)
    return failures, remark
