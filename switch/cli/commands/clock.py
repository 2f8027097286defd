"""`softswitch clock`."""

import typer

from switch.cli.options import ConfigOption, chosen_config
from switch.store.cdr.record import timestamp
from switch.store.connection import open_store
from switch.store.retention_clock import accept_clock

app = typer.Typer(name="clock", help="The believed time, by which old records expire.", no_args_is_help=True)


@app.command()
def accept(context: typer.Context, config: ConfigOption = None) -> None:
    """Trust this machine's clock after a jump or a long stop. Old records then expire by it."""
    with open_store(chosen_config(context, config)) as store:
        print(f"the time is taken to be {timestamp(accept_clock(store.client))}")
