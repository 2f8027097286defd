import re

from tests.node.monitoring.shipped import ALERTS, MANUAL, PROMETHEUS, promtool, read_yaml


def test_promtool_accepts_the_configuration_and_the_rules():
    promtool("check", "config", "--lint-fatal", "prometheus.yml")
    promtool("check", "rules", "--lint-fatal", "alerts.yml")


def test_the_alerts_fire_as_their_cases_say():
    promtool("test", "rules", "alerts_test.yml")


def test_every_alert_has_a_case_that_fires_and_one_that_does_not():
    cases = read_yaml(PROMETHEUS / "alerts_test.yml")["tests"]
    seen = {
        (each["alertname"], bool(each["exp_alerts"])) for case in cases for each in case["alert_rule_test"]
    }
    assert seen == {(name, fires) for name in ALERTS for fires in (True, False)}


def test_the_manual_lists_every_alert_with_its_severity():
    listed = dict(re.findall(r"^\| `([A-Z]\w+)` \| (\w+) \|", MANUAL, re.MULTILINE))
    assert listed == {name: rule["labels"]["severity"] for name, rule in ALERTS.items()}
