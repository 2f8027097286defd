"""kill -9 with calls up. Each crash meets every kind of call at once, since a start takes seconds."""

import os
import signal
import time
from datetime import datetime
from types import SimpleNamespace

import pytest

from tests.rig.device import PASSWORD
from tests.system.faults.phones import (
    ANNA,
    BELA,
    MOBILE,
    PBX,
    QUIET,
    SHORT,
    Phones,
    expect,
    hang_up,
    reinvite,
    ringing,
)
from tests.system.live.installation import Installation
from tests.system.live.processes import is_running
from tests.system.live.waiting import until

# Until one line's cutoff, and until another has spent its limit. A restart must fit in.
SECONDS = 7
THRIFTY = "3617070004"
FILES = {
    "lines": f"""\
number,password,source,plan,channels,max_call_seconds,spending_limit
+{ANNA},{PASSWORD},,digitel-250,1,,
+{BELA},{PASSWORD},,digitel-250,1,,
+{SHORT},{PASSWORD},,digitel-250,1,{SECONDS},
+{THRIFTY},{PASSWORD},,by-the-second,1,,{SECONDS}
+{PBX},,{{trunk}},digitel-250,20,,
""",
    "toml": QUIET + '[rating]\ntariffs_dir = "tariffs"',
}
TARIFFS = {
    "plans.csv": "plan,monthly_fee,unit_seconds,max_call_seconds,vat_percent,source\n"
    "by-the-second,0,1,60,27,x",
    "prices.csv": "plan,destination,price,source\nby-the-second,mobile,60,x",
}


@pytest.fixture(scope="module", params=["switch", "switch and store"])
def crash(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp("crash")
    (edition := folder / "tariffs/2025-01-01").mkdir(parents=True)
    for name, text in TARIFFS.items():
        (edition / name).write_text(text)
    with Installation(folder, **FILES) as site, Phones(site) as phones:
        site.start()
        anna, bela = phones.device(ANNA), phones.registered(BELA)
        calls = {
            "anna": phones.connect(caller=anna),
            "caller": phones.connect(),
            "callee": phones.connect(),
            "forgotten": phones.connect(),
            "ringing": (phones.dial(MOBILE), ringing(phones.carrier)),
            "short": phones.connect(caller=phones.device(SHORT)),
            "thrifty": phones.connect(caller=phones.device(THRIFTY)),
        }
        until(lambda: site.answered_calls() == 6, "the answers")
        answered = time.time()
        until(lambda: last_renewal(site) > answered, "a renewal of the lease")

        store = site.store_pid()
        site.kill()
        if "store" in request.param:
            os.kill(store, signal.SIGKILL)
            until(lambda: not is_running(store), "the store's end")
        killed = time.time()
        forget(calls["forgotten"][0])
        site.start()
        assert (site.store_pid() == store) == (request.param == "switch")

        yield SimpleNamespace(
            site=site, phones=phones, calls=calls, anna=anna, bela=bela, answered=answered, killed=killed
        )
        site.stop()


def last_renewal(site):
    with site.store() as client:
        ((_, milliseconds),) = client.zrange("softswitch:nodes", 0, -1, withscores=True)
    return milliseconds / 1000


def forget(dialog):
    """As if its device had hung up while the switch was away."""
    respond = dialog.device.respond
    dialog.device.respond = lambda request, status, *more, **options: respond(
        request, 481 if request["call-id"] == dialog.call_id else status, *more, **options
    )


def record(site, dialog):
    (cdr,) = until(
        lambda: [each for each in site.cdrs() if each["sip_call_id_in"] == dialog.call_id], "a CDR"
    )
    return cdr


def ended(cdr):
    return datetime.fromisoformat(cdr["ended_at"]).timestamp()


@pytest.mark.parametrize("who", ["caller", "callee"])
def test_either_end_can_change_the_call_and_hang_up(crash, who):
    near, far = crash.calls[who]
    reinvite(near, far)
    reinvite(far, near)
    hang_up(*((near, far) if who == "caller" else (far, near)))
    cdr = record(crash.site, near)
    assert (cdr["end_reason"], cdr["charge"]) == (who, "6.00")
    assert ended(cdr) > crash.killed


def test_a_channel_is_held_until_its_call_ends(crash):
    assert expect(crash.phones.dial(MOBILE, crash.anna), 486).cause == 34
    hang_up(*crash.calls["anna"])
    hang_up(*crash.phones.connect(caller=crash.anna))


def test_a_line_is_still_registered(crash):
    assert crash.site.metric("softswitch_registrations") == 1
    hang_up(*crash.phones.connect("0617070002", callee=crash.bela))


def test_a_call_that_an_end_has_left_is_closed_when_it_was_last_known_alive(crash):
    near, far = crash.calls["forgotten"]
    assert expect(far, "BYE").cause == 41
    cdr = record(crash.site, near)
    assert (cdr["end_reason"], cdr["status"]) == ("switch_failure", 200)
    assert crash.answered <= ended(cdr) <= crash.killed


def test_a_call_that_was_ringing_is_closed_free_of_charge_and_its_ends_are_not_told(crash):
    near, far = crash.calls["ringing"]
    cdr = record(crash.site, near)
    assert (cdr["end_reason"], cdr["status"], cdr["charge"]) == ("switch_failure", 503, "0.00")
    near.cancel()
    expect(near, 481, "CANCEL")
    assert [each.method for each in far.device.seen if each["call-id"] == far.call_id] == ["INVITE"]


def test_the_cutoff_counts_from_the_answer(crash):
    near, far = crash.calls["short"]
    assert expect(near, "BYE").cause == expect(far, "BYE").cause == 102
    cdr = record(crash.site, near)
    assert (cdr["end_reason"], cdr["duration_seconds"]) == ("max_duration", SECONDS)


def test_the_spending_limit_counts_what_was_used_before(crash):
    near, far = crash.calls["thrifty"]
    assert (expect(near, "BYE").cause, expect(far, "BYE").cause) == (21, 31)  # only the payer is told why
    cdr = record(crash.site, near)
    assert (cdr["end_reason"], cdr["charge"]) == ("spending_limit", f"{SECONDS}.00")
