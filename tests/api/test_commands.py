"""No command that changes something can be added without the audit log, nor a route without the manual."""

import re
from pathlib import Path

from typer.main import get_command

from switch.api.routes import audit, billing, calls, lines, numbers, status, traces
from switch.cli.audit_log import CHANGING, leaves
from switch.cli.main import build_app

READING = {
    "audit", "backup", "changes", "check", "demo", "diff", "directory", "due", "explain", "export", "held",
    "init", "list", "pcap", "probe", "quality", "rate", "registrations", "search", "serve", "show",
    "statement", "status", "tail", "watch",
}  # fmt: skip
COMMANDS = {" ".join(words) for words, _ in leaves(get_command(build_app()))}
ROUTES = [
    route for each in (audit, billing, calls, lines, numbers, status, traces) for route in each.router.routes
]


def test_every_command_is_known_to_change_data_or_not():
    assert {name for name in COMMANDS if name.split()[-1] not in CHANGING | READING} == set()


def test_every_route_that_changes_data_is_named_after_its_command():
    changing = {name for name in COMMANDS if name.split()[-1] in CHANGING}
    assert changing - {"token add", "token remove", "restore"} == {
        route.name for route in ROUTES if route.methods != {"GET"}
    }


def test_the_manual_lists_every_route_and_only_commands_that_exist():
    manual = (Path(__file__).parents[2] / "docs/api.md").read_text()
    rows = re.findall(r"(?m)^\| (`[A-Z]+ /.*) \| (.*) \|$", manual)
    listed = {found for routes, _ in rows for found in re.findall(r"`([A-Z]+) (/[^`?]*)", routes)}
    assert listed == {(*route.methods, route.path.removeprefix("/api/v1")) for route in ROUTES}
    assert {name for _, commands in rows for name in re.findall("`([^`]+)`", commands)} <= COMMANDS
