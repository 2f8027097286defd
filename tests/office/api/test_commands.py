"""No command that changes something can be added without the audit log, nor a route without the manual."""

import inspect
import re
from enum import EnumType
from pathlib import Path
from typing import get_type_hints

import pytest
from typer.main import get_command
from typer.testing import CliRunner

from switch.cli.audit_log import CHANGING, leaves
from switch.cli.main import build_app
from switch.errors import OperatorError
from switch.office.api.routes import audit, billing, calls, lines, numbers, status, traces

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
    manual = (Path(__file__).parents[3] / "docs/reference/api.md").read_text()
    rows = re.findall(r"(?m)^\| (`[A-Z]+ /.*) \| (.*) \|$", manual)
    listed = {found for routes, _ in rows for found in re.findall(r"`([A-Z]+) (/[^`?]*)", routes)}
    assert listed == {(*route.methods, route.path.removeprefix("/api/v1")) for route in ROUTES}
    assert {name for _, commands in rows for name in re.findall("`([^`]+)`", commands)} <= COMMANDS


@pytest.mark.parametrize("name", sorted(COMMANDS))
def test_every_text_argument_has_a_limit(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)  # with no config, so that no command can get to work
    app = build_app(name.split())
    command = dict(leaves(get_command(app)))[tuple(name.split())]
    kinds = get_type_hints(inspect.unwrap(command.callback))
    for long in (each for each in command.params if kinds[each.name] in (str, str | None, Path, Path | None)):
        words = name.split()
        for each in command.params:
            kind, filler = kinds[each.name], "name=1" if each.name == "cells" else "1"
            value = "9" * 5000 if each is long else next(iter(kind)) if isinstance(kind, EnumType) else filler
            if each.param_type_name == "argument":
                words.append(value)
            elif each.required or each is long:
                words += [each.opts[0], value]
        error = CliRunner().invoke(app, words).exception
        assert isinstance(error, OperatorError), long.name
        assert "too long; the limit is" in str(error) and len(str(error)) < 200, long.name
