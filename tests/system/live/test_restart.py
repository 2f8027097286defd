"""What is left after the switch or its store stops, in good order or not."""

import os
import signal

import pytest

from tests.system.live.parties import CALLEE, CALLER, MOBILE, call, call_in, register
from tests.system.live.processes import is_running
from tests.system.live.sipp import Sipp, answerer
from tests.system.live.waiting import until

on_both_stores = pytest.mark.parametrize("site", ["embedded", "redis"], indirect=True)
CODES = f"""\
SEQUENTIAL
{CALLER};[authentication username={CALLER} password=sipp-caller];*31%23
{CALLER};[authentication username={CALLER} password=sipp-caller];*72%2306301110072%23
"""


@on_both_stores
def test_settings_and_registrations_survive_a_restart(site):
    carrier = answerer(site.start(), site.carrier)
    phone = answerer(site, register(site, CALLEE).succeeds().address)
    Sipp(site, "feature_code", "-m", 2, "-r", 100, "-inf", site.write("codes.csv", CODES)).succeeds()
    site.await_cdrs(2)
    store = site.store_pid()
    site.stop()
    assert is_running(store) == bool(site.redis)

    site.start()
    call(site, CALLER, "7070002").succeeds()
    (on_net,) = site.await_cdrs(1, after=2)
    assert on_net["withheld"]
    assert "INVITE sip:" in phone.messages
    assert CALLER not in phone.messages

    call_in(site, f"+{CALLER}").succeeds()
    legs = {cdr["direction"]: (cdr["line"], cdr["charge"]) for cdr in site.await_cdrs(2, after=3)}
    assert legs == {"incoming": (f"+{CALLER}", "0.00"), "forwarded": (f"+{CALLER}", "6.00")}
    assert "INVITE sip:+36301110072@" in carrier.messages


@on_both_stores
def test_a_killed_switch_carries_its_call_on(site):
    answerer(site.start(), site.carrier)
    phone = call(site, CALLER, MOBILE, 6000)
    until(site.answered_calls, "the answer")
    site.kill()
    site.start()
    phone.succeeds()
    (cdr,) = site.await_cdrs(1)
    assert (cdr["line"], cdr["status"], cdr["end_reason"]) == (f"+{CALLER}", 200, "caller")


def test_ctrl_c_ends_a_call_and_bills_it(site):
    carrier = answerer(site.start(), site.carrier)
    phone = call(site, CALLER, MOBILE, 25_000)
    until(site.answered_calls, "the answer")
    site.stop(signal.SIGINT)
    (cdr,) = site.await_cdrs(1)
    assert (cdr["end_reason"], cdr["charge"]) == ("shutdown", "6.00")
    until(lambda: "cause=41" in phone.messages and "cause=41" in carrier.messages, "a BYE at both ends")


def test_a_killed_embedded_store_is_started_again_with_its_data(site):
    answerer(site.start(), site.carrier)
    phone = call(site, CALLER, MOBILE, 1000)
    until(site.answered_calls, "the answer")
    killed = site.store_pid()
    os.kill(killed, signal.SIGKILL)
    # Opening the store from here would start it too, so the switch's word comes first.
    until(lambda: "was started again" in site.log, "the switch to start the store")
    phone.succeeds()
    assert site.await_cdrs(1)[0]["charge"] == "6.00"
    until(site.is_ready, "readiness")
    call(site, CALLER, MOBILE).succeeds()
    site.await_cdrs(2)
    restarted = site.store_pid()
    site.stop()
    assert restarted != killed
    assert not is_running(restarted)


@pytest.mark.parametrize("site", ["redis"], indirect=True)
def test_without_redis_the_switch_is_healthy_but_not_ready_and_112_still_works(site):
    answerer(site.start(), site.carrier)
    site.redis.terminate()
    site.redis.wait()
    until(lambda: site.get("/readyz")[0] == 503, "/readyz to fail")
    assert site.get("/healthz")[0] == 200
    assert site.metric("softswitch_store_up") == 0
    call(site, CALLER, 112).succeeds()

    site.start_redis()
    until(site.is_ready, "readiness")
    assert site.await_cdrs(1)[0]["class"] == "emergency"
