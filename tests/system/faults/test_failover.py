"""Redis replicates after it has acknowledged, so a failover drops writes."""

from tests.system.faults.phones import ANNA, BELA, LINES, MOBILE, QUIET, Phones, expect, hang_up
from tests.system.live.cluster import Cluster
from tests.system.live.sentinel import ask
from tests.system.live.waiting import until


def test_writes_that_a_failover_drops_are_made_again(tmp_path):
    with Cluster(tmp_path, 1, lines=LINES, toml=QUIET, sentinel=True) as site, Phones(site) as phones:
        (node,), sentinels = site.start().nodes, site.sentinels
        sentinels.await_quorum()
        older = phones.connect()
        until(site.answered_calls, "the answer")
        sentinels.cut_off_replicas()
        hang_up(*older)
        hang_up(*phones.connect())
        anna, bela = phones.device(ANNA), phones.registered(BELA)
        talking = phones.connect(caller=anna)
        until(lambda: site.cdr_count() == 2 and site.answered_calls() == 1, "the writes")
        assert sorted(ask(port, "XLEN", "softswitch:cdr") for port in sentinels.servers) == [0, 0, 2]

        sentinels.fail_over()
        until(lambda: site.cdr_count() == 2 and node.is_ready(), "the replay")
        until(lambda: "lost writes" in node.log, "the log")
        assert expect(phones.dial(MOBILE, anna), 486).cause == 34

        node.kill()  # so that what follows rests on the store alone
        node.start()
        hang_up(*talking)
        hang_up(*phones.connect("0617070002", callee=bela))
        assert sorted(cdr["charge"] for cdr in site.await_cdrs(5)) == ["0.00"] * 2 + ["6.00"] * 3
