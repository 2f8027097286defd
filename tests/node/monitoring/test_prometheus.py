"""Real Prometheus, scraping two real nodes that share a store and have carried some calls."""

import math
import re
import signal
import socket
import time
from contextlib import ExitStack, closing
from types import SimpleNamespace

import pytest
from prometheus_client.parser import text_string_to_metric_families

from switch.config.loader import load_config
from tests.node.monitoring.prometheus import Prometheus
from tests.node.monitoring.shipped import ALERTS, DASHBOARDS, METRICS_PAGE, promtool
from tests.node.transport.peers import Peer, answer, bound, complete, header, register
from tests.rig.relay import running_relay
from tests.system.live.installation import CONFIG, HOST, Installation
from tests.system.live.waiting import until

LINES = """\
number,source,password,channels,barring,plan
+3617071000,{trunk},,4,premium,digitel-1500
+3617070001,,secret,,,digitel-1500
"""
MOBILE, ABROAD, PREMIUM, LINE = "+36301234567", "+493012345678", "+3690603050", "+3617070001"
GRAFANA_VARIABLES = {"$__rate_interval": "2m", "$__range": "10m", "$node": ".+"}
PANELS = {
    (name, panel["title"]): panel
    for name, dashboard in DASHBOARDS.items()
    for panel in dashboard["panels"]
    if panel["type"] != "row"
}
QUERIES = [
    (name, panel["title"], target)
    for name, dashboard in DASHBOARDS.items()
    for panel in dashboard["panels"]
    for target in panel.get("targets", ())
]


def filled_in(expression):
    for variable, value in GRAFANA_VARIABLES.items():
        expression = expression.replace(variable, value)
    return expression


def take_refusal(caller, status):
    response = caller.expect(status)
    ack = caller.request("ACK", within=response)
    caller.send(ack.replace(header(ack, "Via"), header(response, "Via")))


def place_calls(node, pbx, phone, carrier):
    pbx.switch = phone.switch = node.sip
    register(phone, LINE[1:], "secret")
    for number, callee in ((MOBILE, carrier), (ABROAD, carrier), (LINE, phone)):
        pbx.dial(number)
        complete(pbx, callee)
    for number, status in ((MOBILE, 486), ("112", 503)):
        pbx.dial(number)
        carrier.respond(carrier.expect("INVITE"), status)
        carrier.expect("ACK")
        take_refusal(pbx, status)
    pbx.dial(PREMIUM)
    take_refusal(pbx, 403)


@pytest.fixture(scope="module")
def scene(tmp_path_factory):
    folder = tmp_path_factory.mktemp("monitoring")
    with ExitStack() as stack:
        relay = stack.enter_context(running_relay(folder))
        toml = 'channels = 30\nhealth_seconds = 0\n[media]\nrtpengine = "{}:{}"\n'.format(*relay.address)
        first = stack.enter_context(Installation(folder / "first", lines=LINES, toml=toml, own_redis=True))
        toml += f'[store]\nurl = "{load_config(first.config_path).store.url}"\n'
        config = CONFIG.replace("{carrier}", "{}:{}".format(*first.carrier))
        nodes = first, stack.enter_context(Installation(folder / "second", config=config, toml=toml))
        prometheus = Prometheus(nodes)  # it takes some seconds to begin, while the nodes start
        pbx, phone, carrier = (
            stack.enter_context(closing(Peer(bound(*address, socket.SOCK_DGRAM), "udp")))
            for address in (first.trunk, (HOST, 0), first.carrier)
        )
        for node in nodes:
            node.start()
        prometheus.await_scrape()
        for rounds in (1, 2):  # a rate needs two values, and some series begin with their first call
            for node in nodes:
                place_calls(node, pbx, phone, carrier)
                until(lambda: node.metric("softswitch_quality_calls_total") == 6 * rounds, "the CDRs")  # noqa: B023
            prometheus.await_scrape()
        pbx.dial(MOBILE)
        _, held = answer(pbx, carrier)
        prometheus.await_scrape()
        yield SimpleNamespace(nodes=nodes, prometheus=prometheus)
        pbx.hang_up(held)
        carrier.respond(carrier.expect("BYE"), 200)


def test_every_query_of_every_panel_returns_numbers_with_the_labels_that_it_shows(scene):
    def gives_data(target):
        series = scene.prometheus.query(filled_in(target["expr"]))
        shown = set(re.findall(r"\{\{(\w+)\}\}", target["legendFormat"]))
        numbers = any(math.isfinite(value) for _, value in series)
        # Two series that differed in no label that is shown would look the same.
        names = {tuple(labels.get(name) for name in shown) for labels, _ in series}
        return numbers and len(names) == len(series) and all(None not in name for name in names)

    assert len(QUERIES) > 70
    assert [(name, title, each["expr"]) for name, title, each in QUERIES if not gives_data(each)] == []


@pytest.mark.parametrize(
    ("dashboard", "title", "value"),
    [
        ("traffic", "Emergency calls", 1),
        ("traffic", "Nodes ready", 2),
        ("traffic", "Live calls", 1),
        ("traffic", "Registered lines", 1),
        ("carriers", "Carriers up", 1),
        ("carriers", "Carriers down", 0),
        ("carriers", "Trunk channels in use", 1),
        ("carriers", "Licensed channels", 4),
        ("carriers", "Fullest trunks now", 0.25),
        ("carriers", "Channels against the cap", 1),
        ("quality", "Failed on-net (at most 1.4%)", 0),
        # One of five. Prometheus extrapolates, so this is not exact.
        ("quality", "Failed off-net (at most 2.7%)", pytest.approx(20, rel=0.1)),
    ],
)
def test_two_nodes_add_up_and_what_they_share_counts_once(scene, dashboard, title, value):
    expression = PANELS[dashboard, title]["targets"][0]["expr"]
    assert [found for _, found in scene.prometheus.query(filled_in(expression))] == [value]


def test_everything_that_an_alert_or_a_panel_selects_exists(scene):
    """A misspelt name in an alert, or behind an `or`, would show in no other way."""
    expressions = [rule["expr"] for rule in ALERTS.values()] + [each["expr"] for *_, each in QUERIES]
    selectors = set(
        re.findall(r"\b(?:softswitch_\w+|up(?=\{))(?:\{[^}]*\})?", filled_in(" ".join(expressions)))
    )
    assert len(selectors) > 70
    assert [each for each in selectors if not scene.prometheus.query(each)] == []


def test_the_node_variable_lists_the_nodes(scene):
    variable = DASHBOARDS["traffic"]["templating"]["list"][1]
    selector, label = re.fullmatch(r"label_values\((.+), (\w+)\)", variable["query"]).groups()
    values = scene.prometheus.ask(f"label/{label}/values", **{"match[]": selector})
    assert values == sorted(scene.prometheus.instances)


def test_the_currency_variable_gives_the_stores(scene):
    variable = DASHBOARDS["revenue"]["templating"]["list"][1]
    selector, label = re.fullmatch(r"label_values\((.+), (\w+)\)", variable["query"]).groups()
    assert scene.prometheus.ask(f"label/{label}/values", **{"match[]": selector}) == ["HUF"]


def test_the_failed_emergency_calls_raise_their_alert_and_every_rule_evaluates(scene):
    def alarmed():
        firing = scene.prometheus.query(
            'ALERTS{alertname="EmergencyCallFailed", alertstate="firing"}', time.time()
        )
        return {labels["instance"] for labels, _ in firing}

    def health():
        groups = scene.prometheus.ask("rules")["groups"]
        return {rule["name"]: rule["health"] for group in groups for rule in group["rules"]}

    until(lambda: alarmed() == set(scene.prometheus.instances), "the alert")
    until(lambda: "unknown" not in health().values(), "every group's first turn")
    assert health() == dict.fromkeys(ALERTS, "ok")


def test_the_metrics_keep_to_prometheus_conventions(scene):
    promtool("check", "metrics", text=scene.nodes[0].get("/metrics")[1])


def test_the_manual_lists_every_metric_with_its_labels(scene):
    served = set()
    for family in text_string_to_metric_families(scene.nodes[0].get("/metrics")[1]):
        name = family.name.removeprefix("softswitch_") + ("_total" if family.type == "counter" else "")
        served.add((name, ",".join(sorted(family.samples[0].labels.keys() - {"le"}))))
    first_cells = " ".join(re.findall(r"^\| (`.+?) \|", METRICS_PAGE, re.MULTILINE))
    listed = re.findall(r"`softswitch_(\w+)(?:\{(.+?)\})?`", first_cells)
    assert {(name, ",".join(sorted(labels.split(",")))) for name, labels in listed} == served


def test_connections_and_reloads_are_counted(scene):
    node = scene.nodes[0]
    original = node.config_path.read_text()
    for text, result in (("nonsense", "failed"), (original + "[limits]\nconnections_per_source = 1\n", "ok")):
        node.config_path.write_text(text)
        node.switch.send_signal(signal.SIGHUP)
        until(lambda: node.metric("softswitch_reloads_total", result=result) == 1, "the reload")  # noqa: B023
    with socket.create_connection(node.sip), socket.create_connection(node.sip):
        until(lambda: node.metric("softswitch_connections_refused_total") == 1, "the second to be refused")
        assert node.metric("softswitch_connections") == 1
