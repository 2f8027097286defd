"""`softswitch directory`."""

import csv
import sys
from datetime import UTC, datetime
from typing import Annotated

import typer

from switch.cli.options import ConfigOption, JsonOption, chosen_config
from switch.cli.reports import print_records
from switch.files.writer import spreadsheet_text
from switch.office.provisioning.phone_book import COLUMNS, directory_entries
from switch.store.connection import open_store

app = typer.Typer(name="directory", help="The telephone directory.", no_args_is_help=True)


@app.command()
def export(
    context: typer.Context,
    enquiries: Annotated[
        bool, typer.Option("--enquiries", help="For directory enquiries: with the hidden numbers.")
    ] = False,
    config: ConfigOption = None,
    as_json: JsonOption = False,
) -> None:
    """Print the public directory as CSV. A secret number is in no export."""
    with open_store(chosen_config(context, config)) as store:
        entries = directory_entries(store.client, datetime.now(UTC), enquiries=enquiries)
    if as_json:
        print_records(entries, COLUMNS, as_json)
        return
    writer = csv.writer(sys.stdout, lineterminator="\n")
    writer.writerow(COLUMNS)
    writer.writerows([spreadsheet_text(entry[column] or "") for column in COLUMNS] for entry in entries)
