"""Options that several commands share."""

from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from typing import Annotated, Any, TypeVar

import typer

from switch.config.excess import brief, too_long
from switch.config.loader import config_path
from switch.config.model import Config
from switch.errors import OperatorError
from switch.office.api import limits

_Value = TypeVar("_Value")

ConfigOption = Annotated[
    Path | None,
    typer.Option("--config", metavar="FILE", show_default="$SOFTSWITCH_CONFIG, else ./softswitch.toml"),
]
JsonOption = Annotated[bool, typer.Option("--json", help="JSON for scripts, one object a line.")]
DryRun = Annotated[
    bool, typer.Option("--dry-run", help="Check the file and list the changes; store nothing.")
]


def time_option(meaning: str, default: str = "now") -> Any:
    return typer.Option(metavar="TIME", help=meaning, show_default=default)


def check_arguments(context: typer.Context) -> None:
    """Finding the config does this, so only a command that needs none must ask."""
    for parameter in context.command.params:
        name = parameter.name or ""
        value, longest = context.params.get(name), limits.length_of(name)
        if isinstance(value, str | Path) and len(str(value)) > longest:
            raise OperatorError(f"{parameter.opts[0]}: {too_long(longest)}")


def chosen_path(context: typer.Context, given: Path | None) -> Path:
    """--config may stand before the command or after it."""
    check_arguments(context)
    return config_path(given or context.find_root().obj)


def chosen_config(context: typer.Context, given: Path | None) -> Config:
    """In the store's country. If the store cannot be asked, the command itself will say so if it must."""
    # Here, so that a command that needs no store does not wait for these imports.
    from switch.store.country_mark import as_stored
    from switch.store.stored_config import find_mark, load_usable_config

    config = load_usable_config(chosen_path(context, given))
    # Held open, or an embedded store would stop now and start again for the command.
    return as_stored(config, find_mark(config, context.with_resource(ExitStack())))


def parse_option(name: str, text: str, parser: Callable[[str], _Value]) -> _Value:
    try:
        if len(text) > limits.length_of(name):
            raise ValueError(too_long(limits.length_of(name)))
        return parser(text)
    except ValueError as error:
        raise OperatorError(f"--{name} {brief(text)!r}: {error}") from None
