import json
from contextlib import closing
from datetime import UTC, datetime, timedelta

import pytest

from switch.clock import to_datetime
from switch.office.archive.database import open_archive
from switch.office.archive.history import History
from switch.office.quality.availability import availability
from switch.office.quality.report import quality_report
from switch.office.quality.traffic import count_traffic
from tests.office.archive.records import BELA, record, records, settle
from tests.system.live.installation import Installation

DAY = 86400
MIDNIGHT = 20_000 * DAY


def values(measures):
    return {each.target.name: each.value for each in measures}


def up(client, first, last):
    batch = client.pipeline(transaction=False)
    for second in range(MIDNIGHT + first, MIDNIGHT + last):
        batch.setbit(f"softswitch:uptime:{second // DAY}", second % DAY, 1)
    batch.execute()


def available(client, since, until):
    measure, outages = availability(client, MIDNIGHT + since, MIDNIGHT + until)
    return measure.value, [(start - MIDNIGHT, seconds) for start, seconds in outages]


def test_real_calls_are_sorted_as_the_contract_says(exchange, anna, bela, carrier):
    since, mobile = to_datetime(exchange.clock.wall()), "06301234567"
    exchange.connect(anna, "0617070002", bela)[0].hang_up()
    exchange.key(bela, f"*72#{mobile}#")
    exchange.connect(anna, "0617070002", carrier)[0].hang_up()  # two CDRs, and one call
    for status in 486, 503:
        anna.dial(mobile)
        carrier.incoming().reply(status)
        exchange.wait(40)
    slow = anna.dial(mobile)
    carrier.incoming().reply(100)
    exchange.wait(31)
    slow.cancel()
    exchange.connect(anna, mobile, carrier)
    exchange.wait(5)
    exchange.board.shut_down()
    exchange.wait(1)

    now = to_datetime(exchange.clock.wall())
    with open_archive(exchange.config) as archive, closing(History(archive, exchange.client)) as history:
        report = quality_report(history, exchange.client, since, now + timedelta(days=1), now)
    assert (report.measures[4].value, report.outages) == (100, [])
    assert report.failures == {"no_carrier": 1, "slow_setup": 1, "shutdown": 1}
    assert [(each.value, each.samples, each.met) for each in report.measures[:3]] == [
        (50, 6, False),
        (0, 2, True),
        (75, 4, False),
    ]


@pytest.mark.parametrize(
    ("fields", "reason"),
    [
        ({"end_reason": "max_duration"}, None),
        ({"end_reason": "spending_limit"}, None),
        ({"end_reason": "operator"}, None),
        ({"seconds": 0, "end_reason": "call_rate", "status": 503}, None),
        ({"seconds": 0, "end_reason": "overload", "status": 503}, "overload"),
        ({"end_reason": "peer_lost"}, "peer_lost"),
        ({"end_reason": "switch_failure"}, "switch_failure"),
        ({"setup_ms": 30_000}, None),
        ({"setup_ms": 30_001}, "slow_setup"),
        ({"seconds": 0, "end_reason": "caller", "setup_ms": ""}, None),
        ({"seconds": 0, "end_reason": "channel_limit", "q850": 34}, None),
        ({"seconds": 0, "end_reason": "rejected", "q850": 34}, "congestion"),
        ({"seconds": 0, "end_reason": "not_registered", "status": 480}, None),
        ({"seconds": 0, "end_reason": "store_unavailable", "status": 503}, "store_unavailable"),
    ],
)
def test_what_counts_as_failed(fields, reason):
    assert list(count_traffic([record(**fields)]).reasons) == ([reason] if reason else [])


def test_setup_time_leaves_out_the_slowest_twentieth_and_our_own_refusals():
    cdrs = records(18, setup_ms=1000) + records(1, setup_ms=20_000) + records(1, setup_ms=29_000)
    cdrs += records(5, seconds=0, end_reason="barred", setup_ms=0)
    assert values(count_traffic(cdrs).measures())["setup_time"] == 2


def test_a_target_that_is_just_reached_is_met():
    cdrs = records(493, to=BELA) + records(7, to=BELA, end_reason="peer_lost")
    _, on_net, off_net, _ = count_traffic(cdrs).measures()
    assert (on_net.value, on_net.met, off_net.value, off_net.met) == (1.4, True, None, None)


def test_a_late_renewal_is_no_outage_and_nor_is_the_time_before_the_first_start(store_client):
    assert available(store_client, 0, 100) == (None, [])
    for span in (10, 40), (42, 60), (70, 109):
        up(store_client, *span)
    assert available(store_client, -DAY, 110) == (90, [(60, 10)])
    assert available(store_client, 68, 88) == (90, [(68, 2)])
    assert available(store_client, 100, 120) == (45, [(109, 11)])


def test_an_outage_may_span_days(store_client):
    up(store_client, -20, -10)
    up(store_client, DAY + 10, DAY + 20)
    assert available(store_client, -20, DAY + 20)[1] == [(-10, DAY + 20)]


def test_an_outage_is_weighted_by_the_lines_in_service(store_client, exchange):
    exchange.provision(*({"number": f"361707000{index}", "password": "correct-horse"} for index in range(3)))
    for index, (number, text) in enumerate(store_client.hgetall("softswitch:lines").items()):
        starts_at = (MIDNIGHT + 50) * 1000 if index else 0
        store_client.hset("softswitch:lines", number, json.dumps(json.loads(text) | {"starts_at": starts_at}))
    up(store_client, 0, 10)
    up(store_client, 30, 100)
    assert available(store_client, 0, 100)[0] == 90  # one line for 20 s, of a mean of two for 100 s


def test_the_command_prints_a_table_or_json(tmp_path):
    period = "--since", "2024-11-01", "--until", "2024-12-01"
    with Installation(tmp_path) as site, site.store() as client:
        settle(client, *records(3), record(end_reason="no_ack"), record(at="2024-11-30T23:30:00"))
        table, output = site.run("quality", *period).stdout, site.run("quality", *period, "--json").stdout
        future = site.run("quality", "--since", f"{datetime.now(UTC).year + 1}-01-01", succeeds=False)
    assert table.splitlines()[1].split() == ["failed_calls", "25.0", "%", "at", "most", "2", "no", "4"]
    report = json.loads(output)
    assert (report["until"], report["failures"]) == ("2024-11-30T23:00:00.000Z", {"no_ack": 1})
    assert "must start in the past" in future.stderr
