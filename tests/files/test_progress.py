import io

import pytest

from switch.errors import OperatorError
from switch.files.limits import CALLS
from switch.files.reader import open_table, read_table


class Screen(io.StringIO):
    def __init__(self, is_terminal=True):
        super().__init__()
        self.isatty = lambda: is_terminal


@pytest.fixture
def long_file(tmp_path):
    (tmp_path / "long.csv").write_text("number\n" + "+3614440000\n" * 9999)
    return tmp_path / "long.csv"


def test_a_long_file_shows_progress_on_a_terminal_and_wipes_it(long_file, monkeypatch):
    monkeypatch.setattr("sys.stderr", screen := Screen())
    assert len(list(read_table(long_file, ["number"], within=CALLS))) == 9999
    first, last, wiped, _ = screen.getvalue().split("\r")
    assert first.startswith("long.csv: 5,000 rows (5")
    assert (last, wiped) == ("long.csv: 10,000 rows (100%)", " " * len(last))


def test_an_error_finds_the_line_wiped(long_file, monkeypatch):
    monkeypatch.setattr("sys.stderr", screen := Screen())
    long_file.write_text(long_file.read_text() + "6,25\n")
    with pytest.raises(OperatorError, match="row 10001"):
        list(read_table(long_file, ["number"], within=CALLS))
    assert screen.getvalue().endswith("  \r")


@pytest.mark.parametrize(("is_terminal", "quiet"), [(False, False), (True, True)])
def test_a_log_or_a_quiet_caller_gets_none(long_file, monkeypatch, is_terminal, quiet):
    monkeypatch.setattr("sys.stderr", screen := Screen(is_terminal))
    with open_table(long_file, ["number"], within=CALLS, quiet=quiet) as table:
        assert len(list(table.rows)) == 9999
    assert screen.getvalue() == ""
