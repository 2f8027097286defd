"""`softswitch block`."""

from typing import Annotated

import typer

from switch.cli.options import ConfigOption, JsonOption, chosen_config
from switch.cli.reports import print_records
from switch.office.provisioning.block_list import block, blocked_entries, unblock
from switch.store.connection import open_store

app = typer.Typer(name="block", help="Numbers that nobody may call.", no_args_is_help=True)

_Number = Annotated[str, typer.Argument(help="A number, or a prefix such as '+881*'.")]
_RangeEnd = Annotated[str | None, typer.Argument(help="The last number of a range.")]


@app.command()
def add(
    context: typer.Context,
    number: _Number,
    reason: Annotated[str, typer.Option(help="Why it is blocked, for support staff.")],
    range_end: _RangeEnd = None,
    config: ConfigOption = None,
) -> None:
    """Block a number, a prefix or a range for every line."""
    chosen = chosen_config(context, config)
    with open_store(chosen) as store:
        print("blocked", *block(store.client, chosen.country, number, reason, range_end))


@app.command()
def remove(
    context: typer.Context, number: _Number, range_end: _RangeEnd = None, config: ConfigOption = None
) -> None:
    """Take a number, a prefix or a range off the list."""
    chosen = chosen_config(context, config)
    with open_store(chosen) as store:
        print("removed", *unblock(store.client, chosen.country, number, range_end))


@app.command("list")
def list_(context: typer.Context, config: ConfigOption = None, as_json: JsonOption = False) -> None:
    """List what is blocked, and why."""
    with open_store(chosen_config(context, config)) as store:
        print_records(blocked_entries(store.client), ("number", "reason"), as_json)
