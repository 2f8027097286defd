"""Imports, HTTP and a second `serve`, beside a switch that is running."""

import time

from tests.system.live.installation import SOFTSWITCH
from tests.system.live.parties import CALLER, MOBILE, call, register
from tests.system.live.waiting import until

# The switch promises to see a change within this long, so the test waits for just that.
PROMISE_SECONDS = 1


def test_imports_reach_the_switch_within_a_second(shared_site, shared_carrier):
    site = shared_site
    site.write("lines.csv", "number,plan,password\n06 1 707 0050,digitel-250,fresh\n")
    site.write("ported.csv", "number,network,routing_number\n+36309999999,yettel,999001\n")
    imports = [site.spawn(SOFTSWITCH, table, "import", f"{table}.csv") for table in ("lines", "ported")]
    assert [each.wait(60) for each in imports] == [0, 0]
    time.sleep(PROMISE_SECONDS)

    register(site, "3617070050", password="fresh").succeeds()
    before = site.cdr_count()
    call(site, CALLER, "06309999999").succeeds()
    (cdr,) = site.await_cdrs(1, after=before)
    assert (cdr["network"], cdr["routing_number"]) == ("yettel", "999001")
    assert "INVITE sip:+36309999999;npdi;rn=999001" in shared_carrier.messages


def test_health_and_readiness(shared_site):
    assert shared_site.get("/healthz") == shared_site.get("/readyz?verbose") == (200, "ok\n")
    until(lambda: shared_site.get("/nowhere")[0] == 404, "the back office to know no such page")


def test_metrics_count_a_call_and_its_revenue(shared_site, shared_carrier):
    site = shared_site

    def totals():
        names = ("softswitch_calls_total", "softswitch_revenue_forints_total")
        return [sum(each.value for each in site.samples() if each.name == name) for name in names]

    (calls, revenue), before = totals(), site.cdr_count()
    call(site, CALLER, MOBILE).succeeds()
    site.await_cdrs(1, after=before)
    assert totals() == [calls + 1, revenue + 6]
    assert site.metric("softswitch_live_calls") == site.metric("softswitch_internal_errors_total") == 0
    assert [each.name for each in site.samples() if not each.name.startswith("softswitch_")] == []


def test_a_second_serve_is_refused_and_the_first_carries_on(shared_site):
    store = shared_site.store_pid()
    assert "another switch is already running" in shared_site.run("serve", succeeds=False).stderr
    assert shared_site.is_ready()
    assert shared_site.store_pid() == store
