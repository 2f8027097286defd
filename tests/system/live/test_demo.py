"""`softswitch demo`."""

import re
import signal
from contextlib import ExitStack

import httpx
import pytest

from switch.cli.demo.stage import _free_port
from tests.system.live.demo_process import Demo
from tests.system.live.installation import Installation
from tests.system.live.waiting import PATIENCE_SECONDS, until


@pytest.mark.parametrize("how", [signal.SIGTERM, signal.SIGINT], ids=lambda how: how.name)
def test_a_demo_that_is_stopped_half_way_leaves_nothing_behind(tmp_path, how):
    with Installation(tmp_path) as site:
        demo = Demo(site)
        demo.await_output("listening")
        demo.process.send_signal(how)
        assert demo.ends_cleanly() == 128 + how


def test_the_demo_prints_rated_cdrs_and_leaves_nothing_behind(demos):
    demo, _ = demos
    assert demo.ends_cleanly() == 0
    cdrs = demo.output.partition("Rated CDRs")[2]
    for word in ("on_net", "green", "emergency", "forwarded", "channel_limit", "max_duration"):
        assert word in cdrs
    assert re.search(r"mobile +200 +60 +6\.00", cdrs)


def test_keep_stays_up_with_a_console_and_traced_traffic_until_sigterm(demos):
    _, demo = demos
    demo.await_output("Connect a softphone")
    assert re.search(r"server +127\.0\.0\.1:\d+.*\n +user +\d+\n +password +\w+", demo.output)
    origin, token = re.search(r"(http://\S+)/#token=(\S+)", demo.output).groups()
    headers = {"Authorization": f"Bearer {token}"}
    with httpx.Client(base_url=origin, headers=headers, timeout=PATIENCE_SECONDS, trust_env=False) as client:
        assert "<title>softswitch</title>" in client.get("/").text
        call, *_ = until(lambda: client.get("/api/v1/calls").json()["items"], "a live call")
        messages = until(
            lambda: client.get(f"/api/v1/traces/{call['id']}/messages").json()["items"], "its trace"
        )
        assert messages[0]["text"].startswith("INVITE ")
    demo.process.terminate()
    assert demo.ends_cleanly() == 0


# What each must print.
ABROAD = {
    "DE": (
        "charge EUR",
        r"dials 112; the carrier sees \+493023125001",
        r"01713920000 +mobile +200 +60 +0\.09 ",
    ),
    "GB": ("charge GBP", "999 gets 200", r"01134960000 +long_distance +200 +60 +0\.03 "),
    "RO": ("charge RON", "112 gets 200", "a nomadic line dials", r"mobile +200 +60 +0\.90 "),
    "US": (
        "charge USD",
        "911 gets 200",
        "Mobile +left out",
        "Unregistered +left out",
        r"local +200 +60 +0\.02 ",
    ),
    "JP": ("charge JPY", r"mobile +200 +60 +9\.00 "),
    "TK": ("charge NZD", "Emergency +left out: no emergency number is known for Tokelau"),
}


@pytest.mark.parametrize("codes", [("DE", "GB", "RO"), ("US", "JP", "TK")], ids="-".join)
def test_the_demo_runs_in_other_countries(tmp_path, codes):
    with ExitStack() as stack:  # side by side, as a demo mostly waits
        sites = {code: stack.enter_context(Installation(tmp_path / code)) for code in codes}
        demos = {code: Demo(site, "--country", code) for code, site in sites.items()}
        for code, demo in demos.items():
            assert demo.process.wait(60) == 0, demo.process.err.read_text()
            expected = (*ABROAD[code], "invented", "on_net", "forwarded", "channel_limit", "max_duration")
            assert [each for each in expected if not re.search(each, demo.output)] == [], demo.output


def test_keep_has_another_countrys_console_and_traffic(tmp_path):
    with Installation(tmp_path) as site:
        demo = Demo(site, "--keep", "--country", "es")
        demo.await_output("Connect a softphone")
        origin, token = re.search(r"(http://\S+)/#token=(\S+)", demo.output).groups()
        options = {"headers": {"Authorization": f"Bearer {token}"}, "timeout": PATIENCE_SECONDS}
        with httpx.Client(base_url=f"{origin}/api/v1", trust_env=False, **options) as client:
            assert client.get("/country").json()["currency"] == "EUR"
            call, *_ = until(lambda: client.get("/calls").json()["items"], "a live call")
            assert call["line"].startswith("+34")
            assert until(lambda: client.get(f"/traces/{call['id']}/messages").json()["items"], "its trace")
        demo.process.terminate()
        assert demo.ends_cleanly() == 0


def test_no_port_is_given_twice():
    given = set()
    assert len({_free_port(given, 0) for _ in range(1000)}) == 1000
