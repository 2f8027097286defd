"""`softswitch green`."""

from datetime import UTC, datetime
from functools import partial
from typing import Annotated

import typer

from switch.cli.options import ConfigOption, JsonOption, chosen_config, parse_option
from switch.cli.reports import print_records
from switch.files.cells import parse_money
from switch.office.provisioning.green_numbers import host_green, hosted_greens, remove_green
from switch.store.connection import open_store

app = typer.Typer(name="green", help="Green numbers that are hosted here.", no_args_is_help=True)

_Number = Annotated[str, typer.Argument(help="The green number.")]


@app.command()
def add(
    context: typer.Context,
    number: _Number,
    line: Annotated[str, typer.Argument(help="The number that it rings.")],
    price: Annotated[str, typer.Option(metavar="AMOUNT", help="What the owner pays a minute, gross.")],
    config: ConfigOption = None,
) -> None:
    """Route a freephone number to a line or a trunk's number, or change its route or price."""
    chosen = chosen_config(context, config)
    amount = parse_option("price", price, partial(parse_money, chosen.country))
    with open_store(chosen) as store:
        green = host_green(store.client, chosen, number, line, amount, datetime.now(UTC))
    amount_text = chosen.country.currency.text(green["price"])
    print(f"{green['number']} rings {green['line']}, for {amount_text} a minute")


@app.command()
def remove(context: typer.Context, number: _Number, config: ConfigOption = None) -> None:
    """Stop hosting a green number."""
    chosen = chosen_config(context, config)
    with open_store(chosen) as store:
        print("removed", remove_green(store.client, chosen.country, number))


@app.command("list")
def list_(context: typer.Context, config: ConfigOption = None, as_json: JsonOption = False) -> None:
    """List the hosted green numbers."""
    with open_store(chosen_config(context, config)) as store:
        print_records(hosted_greens(store.client), ("number", "line", "price"), as_json)
