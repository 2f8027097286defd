"""`softswitch store`."""

import typer

from switch.cli.options import ConfigOption, chosen_config
from switch.office.archive.database import open_archive
from switch.office.backup import refill as refilling
from switch.store.connection import open_store

app = typer.Typer(name="store", help="Repair a store that has lost data.", no_args_is_help=True)


@app.command()
def refill(context: typer.Context, config: ConfigOption = None) -> None:
    """Add what the store lacks, from this node's line cache and from the archive."""
    chosen = chosen_config(context, config)
    with open_store(chosen) as store, open_archive(chosen) as archive:
        result = refilling.refill(chosen, store.client, archive)
    print(f"lines put back: {result.lines}. The monthly totals are brought up to the archive")


@app.command()
def accept(context: typer.Context, config: ConfigOption = None) -> None:
    """Accept the store as it is: the nodes forget the lines that it lacks, and stop reporting the loss."""
    chosen = chosen_config(context, config)
    with open_store(chosen) as store, open_archive(chosen) as archive:
        result = refilling.accept(chosen, store.client, archive)
    given_up = f". Lines given up: {result.lines}; each node keeps a copy" if result.lines else ""
    print(f"the store is accepted as it is{given_up}")
