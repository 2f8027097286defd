"""The store stopped, paused or refusing writes, with calls up."""

import os
import resource
import signal
from contextlib import contextmanager
from pathlib import Path

import pytest

from switch.store.embedded import server as embedded
from tests.system.faults.phones import ANNA, BELA, LINES, MOBILE, QUIET, Phones, expect, hang_up, reinvite
from tests.system.interop.sealed import require
from tests.system.live.installation import SOFTSWITCH, Installation
from tests.system.live.processes import is_running
from tests.system.live.waiting import until

JOURNAL, CACHE = "var/unsettled.jsonl", "var/line-cache.sqlite"


@contextmanager
def stopped(site):
    site.redis.terminate()
    site.redis.wait()
    yield
    site.start_redis()


@contextmanager
def paused(site):
    store = site.store_pid()
    os.kill(store, signal.SIGSTOP)
    try:
        yield
    finally:
        os.kill(store, signal.SIGCONT)


@contextmanager
def out_of_memory(site):
    with site.store() as client:
        client.config_set("maxmemory", 1)
        yield
        client.config_set("maxmemory", 0)


@contextmanager
def unable_to_save(site):
    """A failed snapshot makes Redis refuse writes with MISCONF, as a full disk does."""
    obstacle = site.folder / "dump.rdb"
    obstacle.mkdir()
    with site.store() as client:
        client.config_set("save", "3600 1")
        client.bgsave()
        until(lambda: client.info("persistence")["rdb_last_bgsave_status"] == "err", "the snapshot to fail")
        yield
        client.config_set("save", "")
    obstacle.rmdir()


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    with Installation(tmp_path_factory.mktemp("outage"), lines=LINES, toml=QUIET, own_redis=True) as made:
        yield made.start()
        made.stop()


@pytest.fixture
def phones(site):
    with Phones(site) as made:
        yield made


def journal_text(site):
    return (site.folder / JOURNAL).read_text() if (site.folder / JOURNAL).exists() else ""


def journalled(site):
    """How many CDRs."""
    return journal_text(site).count('["settle"')


def spent(site):
    """By all lines, in forints."""
    with site.store() as client:
        return sum(int(each) for key in client.keys("softswitch:spend:*") for each in client.hvals(key)) / 100


def summary(cdrs):
    return sorted((cdr["class"], cdr["end_reason"], cdr["charge"]) for cdr in cdrs)


def start_without_waiting_to_be_ready(site):
    site.switch = site.spawn(SOFTSWITCH, "serve")
    until(lambda: site.switch.poll() is not None or "the store failed" in site.log, "the start")
    assert site.switch.poll() is None, site.log


def await_recovery(site):
    until(site.is_ready, "readiness")
    until(lambda: not (site.folder / JOURNAL).exists(), "the journal to go")


def await_outage(site):
    until(lambda: not site.is_ready(), "the outage to be noticed")


@pytest.mark.parametrize("outage", [stopped, paused, out_of_memory, unable_to_save])
def test_calls_go_on_112_connects_the_rest_get_503_and_all_is_settled_once(site, phones, outage):
    before, spent_before, anna = site.cdr_count(), spent(site), phones.device(ANNA)
    ending, lasting = phones.connect(caller=anna), phones.connect()
    until(lambda: site.answered_calls() == 2, "the answers")
    with outage(site):
        reinvite(*ending)
        hang_up(*ending)
        hang_up(*phones.connect("112", anna))
        assert expect(phones.dial(MOBILE, anna), 503).cause == 41
        bela = phones.registered(BELA)
        until(lambda: journalled(site) == 3, "the journal")
        until(lambda: site.get("/readyz")[0] == 503, "/readyz to fail")
        assert site.get("/healthz")[0] == 200
    await_recovery(site)
    hang_up(*lasting)
    hang_up(*phones.connect("0617070002", anna, bela))
    assert summary(site.await_cdrs(5, before)) == [
        ("emergency", "caller", "0.00"),
        ("mobile", "caller", "6.00"),
        ("mobile", "caller", "6.00"),
        ("mobile", "store_unavailable", "0.00"),
        ("on_net", "caller", "0.00"),
    ]
    assert spent(site) - spent_before == 12


@pytest.mark.parametrize("outage", [stopped, paused])
def test_a_switch_killed_in_an_outage_starts_takes_112_and_loses_nothing(site, phones, outage):
    before, spent_before, anna = site.cdr_count(), spent(site), phones.device(ANNA)
    ending, lasting = phones.connect(caller=anna), phones.connect()
    until(lambda: site.answered_calls() == 2, "the answers")
    with outage(site):
        hang_up(*ending)  # a paused store finds this settlement in its socket, and then gets the journal's
        bela = phones.registered(BELA)
        for_help = phones.connect("112", anna)
        until(lambda: "dialog" in journal_text(site), "the journal")
        assert {(site.folder / name).stat().st_mode & 0o777 for name in (JOURNAL, CACHE)} == {0o600}
        site.kill()
        start_without_waiting_to_be_ready(site)

        for caller in (bela, phones.pbx):
            hang_up(*phones.connect("112", caller))
        impostor = phones.device(BELA)
        impostor.password = "wrong"
        expect(phones.dial("112", impostor), 403)
        assert expect(phones.dial("+3617070002", phones.pbx), 503).cause == 41
        assert not site.is_ready()
    await_recovery(site)
    reinvite(*lasting)
    hang_up(*lasting)
    hang_up(*for_help)
    expected = [("emergency", "caller", "0.00")] * 3 + [("mobile", "caller", "6.00")] * 2
    assert summary(site.await_cdrs(5, before)) == expected
    assert spent(site) - spent_before == 12


def test_a_journal_that_the_disk_cut_short_is_completed_when_there_is_room(site, phones):
    before, calls = site.cdr_count(), [phones.connect() for _ in range(20)]
    until(lambda: site.answered_calls() == 20, "the answers")
    with stopped(site):
        await_outage(site)
        # For each file of the switch's. Its log must still fit.
        limits = resource.prlimit(site.switch.pid, resource.RLIMIT_FSIZE)
        resource.prlimit(site.switch.pid, resource.RLIMIT_FSIZE, (len(site.log) + 3000, limits[1]))
        for call in calls:
            hang_up(*call)
        until(lambda: "in memory only" in site.log, "the complaint")
        assert journalled(site) < 20
        resource.prlimit(site.switch.pid, resource.RLIMIT_FSIZE, limits)
        until(lambda: journalled(site) == 20 and journal_text(site).endswith("\n"), "the rest")
        site.kill()
        with (site.folder / JOURNAL).open("ab") as journal:
            journal.write(b'["settle", ["\xff\0')  # as a power cut may leave it
    site.start()
    assert summary(site.await_cdrs(20, before)) == [("mobile", "caller", "6.00")] * 20


def test_an_embedded_store_that_cannot_start_does_not_keep_the_switch_from_112(tmp_path):
    with Installation(tmp_path, lines=LINES, toml=QUIET) as site, Phones(site) as phones:
        site.start()
        talking = phones.connect()
        until(site.answered_calls, "the answer")
        (base,) = tmp_path.glob("var/store/*/*.base.aof")
        store = site.store_pid()
        base.write_bytes(b"*1\r\n$6\r\nNOSUCH\r\n")  # well formed, so it is not cut out
        os.kill(store, signal.SIGKILL)
        until(lambda: "did not start" in site.get("/readyz")[1], "the outage to be named")
        site.kill()
        start_without_waiting_to_be_ready(site)
        hang_up(*phones.connect("112", phones.device(ANNA)))
        base.write_bytes(b"")
        await_recovery(site)
        reinvite(*talking)
        hang_up(*talking)
        assert summary(site.await_cdrs(2)) == [("emergency", "caller", "0.00"), ("mobile", "caller", "6.00")]


def test_a_hung_embedded_store_is_not_waited_for(tmp_path, monkeypatch):
    monkeypatch.setattr(embedded, "_HUNG_SECONDS", 0.1)
    monkeypatch.setattr(embedded, "_STOP_SECONDS", 3600)
    with Installation(tmp_path) as site:
        with site.store():
            store = site.store_pid()
            os.kill(store, signal.SIGSTOP)
        os.kill(store, signal.SIGCONT)
        assert site.store_pid() == store
        until(lambda: not is_running(store), "the next command to stop it")


def test_a_store_that_comes_back_in_a_newer_format_is_not_written_to(site, phones):
    before = site.cdr_count()
    with site.store() as client:
        client.set("softswitch:format", 99)
        with stopped(site):
            await_outage(site)
            site.kill()
            start_without_waiting_to_be_ready(site)
            hang_up(*phones.connect("112"))
        until(lambda: "upgrade softswitch" in site.log, "the refusal")
        assert not site.is_ready() and journalled(site) == 1
        client.connection_pool.disconnect()
        assert client.xinfo_stream("softswitch:cdr")["entries-added"] == before
        client.set("softswitch:format", 1)
    assert summary(site.await_cdrs(1, before)) == [("emergency", "caller", "0.00")]


def test_an_embedded_store_on_a_full_disk_loses_nothing(tmp_path):
    require("a file system of its own", f"mount -t tmpfs none {tmp_path}")
    disk = tmp_path / "var/store/appendonlydir"
    script = f'(cd {disk}; mount -t tmpfs -o size=1m none {disk}; cp ./* {disk}); exec "$0" serve'
    with Installation(tmp_path, lines=LINES, toml=QUIET) as site, Phones(site) as phones:
        site.switch = site.spawn("unshare", "--map-root-user", "--mount", "sh", "-ec", script, SOFTSWITCH)
        until(site.is_ready, "the switch")
        calls = [phones.connect() for _ in range(8)]  # their CDRs outgrow the file's last block
        until(lambda: site.answered_calls() == 8, "the answers")
        ballast = Path(f"/proc/{site.switch.pid}/root{disk}/ballast")
        with pytest.raises(OSError, match="No space left"):
            ballast.write_bytes(bytes(2**20))
        for call in calls:
            hang_up(*call)
        until(lambda: site.log.count("was started again") > 1 and journalled(site), "the store to fail")
        hang_up(*phones.connect("112"))
        assert expect(phones.dial(MOBILE), 503).cause == 41
        ballast.unlink()
        await_recovery(site)
        assert summary(site.await_cdrs(10)) == [
            ("emergency", "caller", "0.00"),
            *[("mobile", "caller", "6.00")] * 8,
            ("mobile", "store_unavailable", "0.00"),
        ]
        assert spent(site) == 48
        site.stop()


def test_a_disk_that_hangs_holds_up_no_call_and_loses_no_cdr(site, phones):
    before, talking = site.cdr_count(), phones.connect()
    until(site.answered_calls, "the answer")
    os.mkfifo(site.folder / JOURNAL)  # opening it waits, as on a frozen file system
    with stopped(site):
        hang_up(*talking)
        await_outage(site)
        hang_up(*phones.connect("112"))
        until(lambda: "the disk does not answer" in site.get("/readyz")[1], "the fault")
        assert site.get("/healthz")[0] == 200
    until(site.is_ready, "readiness")
    hang_up(*phones.connect())
    expected = [("emergency", "caller", "0.00"), *[("mobile", "caller", "6.00")] * 2]
    assert summary(site.await_cdrs(3, before)) == expected
    with os.fdopen(os.open(site.folder / JOURNAL, os.O_RDONLY | os.O_NONBLOCK), "rb"):
        await_recovery(site)
    until(lambda: site.get("/readyz")[1] == "ok\n", "the fault to end")


def test_a_switch_with_its_standard_streams_closed_journals_and_stops_cleanly(tmp_path):
    with Installation(tmp_path, lines=LINES, toml=QUIET, own_redis=True) as site, Phones(site) as phones:
        site.switch = site.spawn("sh", "-c", 'exec "$0" serve <&- >&- 2>&-', SOFTSWITCH)
        until(site.is_ready, "the switch")
        with stopped(site):
            hang_up(*phones.connect("112"))
            site.switch.terminate()
            assert site.switch.wait(60) == 0
        assert all(line.startswith('["') for line in journal_text(site).splitlines())
        assert summary(site.start().await_cdrs(1)) == [("emergency", "caller", "0.00")]
