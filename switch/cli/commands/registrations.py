"""`softswitch registrations`."""

from datetime import UTC, datetime

import typer

from switch.cli.options import ConfigOption, JsonOption, chosen_config
from switch.cli.reports import print_records
from switch.office.provisioning import line_lists
from switch.store.connection import open_store

app = typer.Typer()


@app.command()
def registrations(context: typer.Context, config: ConfigOption = None, as_json: JsonOption = False) -> None:
    """List the devices that are registered."""
    with open_store(chosen_config(context, config)) as store:
        records = line_lists.registrations(store.client, datetime.now(UTC))
        print_records(records, ("line", "address", "behind_nat", "expires", "contact"), as_json)
