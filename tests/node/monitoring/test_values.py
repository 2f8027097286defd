"""The metrics of a whole switch on the virtual clock."""

import sys
import threading

import pytest
from prometheus_client import CollectorRegistry, generate_latest

from switch.node.monitoring.board_metrics import BoardMetrics
from switch.node.monitoring.call_metrics import CallMetrics
from switch.node.monitoring.families import Histogram, counter
from switch.node.monitoring.store_metrics import MOST_TRUNKS, StoreMetrics
from switch.office.quality import targets
from switch.office.quality.traffic import count_traffic
from switch.store.cdr import stream
from switch.store.cdr.archive_progress import archive_group
from switch.store.connection import connect
from tests.rig.device import Device
from tests.rig.exchange import TRANSIT

MOBILE = "06301234567"
SPARE = '[[carriers]]\nname = "spare"\naddress = "udp:198.51.100.2:5060"\npriority = 1\n'


class Watched:
    def __init__(self, exchange, client=None):
        self._exchange, board = exchange, exchange.board
        self.registry = CollectorRegistry()
        for each in (
            CallMetrics(board.context),
            BoardMetrics(board),
            StoreMetrics(board, client or exchange.client),
        ):
            self.registry.register(each)

    def by(self, name, *labels):
        """Every series of a metric, by the value of a label or by those of several."""
        self._exchange.wait()
        found = {
            tuple(sample.labels[label] for label in labels): sample.value
            for family in self.registry.collect()
            for sample in family.samples
            if sample.name == f"softswitch_{name}"
        }
        return {key[0] if len(key) == 1 else key: value for key, value in found.items()}

    def risen(self, name, *labels):
        return {key: value for key, value in self.by(name, *labels).items() if value}

    def __getitem__(self, name):
        return self.by(name).get(())


@pytest.fixture
def metrics(exchange):
    return Watched(exchange)


def talk(exchange, caller, digits, callee, *, ringing_after=0, seconds=1):
    outgoing, incoming = caller.dial(digits), callee.incoming()
    incoming.reply(100)
    exchange.wait(ringing_after)
    incoming.reply(180)
    exchange.wait(2)
    incoming.answer()
    outgoing.acknowledge()
    exchange.wait(seconds)
    outgoing.hang_up()


def test_attempts_are_counted_by_class_carrier_and_outcome(exchange, metrics, anna, bela, carrier):
    talk(exchange, anna, MOBILE, carrier)
    talk(exchange, anna, MOBILE, carrier)
    talk(exchange, anna, "7070002", bela)
    talk(exchange, carrier, "+3617070002", bela)
    anna.dial(MOBILE)
    carrier.incoming().reply(486)
    assert metrics.by("calls_total", "direction", "class", "carrier", "answered", "end_reason") == {
        ("outgoing", "mobile", "transit", "true", "caller"): 2,
        ("outgoing", "mobile", "transit", "false", "busy"): 1,
        ("outgoing", "on_net", "", "true", "caller"): 1,
        ("incoming", "on_net", "transit", "true", "caller"): 1,
    }
    assert metrics.risen("refusals_total", "reason") == metrics.risen("cutoffs_total", "reason") == {}


def test_revenue_is_what_the_cdrs_charge(exchange, metrics, anna, carrier):
    talk(exchange, anna, MOBILE, carrier, seconds=61)
    talk(exchange, anna, "00493012345678", carrier, seconds=10)
    talk(exchange, anna, "112", carrier)
    mobile, abroad, _ = (float(cdr["charge"]) for cdr in exchange.cdrs())
    assert metrics.risen("revenue_forints_total", "class") == {"mobile": mobile, "international": abroad}
    assert mobile == 12


def test_length_and_set_up_time_belong_to_the_carrier_that_a_call_left_by(exchange, metrics, anna, carrier):
    talk(exchange, anna, MOBILE, carrier, ringing_after=4, seconds=30)
    talk(exchange, anna, MOBILE, carrier, ringing_after=4.001, seconds=7)
    talk(exchange, carrier, "+3617070001", anna, ringing_after=0.25, seconds=100)
    anna.dial("0630").refusal()  # at once, which must not flatter the set-up time
    assert metrics.by("call_duration_seconds_sum", "carrier") == {"transit": 37, "": 100}
    assert metrics.by("call_setup_seconds_count", "carrier") == {"transit": 2, "": 1}
    assert metrics.by("call_setup_seconds_sum", "carrier") == pytest.approx({"transit": 8.001, "": 0.25})
    buckets = metrics.by("call_setup_seconds_bucket", "carrier", "le")
    assert [buckets["transit", bound] for bound in ("2.0", "4.0", "8.0", "+Inf")] == [0, 1, 2, 2]


def test_refusals_and_cutoffs_are_told_apart(exchange, metrics, carrier):
    exchange.line("3617070001", barring="mobile").dial(MOBILE).refusal()
    exchange.connect(exchange.line("3617070002", max_call_seconds=10), MOBILE, carrier)
    spender = exchange.line("3617070003", spending_limit=10)
    exchange.connect(spender, MOBILE, carrier)
    exchange.wait(300)
    spender.dial(MOBILE).refusal()
    assert metrics.risen("refusals_total", "reason") == {"barred": 1, "spending_limit": 1}
    assert metrics.risen("cutoffs_total", "reason") == {"max_duration": 1, "spending_limit": 1}


def test_quality_counts_agree_with_the_report_and_were_at_zero_before(exchange, metrics, anna, bela, carrier):
    before = metrics.by("quality_failures_total", "scope", "reason")
    talk(exchange, anna, MOBILE, carrier)
    talk(exchange, anna, MOBILE, carrier, ringing_after=31)
    for status, headers in ((503, None), (486, {"Reason": "Q.850;cause=34"})):
        anna.dial(MOBILE)
        carrier.incoming().reply(status, headers)
    exchange.key(bela, f"*72#{MOBILE}#")
    talk(exchange, anna, "7070002", carrier)
    anna.unplug()
    carrier.dial("+3617070001")
    exchange.wait(40)

    failures = metrics.risen("quality_failures_total", "scope", "reason")
    assert failures == {
        ("off_net", "slow_setup"): 1,
        ("off_net", "no_carrier"): 1,
        ("off_net", "congestion"): 1,
        ("incoming", "no_response"): 1,
    }
    assert [before[each] for each in failures] == [0] * 4
    assert metrics.by("quality_calls_total", "scope") == {"off_net": 4, "on_net": 1, "incoming": 1}
    report = count_traffic(stream.read_all(exchange.client))
    assert (report.calls[targets.FAILED], report.failed[targets.FAILED]) == (6, 4)
    assert sum(metrics.by("call_setup_seconds_count", "carrier").values()) == report.setup_ms.total()


def test_a_carrier_that_fails_is_seen_though_another_takes_the_call(exchange, anna, carrier):
    exchange.configure(carriers=TRANSIT + SPARE)
    metrics, spare = Watched(exchange), Device(exchange.wire, "spare", "198.51.100.2")
    call = anna.dial(MOBILE)
    carrier.incoming().reply(503)
    spare.incoming().answer()
    call.acknowledge()
    call.hang_up()
    assert metrics.by("carrier_failures_total", "carrier") == {"transit": 1, "spare": 0}
    assert metrics.by("calls_total", "carrier") == {"spare": 1}
    assert metrics.by("carrier_up", "carrier") == {"transit": 1, "spare": 1}
    carrier.unplug()
    exchange.wait(40)
    assert metrics.by("carrier_up", "carrier") == {"transit": 0, "spare": 1}


def test_a_failed_emergency_call_is_counted(exchange, metrics, anna, carrier):
    assert metrics["emergency_failures_total"] == 0
    anna.dial("112")
    carrier.incoming().reply(503)
    assert metrics["emergency_failures_total"] == 1


def test_calls_turned_away_are_counted_by_reason(exchange, metrics, anna):
    exchange.link.is_full = True
    anna.dial(MOBILE)
    exchange.board.drain()
    anna.dial(MOBILE)
    anna.dial(MOBILE)
    expected = {"overload": 0, "store_unavailable": 1, "shutdown": 2, "no_tariff": 0}
    assert metrics.by("turned_away_total", "reason") == expected
    assert metrics.by("calls_total") == {}


def test_registrations_follow_renewal_removal_and_expiry(exchange, metrics, anna, bela):
    exchange.line("3617070003", registered=False)
    assert (metrics["lines"], metrics["registrations"]) == (3, 2)
    anna.register({"Expires": 600})
    assert metrics["registrations"] == 2
    exchange.wait(599)
    assert metrics["registrations"] == 2
    exchange.wait(1)
    assert metrics["registrations"] == 1
    anna.register()
    exchange.wait()
    exchange.link.refresh()
    assert metrics["registrations"] == 2
    bela.register({"Expires": 0})
    assert metrics["registrations"] == 1
    exchange.wait(3600)
    assert metrics["registrations"] == 0


def test_trunk_use_counts_both_directions_and_no_ordinary_line(exchange, metrics, anna, carrier):
    pbx = exchange.trunk(channels=2)
    by_password = exchange.line("3617072000", kind="trunk", channels=10)
    exchange.trunk("3617073000", "3617073099", ends="2024-01-01")
    exchange.trunk("3617074000", "3617074099", starts="2030-01-01")
    call, _ = exchange.connect(pbx, MOBILE, carrier)
    exchange.connect(carrier, "+3617071001", pbx)
    exchange.connect(by_password, MOBILE, carrier)
    exchange.connect(anna, MOBILE, carrier)
    totals = "all_trunks_channels_used", "all_trunks_channels_licensed", "full_trunks", "live_calls"
    assert metrics.by("trunk_channels_used", "trunk") == {"+3617071000": 2, "+3617072000": 1}
    assert metrics.by("trunk_channels_licensed", "trunk") == {"+3617071000": 2, "+3617072000": 10}
    assert [metrics[name] for name in totals] == [3, 12, 1, 4]
    call.hang_up()
    exchange.provision({"number": by_password.user, "kind": "line"})
    assert [metrics[name] for name in totals] == [1, 2, 0, 3]


def test_only_the_fullest_trunks_get_series_but_all_are_summed(exchange, metrics, carrier):
    many = {str(3618000000 + index): 5 + index for index in range(700)}
    exchange.provision(
        *(
            {"number": number, "kind": "trunk", "password": "x", "channels": size}
            for number, size in many.items()
        )
    )
    exchange.connect(exchange.trunk(channels=3), MOBILE, carrier)
    largest = [f"+{number}" for number in many][1 - MOST_TRUNKS :]
    assert metrics.by("trunk_channels_used", "trunk") == {"+3617071000": 1} | dict.fromkeys(largest, 0)
    assert metrics["all_trunks_channels_licensed"] == 3 + sum(many.values())


def test_a_carriers_channels_are_shown_if_it_has_a_cap(exchange, anna, bela, carrier):
    exchange.configure(carriers=TRANSIT + "channels = 30\n" + SPARE)
    metrics = Watched(exchange)
    exchange.connect(anna, MOBILE, carrier)
    exchange.connect(carrier, "+3617070002", bela)
    assert metrics.by("carrier_channels_used", "carrier") == {"transit": 2}
    assert metrics.by("carrier_channels_max", "carrier") == {"transit": 30}


def test_archive_lag_lasts_until_the_cdrs_are_confirmed(exchange, metrics, anna, carrier):
    talk(exchange, anna, MOBILE, carrier)
    talk(exchange, anna, MOBILE, carrier)
    assert metrics["archive_lag_records"] == 2
    assert metrics["archive_lag_seconds"] > 0
    group = archive_group(exchange.client)
    group.create()
    exchange.client.xack(group.stream, group.name, *(entry for entry, _ in group.take(10)))
    assert metrics["archive_lag_records"] == metrics["archive_lag_seconds"] == 0


def test_while_the_store_is_away_its_numbers_are_absent_and_the_rest_are_served(exchange, metrics, tmp_path):
    with connect(f"unix://{tmp_path}/none.sock") as unreachable:
        not_yet_noticed = Watched(exchange, unreachable)
        assert (not_yet_noticed["store_up"], not_yet_noticed["full_trunks"]) == (1, None)
    exchange.link.down = True
    exchange.wait(2)
    assert (metrics["store_up"], metrics["full_trunks"], metrics["live_calls"]) == (0, None, 0)


def test_no_series_holds_a_subscribers_number_or_what_was_dialled(exchange, metrics, anna, carrier):
    talk(exchange, anna, MOBILE, carrier)
    anna.dial("98765").refusal()
    exchange.wait()
    labels = str([sample.labels for family in metrics.registry.collect() for sample in family.samples])
    assert "mobile" in labels
    assert [each for each in (anna.user, MOBILE[2:], "98765", anna.address[0]) if each in labels] == []
    assert b"softswitch_calls_total" in generate_latest(metrics.registry)


def test_a_scrape_survives_series_being_added_under_it():
    counts, histogram = {}, Histogram("lengths", "", (1, 2), "key")

    def grow():
        for key in map(str, range(20_000)):
            counts[key] = 1
            histogram.observe(1, key)

    usual, writer = sys.getswitchinterval(), threading.Thread(target=grow)
    sys.setswitchinterval(1e-5)
    try:
        writer.start()
        while writer.is_alive():
            counter("counts", "", counts, "key")
            histogram.family()
    finally:
        sys.setswitchinterval(usual)
        writer.join()
    assert len(counter("counts", "", counts, "key").samples) == 20_000


def test_the_country_in_force_is_named(exchange):
    metrics, labels = Watched(exchange), ("country", "currency", "timezone")
    assert metrics.by("country_info", *labels) == {("HU", "HUF", "Europe/Budapest"): 1}
    network = exchange.config.network.moved_to("IN", "INR")
    exchange.board.reconfigure(exchange.config.model_copy(update={"network": network}))
    assert metrics.by("country_info", *labels) == {("IN", "INR", "Asia/Kolkata"): 1}
