"""What can be known of the dashboards without Grafana. test_prometheus.py runs their queries."""

import copy
import re
from collections import Counter

import pytest

from switch.office.quality import targets
from tests.node.monitoring.grafana_types import faults
from tests.node.monitoring.shipped import ALERTS, DASHBOARDS, GRAFANA, MANUAL, PROMETHEUS, read_yaml

COLUMNS = 24
each_dashboard = pytest.mark.parametrize("dashboard", DASHBOARDS.values(), ids=DASHBOARDS)


@each_dashboard
def test_it_fits_grafanas_types(dashboard):
    assert faults(dashboard) == []


def test_a_misspelt_key_or_value_would_be_found():
    dashboard = copy.deepcopy(DASHBOARDS["traffic"])
    dashboard["panels"][0]["options"] |= {"colourMode": "value", "graphMode": "never"}
    assert faults(dashboard) == [
        ".panels[0].options.colourMode is unknown",
        "Options.graph_mode cannot be 'never'",
    ]


@each_dashboard
def test_its_panels_fill_the_grid_without_overlapping(dashboard):
    cells = Counter(
        (x, y)
        for place in (panel["gridPos"] for panel in dashboard["panels"])
        for x in range(place["x"], place["x"] + place["w"])
        for y in range(place["y"], place["y"] + place["h"])
    )
    assert cells == Counter((x, y) for x in range(COLUMNS) for y in range(len(cells) // COLUMNS))


@each_dashboard
def test_every_panel_has_its_own_id_a_description_and_a_unit(dashboard):
    panels = dashboard["panels"]
    assert len({panel["id"] for panel in panels}) == len(panels)
    for panel in panels:
        assert panel["type"] == "row" or panel["description"]
        assert "targets" not in panel or panel["fieldConfig"]["defaults"]["unit"]


@each_dashboard
def test_it_defines_the_variables_that_it_uses(dashboard):
    used = set(re.findall(r"\$\{?([a-z]\w*)", str(dashboard["panels"])))
    assert used == {variable["name"] for variable in dashboard["templating"]["list"]}


def test_each_has_its_own_uid_and_is_in_the_manual():
    assert len({each["uid"] for each in DASHBOARDS.values()}) == len(DASHBOARDS) == 4
    assert [each["title"] for each in DASHBOARDS.values() if f"| {each['title']} |" not in MANUAL] == []


def test_grafana_is_told_the_scrape_interval():
    (source,) = read_yaml(GRAFANA / "provisioning/datasources/prometheus.yml")["datasources"]
    scraping = read_yaml(PROMETHEUS / "prometheus.yml")["global"]
    assert source["jsonData"]["timeInterval"] == scraping["scrape_interval"]


@pytest.mark.parametrize(
    ("target", "title", "alert"),
    [
        (targets.FAILED, "Failed calls (", "TooManyCallsFail"),
        (targets.FAILED_ON_NET, "Failed on-net (", "TooManyOnNetCallsFail"),
        (targets.FAILED_OFF_NET, "Failed off-net (", "TooManyOffNetCallsFail"),
        (targets.SETUP_TIME, "Set-up (", "SlowCallSetup"),
        (targets.AVAILABILITY, "Availability (", None),
    ],
)
def test_the_limits_are_those_of_the_quality_report(target, title, alert):
    (panel,) = (each for each in DASHBOARDS["quality"]["panels"] if each["title"].startswith(title))
    below, above = panel["fieldConfig"]["defaults"]["thresholds"]["steps"]
    assert above["value"] == target.limit
    assert (below if target.at_least else above)["color"] == "red"
    assert alert is None or ALERTS[alert]["expr"].rstrip().endswith(f"> {target.limit}")
