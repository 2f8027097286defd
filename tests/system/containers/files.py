"""The files of containers/, read as Docker would read them."""

import json
import re
import shlex
from pathlib import Path

import yaml

from switch.node import server
from switch.office import supervisor
from switch.store.embedded import server as embedded

ROOT = Path(__file__).parents[3]
CONTAINERS = ROOT / "containers"
PASSWORDS = {"POSTGRES_PASSWORD": "for-postgres", "GRAFANA_PASSWORD": "for-grafana"}
# The longest that a stop can take after the drain: the last replies and CDRs, the back office, the store.
AFTER_THE_DRAIN_SECONDS = 1 + server._STOP_SECONDS + supervisor._STOP_SECONDS + embedded._STOP_SECONDS


def compose(**environment):
    """With ${NAME:-default} and ${NAME:?why} filled in."""

    def value(found):
        name, how, rest = found.groups()
        return environment[name] if how == "?" else environment.get(name, rest)

    text = re.sub(r"\$\{(\w+):([-?])([^}]*)\}", value, (CONTAINERS / "compose.yaml").read_text())
    assert "$" not in text
    return yaml.safe_load(text)


def stages():
    """The Dockerfile's. Each maps an instruction to the arguments of its last use."""
    text = re.sub(r"(?m)^#.*\n|\\\n", "", (CONTAINERS / "Dockerfile").read_text())
    found = []
    for instruction, arguments in re.findall(r"(?m)^(\w+) (.*)", text):
        if instruction == "FROM":
            found.append({})
        found[-1][instruction] = arguments
    return found


def health_check():
    return json.loads(stages()[-1]["HEALTHCHECK"].partition("CMD")[2])


def switch_command(service):
    return [*json.loads(stages()[-1]["ENTRYPOINT"]), *shlex.split(service["command"])]
