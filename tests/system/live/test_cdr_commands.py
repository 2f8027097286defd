"""`cdr export` and `cdr tail`, over the records of real calls."""

import csv
import json
import os
import signal

import pytest
from typer.testing import CliRunner

from switch.cli.main import build_app
from switch.errors import OperatorError
from tests.system.live.installation import SOFTSWITCH, Installation
from tests.system.live.parties import CALLEE, CALLER, MOBILE, NOMADIC, call, call_in
from tests.system.live.processes import children, is_running
from tests.system.live.sipp import answerer, shipped
from tests.system.live.waiting import until


@pytest.fixture(scope="module")
def busy_site(tmp_path_factory):
    """Has made three records: a mobile call, a local one, and an incoming one that found nobody."""
    with Installation(tmp_path_factory.mktemp("cdrs"), lines=shipped("lines.csv")) as site:
        answerer(site.start(), site.carrier)
        call(site, CALLER, MOBILE).succeeds()
        call(site, NOMADIC, "0612345678").succeeds()
        call_in(site, f"+{CALLEE}").wait()
        site.await_cdrs(3)
        yield site


@pytest.fixture
def stopped_site(busy_site, tmp_path):
    """The same records in an installation with nothing running."""
    with busy_site.store() as source, Installation(tmp_path) as site:
        with site.store() as copy:
            for _, cdr in source.xrange("softswitch:cdr"):
                copy.xadd("softswitch:cdr", cdr)
        yield site


def export(site, *options):
    """In this process: there are many filters, and an interpreter for each would only cost time."""
    arguments = ["--config", str(site.config_path), "cdr", "export", *options]
    return CliRunner().invoke(build_app(), arguments, catch_exceptions=False).stdout


def parsed(text):
    return [json.loads(line) for line in text.splitlines()]


def test_jsonl_is_oldest_first_and_typed(busy_site):
    mobile, _, missed = cdrs = parsed(busy_site.run("cdr", "export", "--format", "jsonl").stdout)
    assert [cdr["line"] for cdr in cdrs] == [f"+{CALLER}", f"+{NOMADIC}", f"+{CALLEE}"]
    assert (mobile["charge"], mobile["billed_seconds"], mobile["withheld"]) == ("6.00", 60, False)
    assert (missed["status"], missed["answered_at"]) == (480, None)


def test_csv_needs_no_switch_and_leaves_no_store(stopped_site):
    rows = list(csv.DictReader(stopped_site.run("cdr", "export", "--format", "csv").stdout.splitlines()))
    assert not (stopped_site.folder / "var/store/store.sock").exists()
    with stopped_site.store() as client:
        assert rows == [cdr for _, cdr in client.xrange("softswitch:cdr")]
    assert len(rows) == 3


@pytest.mark.parametrize(
    ("options", "positions"),
    [
        (["--line", "06 1 707 0001"], [0]),
        (["--class", "mobile"], [0]),
        (["--direction", "incoming"], [2]),
        (["--answered"], [0, 1]),
        (["--unanswered"], [2]),
        (["--unanswered", "--direction", "outgoing"], []),
        (["--since", "SECOND"], [1, 2]),
        (["--until", "SECOND"], [0]),
        (["--since", "2020.01.01."], [0, 1, 2]),
    ],
)
def test_filters(busy_site, options, positions):
    cdrs = busy_site.cdrs()
    options = [cdrs[1]["started_at"] if part == "SECOND" else part for part in options]
    assert parsed(export(busy_site, *options)) == [cdrs[position] for position in positions]


@pytest.mark.parametrize(
    ("option", "value", "cause"),
    [
        ("--class", "cell", "the classes are"),
        ("--since", "01/02/2024", "year first"),
        ("--line", "x", "not a"),
    ],
)
def test_a_bad_filter_is_named(busy_site, option, value, cause):
    with pytest.raises(OperatorError, match=f"{option} '{value}': .*{cause}"):
        export(busy_site, option, value)


def test_tail_follows_a_switch_that_starts_later_and_outlives_it(stopped_site):
    site = stopped_site
    tail = site.spawn(SOFTSWITCH, "cdr", "tail", "--last", 1)
    until(tail.out.read_text, "the last record")
    (store,) = children(tail.pid)
    site.start()
    # The switch of this installation has no lines, so the call is refused, and recorded.
    call_in(site, f"+{CALLEE}").wait()
    site.stop()
    until(lambda: tail.out.read_text().count("\n") == 2, "the new record")
    assert parsed(tail.out.read_text()) == site.cdrs()[2:]
    tail.send_signal(signal.SIGINT)
    assert tail.wait(30) == 0
    assert not is_running(store)


@pytest.mark.parametrize("how", [signal.SIGTERM, signal.SIGHUP], ids=lambda how: how.name)
def test_a_tail_that_is_told_to_stop_takes_its_store_along(stopped_site, how):
    tail = stopped_site.spawn(SOFTSWITCH, "cdr", "tail")
    until(tail.out.read_text, "the last records")
    (store,) = children(tail.pid)
    tail.send_signal(how)
    tail.wait(30)
    assert not is_running(store)
    assert tail.err.read_text() == ""


def test_tail_goes_on_after_its_store_is_killed(stopped_site):
    tail = stopped_site.spawn(SOFTSWITCH, "cdr", "tail", "--last", 1)
    until(tail.out.read_text, "the last record")
    (store,) = children(tail.pid)
    os.kill(store, signal.SIGKILL)
    until(lambda: set(children(tail.pid)) - {store}, "the store to be started again")
    with stopped_site.store() as client:
        ((_, cdr),) = client.xrange("softswitch:cdr", count=1)
        client.xadd("softswitch:cdr", cdr | {"id": "later"})
    until(lambda: tail.out.read_text().count("\n") == 2, "the new record")
    assert parsed(tail.out.read_text())[1]["id"] == "later"
