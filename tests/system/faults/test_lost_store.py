"""Redis comes back empty, or as another store, under a running switch."""

import json
import re
import signal
from contextlib import contextmanager

import pytest

from tests.system.faults.phones import ANNA, BELA, LINES, MOBILE, QUIET, Phones, expect, hang_up
from tests.system.faults.test_store_outage import spent, summary
from tests.system.live.installation import Installation
from tests.system.live.waiting import until

PORTED = f"number,network,routing_number,effective_from\n{MOBILE},yettel,999001,2024-10-01 20:00\n"
CHARGED, FREE = ("mobile", "caller", "6.00"), ("emergency", "caller", "0.00")


@contextmanager
def running(folder, refill_seconds=0):
    toml = f"{QUIET}[recovery]\nrefill_seconds = {refill_seconds}\n"
    with Installation(folder, lines=LINES, toml=toml, own_redis=True) as site, Phones(site) as phones:
        site.run("ported", "import", site.write("ported.csv", PORTED))
        site.start()
        hang_up(*phones.connect())
        site.await_cdrs(1)
        until(lambda: site.metric("softswitch_archive_lag_records") == 0, "the archive")
        until((folder / "var/store-id").exists, "the line cache")
        yield site, phones
        site.stop()


def kinds(site):
    return {each.labels["kind"] for each in site.samples() if each.name == "softswitch_fault" and each.value}


def empty(site):
    with site.store() as client:
        client.flushall()
    until(lambda: "store_lost" in kinds(site), "the alarm")


def test_an_emptied_store_is_not_believed_and_a_refill_charges_every_call_once(tmp_path):
    with running(tmp_path) as (site, phones):
        ending, lasting = phones.connect(), phones.connect()
        until(lambda: site.answered_calls() == 2, "the answers")
        empty(site)
        hang_up(*ending)
        hang_up(*phones.connect("112", phones.device(ANNA)))
        assert expect(phones.dial(MOBILE), 503).cause == 41
        status, body = site.get("/readyz")
        assert status == 503 and "has lost its lines" in body
        assert "softswitch store refill" in site.run("status", succeeds=False).stdout
        assert "store      the store: " in site.run("audit", succeeds=False).stdout
        with site.store() as client:
            assert not client.exists("softswitch:lines", "softswitch:nodes", "softswitch:identity")

        assert "lines put back: 4." in site.run("store", "refill").stdout
        until(site.is_ready, "ordinary calls")
        hang_up(*lasting)
        hang_up(*phones.connect())
        until(lambda: len(site.cdrs()) == 5, "the CDRs")
        assert summary(site.cdrs()) == [FREE, *[CHARGED] * 4] and spent(site) == 24
        assert site.cdrs()[-1]["network"] == "yettel"
        assert kinds(site) == {"data_lost"} and "payments" in site.run("status").stdout
        site.run("store", "accept")
        until(lambda: site.get("/readyz") == (200, "ok\n"), "the alarm to end")
        site.run("audit")


def test_left_alone_it_is_refilled_and_its_own_store_is_taken_back_when_it_returns(tmp_path):
    with running(tmp_path, refill_seconds=2) as (site, phones):
        site.run("payment", "add", ANNA, "--amount", "500")
        site.redis.terminate()
        site.redis.wait()
        files, aside = tmp_path / "appendonlydir", tmp_path / "aside"
        files.rename(aside)
        site.start_redis()
        until(lambda: "data_lost" in kinds(site) and site.is_ready(), "the refill")
        site.run("lines", "set", "3617070009", "plan=digitel-250", "password=s3cret")
        hang_up(*phones.connect())
        until(lambda: len(site.cdrs()) == 2 and not site.metric("softswitch_archive_lag_records"), "its CDR")

        site.redis.terminate()
        site.redis.wait()
        files.rename(tmp_path / "stand-in")
        aside.rename(files)
        site.start_redis()
        until(lambda: site.get("/readyz") == (200, "ok\n"), "the first store")
        hang_up(*phones.connect("112", phones.device("3617070009")))
        assert spent(site) == 12 and "500.00" in site.run("lines", "show", ANNA).stdout
        site.run("audit")


@pytest.mark.parametrize("restarts", [False, True])
def test_calls_that_ended_in_the_stand_in_are_not_charged_again_by_the_store_that_returns(tmp_path, restarts):
    def swap_store(out, back=None):
        site.redis.terminate()
        site.redis.wait()
        (tmp_path / "appendonlydir").rename(tmp_path / out)
        if back:
            (tmp_path / back).rename(tmp_path / "appendonlydir")
        site.start_redis()

    with running(tmp_path, refill_seconds=1) as (site, phones):
        site.run("lines", "set", ANNA, "spending_limit=1000")
        calls = [phones.connect(), phones.connect(caller=phones.device(ANNA))]
        until(lambda: site.answered_calls() == 2, "the answers")
        swap_store("right")
        until(lambda: "data_lost" in kinds(site) and site.is_ready(), "the refill")
        for call in calls:
            hang_up(*call)
        until(lambda: len(site.cdrs()) == 3 and not site.metric("softswitch_archive_lag_records"), "the CDRs")

        if restarts:
            site.stop()
        swap_store("stand-in", "right")
        if restarts:
            site.start()
        until(lambda: site.get("/readyz") == (200, "ok\n") and not site.held(), "the first store")
        hang_up(*phones.connect())
        until(lambda: len(site.cdrs()) == 4, "the last CDR")
        assert summary(site.cdrs()) == [CHARGED] * 4 and spent(site) == 24
        with site.store() as client:
            assert not client.keys("softswitch:live:*")
        site.run("audit")


def test_a_backup_is_restored_under_the_waiting_switch_and_later_lines_are_not_forgotten(tmp_path):
    with running(tmp_path) as (site, phones):
        site.run("backup", "switch.backup")
        site.run("lines", "set", "3617070009", "plan=digitel-250", "password=s3cret")
        site.run("lines", "set", ANNA, "password=changed-since", "address=New street 1")
        (anna := phones.device(ANNA)).password = "changed-since"
        hang_up(*phones.connect(caller=(late := phones.device("3617070009"))))
        site.await_cdrs(2)
        empty(site)
        site.run("restore", "switch.backup")
        until(lambda: site.is_ready() and kinds(site) == {"lines_missing"}, "the restored store")
        hang_up(*phones.connect("112", late))
        near, far = phones.connect("112", anna)
        hang_up(near, far)
        assert "New street 1" in far.invite["x-service-address"]
        expect(phones.dial(MOBILE, late), 403)
        assert "lines put back: 2." in site.run("store", "refill").stdout
        until(lambda: not kinds(site), "the line")
        hang_up(*phones.connect(caller=late))
        until(lambda: spent(site) == 18, "each call's charge")
        assert "New street 1" in site.run("lines", "show", ANNA).stdout
        site.kill()
        assert site.start().get("/readyz") == (200, "ok\n")
        site.run("audit")


def test_another_installations_store_is_left_alone_until_it_is_accepted(tmp_path):
    with running(tmp_path, refill_seconds=1) as (site, phones), site.store() as client:
        kept = client.hget("softswitch:lines", f"+{BELA}")
        replace = client.pipeline().flushall().hset("softswitch:identity", "id", "theirs")
        replace.hset("softswitch:lines", f"+{BELA}", kept).xadd("softswitch:events", {"id": "x"}).execute()
        until(lambda: "other data" in site.get("/readyz")[1], "the alarm")
        site.kill()
        site.switch = site.spawn(*site.switch.args)
        until(lambda: "taking calls" in site.log, "the start")
        hang_up(*phones.connect("112", phones.device(ANNA)))
        found = json.loads(site.run("status", "--json", succeeds=False).stdout)
        assert found["emergency_ready"] and found["faults"][0]["kind"] == "store_lost"
        assert client.hlen("softswitch:lines") == 1 and not client.exists("softswitch:nodes")

        assert "Lines given up: 3;" in site.run("store", "accept").stdout
        until(lambda: site.is_ready() and site.metric("softswitch_lines") == 1, "the new store")
        assert len(list(tmp_path.glob("var/line-cache.*.sqlite"))) == 1


def test_a_stop_with_no_store_and_no_disk_tells_the_truth_and_the_log_has_the_cdr(tmp_path):
    with Installation(tmp_path, lines=LINES, toml=QUIET, own_redis=True) as site, Phones(site) as phones:
        site.start()
        phones.connect()
        until(site.answered_calls, "the answer")
        (journal := tmp_path / "var/unsettled.jsonl").symlink_to("/dev/full")
        site.redis.terminate()
        site.redis.wait()
        site.switch.send_signal(signal.SIGTERM)
        assert site.switch.wait(60) == 1
        assert "1 CDRs reached neither the store nor" in site.log and "writes wait in" not in site.log

        journal.unlink()
        journal.write_text("".join(re.findall(r"unsaved CDR: (\[.*\n)", site.log)))
        site.start_redis()
        assert summary(site.start().await_cdrs(1)) == [("mobile", "shutdown", "6.00")]
