"""A large import and a full one, beside a switch that is running."""

from tests.system.live.parties import CALLER, call
from tests.system.live.sipp import answerer
from tests.system.live.waiting import until


def test_a_running_switch_follows_a_table_that_is_replaced(site):
    site.start()
    answerer(site, site.carrier)

    def network():
        before = site.cdr_count()
        call(site, CALLER, "06309990001").succeeds()
        return site.await_cdrs(1, after=before)[0]["network"]

    rows = [f"+3630{shard:03}0001,yettel" for shard in range(1000)]
    site.write("all.csv", "\n".join(["number,network", *rows]))
    assert "1000 added" in site.run("ported", "import", "all.csv").stdout
    until(lambda: network() == "yettel", "the port")

    site.write("one.csv", f"number,network\n{rows[0]}\n")
    assert "999 removed" in site.run("ported", "import", "--full", "one.csv").stdout
    until(lambda: network() == "telekom", "the port to go")
