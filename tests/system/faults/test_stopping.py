"""SIGTERM."""

from contextlib import contextmanager

from tests.system.faults.phones import LINES, MOBILE, QUIET, Phones, expect, hang_up, reinvite, ringing
from tests.system.live.installation import Installation
from tests.system.live.waiting import PATIENCE_SECONDS, until


@contextmanager
def running(folder, calls):
    with Installation(folder, lines=LINES, toml=f"{QUIET}[calls]\n{calls}") as site, Phones(site) as phones:
        yield site.start(), phones


def begin_to_drain(site):
    site.switch.terminate()
    until(lambda: site.get("/readyz") == (503, "shutting down\n"), "the drain")


def test_a_drain_takes_only_emergency_calls_and_ends_with_the_last_call(tmp_path):
    with running(tmp_path, "drain_seconds = 600") as (site, phones):
        near, far = phones.connect()
        begin_to_drain(site)
        refusal = expect(phones.dial(MOBILE), 503)
        assert refusal.cause == 41 and 1 <= int(refusal["retry-after"]) <= 10
        hang_up(*phones.connect("112"))
        reinvite(far, near)
        hang_up(near, far)
        assert site.switch.wait(PATIENCE_SECONDS) == 0
        # The call that was turned away has none.
        assert [(cdr["class"], cdr["end_reason"]) for cdr in site.await_cdrs(2)] == [
            ("emergency", "caller"),
            ("mobile", "caller"),
        ]


def test_at_the_deadline_calls_are_ended_and_billed_but_an_emergency_call_talks_on(tmp_path):
    with running(tmp_path, "drain_seconds = 1") as (site, phones):
        talking, for_help = phones.connect(), phones.connect("112")
        waiting, rung = phones.dial(MOBILE), ringing(phones.carrier)
        site.stop()
        assert [expect(end, "BYE").cause for end in talking] == [41, 41]
        assert expect(waiting, 503).cause == expect(rung, "CANCEL").cause == 41
        assert not any(end.device.find("BYE") for end in for_help)
        assert [(cdr["end_reason"], cdr["status"], cdr["charge"]) for cdr in site.await_cdrs(3)] == [
            ("shutdown", 200, "6.00"),
            ("shutdown", 200, "0.00"),
            ("shutdown", 503, "0.00"),
        ]


def test_a_second_signal_ends_the_drain_and_loses_no_cdr(tmp_path):
    with running(tmp_path, "drain_seconds = 600") as (site, phones):
        talking = phones.connect()
        begin_to_drain(site)
        site.stop()
        assert [expect(end, "BYE").cause for end in talking] == [41, 41]
        assert [(cdr["end_reason"], cdr["charge"]) for cdr in site.await_cdrs(1)] == [("shutdown", "6.00")]


def test_with_hand_over_the_next_start_carries_the_call_on(tmp_path):
    with running(tmp_path, "drain_seconds = 600\nhand_over = true") as (site, phones):
        near, far = phones.connect()
        site.stop()
        site.start()
        reinvite(near, far)
        hang_up(far, near)
        assert [(cdr["end_reason"], cdr["charge"]) for cdr in site.await_cdrs(1)] == [("callee", "6.00")]
