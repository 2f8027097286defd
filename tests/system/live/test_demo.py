"""`softswitch demo`."""

import re
import signal

import httpx
import pytest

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
