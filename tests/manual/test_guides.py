"""The tutorial and the how-to guides, typed as they are written. guides/page.py has the convention."""

import re
import tempfile
from concurrent.futures import ThreadPoolExecutor
from datetime import datetime
from pathlib import Path

import pytest

from tests.manual.guides import output, page, scene
from tests.manual.guides.page import PAGES, ROOT
from tests.manual.guides.usage import unknown_words
from tests.rig.countries import BUDAPEST
from tests.rig.programs import program
from tests.system.interop import sealed

TUTORIAL = ROOT / "docs/tutorial/first-call.md"
every_page = pytest.mark.parametrize("path", PAGES, ids=lambda path: path.stem)


def type_in(path, folders):
    """The result, and the folder that it leaves."""
    program("sipp")
    while True:
        day, folder = datetime.now(BUDAPEST).date(), folders()
        result = sealed.run_module(scene.__name__, str(path), str(folder))
        # A page is written for one day: at midnight its calls may fall into another month than its bill.
        if result.returncode == 0 or datetime.now(BUDAPEST).date() == day:
            return result, folder


@pytest.fixture(scope="module")
def folders(tmp_path_factory):
    parent = tmp_path_factory.mktemp("guides")
    return lambda: Path(tempfile.mkdtemp(dir=parent))


@pytest.fixture(scope="module")
def typed(request, folders):
    """The selected pages run two at a time, because each spends much of its time waiting."""
    selected = [
        item.callspec.params["path"]
        for item in request.session.items
        if item.module is request.module and item.originalname == "test_a_page_prints_what_it_shows"
    ]
    with ThreadPoolExecutor(2) as pool:
        runs = {path: pool.submit(type_in, path, folders) for path in selected}
        yield lambda path: runs[path].result() if path in runs else type_in(path, folders)
        pool.shutdown(cancel_futures=True)


@every_page
def test_a_page_prints_what_it_shows(typed, path):
    result, _ = typed(path)
    assert result.returncode == 0, result.stderr
    assert "$ softswitch init" in result.stdout


def test_a_softphones_first_call_is_rated_and_on_its_statement(typed):
    result, folder = typed(TUTORIAL)
    assert result.returncode == 0, result.stdout + result.stderr
    assert "Call established" in result.stdout and "session closed" not in result.stdout, result.stdout
    assert re.search(r"\+36301234567 +mobile +200 +\d+ +6\.00 +caller", result.stdout), result.stdout
    statement = (folder / "statement.html").read_text()
    assert all(re.search(rf">{amount}\b", statement) for amount in (6, 320, 326)), statement


@pytest.mark.parametrize(
    ("right", "wrong", "printed"),
    [
        ("wrote ported.csv\n", "wrote ports.csv\n", "wrote ported.csv"),
        ("$ softswitch init\n", "$ softswitch init --sample\n", "No such option"),
        ("$ softswitch init\n", "$ false\n...\n$ softswitch init\n", "nothing"),
    ],
    ids=["output", "command", "exit status"],
)
def test_a_wrong_page_fails_at_that_step(tmp_path, folders, right, wrong, printed):
    text = TUTORIAL.read_text("utf-8")
    (tmp_path / "wrong.md").write_text(text.replace(right, wrong), "utf-8")
    result, _ = type_in(tmp_path / "wrong.md", folders)
    assert result.returncode == 1 and f"wrong.md:{page.steps(text)[0].line}: " in result.stderr
    assert printed in result.stderr.partition("It printed:")[2]


@every_page
def test_what_is_not_run_names_real_subcommands_and_flags(path):
    text = path.read_text("utf-8")
    assert [line for line in page.not_run(text) + page.quoted(text) if unknown_words(line)] == []


def test_few_commands_are_not_run():
    assert sum(len(page.not_run(path.read_text("utf-8"))) for path in PAGES) <= 20


@pytest.mark.parametrize(
    ("line", "unknown"),
    [
        ("softswitch cdr search --unanswered --line NUMBER | grep --count 480", []),
        ("systemctl enable --now softswitch", []),
        ("softswitch cdr find --line NUMBER", ["find"]),
        ("sudo -u softswitch /opt/softswitch/bin/softswitch --config a.toml token add me --rol x", ["--rol"]),
    ],
)
def test_a_wrong_subcommand_or_flag_is_found(line, unknown):
    assert unknown_words(line) == unknown


@pytest.mark.parametrize(
    "text",
    ["```sh\nls\n```", "```\nls\n```", "```console\nls\n```", "1. Type:\n   ```console\n   $ ls\n   ```"],
)
def test_no_block_is_skipped_in_silence(text):
    with pytest.raises(ValueError, match="neither run nor marked"):
        page.steps(text)


@pytest.mark.parametrize(
    ("shown", "real", "fits"),
    [
        (
            "2026-12-24T20:25:50.428Z  200  5  6.00  caller",
            "2031-02-01T00:00:00.000Z 200 4 6.00 caller",
            True,
        ),
        (
            "2026-12-24T20:25:50.428Z  200  5  6.00  caller",
            "2026-12-24T20:25:50.428Z 200 5 7.00 caller",
            False,
        ),
        ("2026-12_+3617070001.html", "2027-07_+3617070001.html", True),
        ("edition 2024-09-01", "edition 2024-05-01", False),
        ("call f5095ed117cd", "call 0123456789ab", True),
        ("dialled 003612345678", "dialled 003612345679", False),
        ("one\n...\nfour", "one\ntwo\nthree\nfour", True),
        ("one\n...\nfour", "four\none", False),
        ("one", "one\nwarning", False),
        ("", "warning", False),
    ],
)
def test_only_what_varies_may_differ(shown, real, fits):
    assert (output.match(shown, real) is not None) == fits
