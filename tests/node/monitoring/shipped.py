"""The files for Prometheus and Grafana, as they are shipped."""

import json
import subprocess
from pathlib import Path

import yaml

from tests.rig.programs import program

ROOT = Path(__file__).parents[3]
PROMETHEUS, GRAFANA = ROOT / "containers/prometheus", ROOT / "containers/grafana"
MANUAL = (ROOT / "docs/reference/monitoring.md").read_text("utf-8")
METRICS_PAGE = (ROOT / "docs/reference/metrics.md").read_text("utf-8")


def read_yaml(path):
    return yaml.safe_load(path.read_text("utf-8"))


DASHBOARDS = {path.stem: json.loads(path.read_bytes()) for path in sorted(GRAFANA.glob("dashboards/*.json"))}
ALERTS = {
    rule["alert"]: rule for group in read_yaml(PROMETHEUS / "alerts.yml")["groups"] for rule in group["rules"]
}


def promtool(*arguments, text=""):
    command = [program("promtool"), *arguments]
    done = subprocess.run(command, cwd=PROMETHEUS, input=text, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stdout + done.stderr
