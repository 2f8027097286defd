"""`softswitch number`."""

from datetime import UTC, datetime
from typing import Annotated

import typer

from switch.cli.options import ConfigOption, JsonOption, chosen_config
from switch.cli.reports import print_record, print_records, print_warnings
from switch.files.tariff_files import load_tariffs
from switch.office.porting.number_change import change_number, describe_number, held_numbers
from switch.store.connection import open_store

app = typer.Typer(name="number", help="Number changes and memorable numbers.", no_args_is_help=True)


@app.command()
def change(
    context: typer.Context,
    old: Annotated[str, typer.Argument(help="The line's present number.")],
    new: Annotated[str, typer.Argument(help="Its new number.")],
    password: Annotated[
        str | None, typer.Option(help="The SIP password.", show_default="a new one, printed once")
    ] = None,
    announce: Annotated[
        bool | None,
        typer.Option(help="Tell callers the new number.", show_default="unless the number is secret"),
    ] = None,
    free: Annotated[bool, typer.Option("--free", help="Book no fee.")] = False,
    config: ConfigOption = None,
    as_json: JsonOption = False,
) -> None:
    """Move a line or a trunk to a new number, and hold the old one back for six months."""
    chosen, now = chosen_config(context, config), datetime.now(UTC)
    tariffs = load_tariffs(chosen.country, chosen.rating)
    with open_store(chosen) as store:
        done = change_number(
            store.client, chosen, tariffs, old, new, now, password=password, announce=announce, free=free
        )
    record = done.as_record()
    print_warnings(done.warnings if as_json else record.pop("warnings"))
    print_record(record, as_json)


@app.command()
def show(
    context: typer.Context,
    number: Annotated[str, typer.Argument(help="The number to look up.")],
    config: ConfigOption = None,
    as_json: JsonOption = False,
) -> None:
    """Show a number's pattern and the fee for it, and whether it is in use, held back or ported."""
    chosen = chosen_config(context, config)
    tariffs = load_tariffs(chosen.country, chosen.rating)
    with open_store(chosen) as store:
        record = describe_number(store.client, tariffs, number, datetime.now(UTC))
    print_warnings(record.get("warnings", []) if as_json else record.pop("warnings", []))
    print_record(record, as_json)


@app.command()
def held(context: typer.Context, config: ConfigOption = None, as_json: JsonOption = False) -> None:
    """List the numbers that are held back after a change."""
    chosen = chosen_config(context, config)
    with open_store(chosen) as store:
        records = held_numbers(store.client, chosen.country, datetime.now(UTC))
    print_records(records, ("number", "new", "announced", "held_until"), as_json)
