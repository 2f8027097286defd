"""Imports every module of the installed package, and asks every command for --help."""

import io
import pkgutil
import sys
from collections.abc import Iterator
from contextlib import redirect_stdout
from importlib import import_module
from typing import Any

import typer

import switch
from switch.cli.main import build_app, main


def paths(command: Any, *words: str) -> Iterator[tuple[str, ...]]:
    yield words
    for name, child in getattr(command, "commands", {}).items():
        yield from paths(child, *words, name)


for module in pkgutil.walk_packages(switch.__path__, "switch."):
    try:
        if not module.name.endswith(("__main__", "migrations.env")):  # importing these runs them
            import_module(module.name)
    except ModuleNotFoundError as error:
        if error.name != "pjsua2":  # an extra
            raise

for path in paths(typer.main.get_command(build_app())):
    sys.argv, status = ["softswitch", *path, "--help"], None
    with redirect_stdout(io.StringIO()) as shown:
        try:
            main()
        except SystemExit as stop:
            status = stop.code
    if status or not shown.getvalue().startswith(" ".join(("Usage: softswitch", *path))):
        sys.exit(f"{' '.join(sys.argv)} ended with {status}:\n{shown.getvalue()}")
