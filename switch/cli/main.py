"""The `softswitch` command."""

import io
import pkgutil
import signal
import sys
from collections.abc import Sequence
from importlib import import_module
from importlib.metadata import version
from typing import Annotated

import typer

from rating.tariffs import TariffError
from switch.cli import commands
from switch.cli.audit_log import log_changes
from switch.cli.options import ConfigOption
from switch.cli.signals import unwind_on_signals
from switch.errors import OperatorError


def build_app(arguments: Sequence[str] = ()) -> typer.Typer:
    """With only the command that `arguments` name, if they name one: importing them all is slow."""
    names = [module.name for module in pkgutil.iter_modules(commands.__path__)]
    app = typer.Typer(
        no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None
    )
    app.callback()(_root)
    for name in [each for each in _named(arguments) if each in names] or names:
        app.add_typer(import_module(f"{commands.__name__}.{name}").app)
    return app


def _named(arguments: Sequence[str]) -> Sequence[str]:
    return arguments[2:3] if arguments[:1] == ["--config"] else arguments[:1]


def _print_version(asked: bool) -> None:
    if asked:
        print(f"softswitch {version('softswitch')}")
        raise typer.Exit


def _root(
    context: typer.Context,
    config: ConfigOption = None,
    _: Annotated[bool, typer.Option("--version", callback=_print_version, help="Show the version.")] = False,
) -> None:
    """A SIP softswitch for fixed-line operators."""
    context.obj = config


def main() -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):
        # Results are file formats, so the locale must not choose their encoding.
        sys.stdout.reconfigure(encoding="utf-8")
    if _named(sys.argv[1:]) == ["serve"]:  # it means "reload", and a switch that is starting reads all anyway
        signal.signal(signal.SIGHUP, signal.SIG_IGN)
    unwind_on_signals()
    try:
        log_changes(typer.main.get_command(build_app(sys.argv[1:])))(prog_name="softswitch")
    except (OperatorError, TariffError) as error:
        sys.exit(f"softswitch: {error}")
    except OSError as error:
        cause = f"{error.filename}: {error.strerror}" if error.filename else error
        sys.exit(f"softswitch: {cause}")
