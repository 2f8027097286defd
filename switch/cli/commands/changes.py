"""`softswitch changes`."""

import sys
from typing import Annotated

import typer

from switch.cli.options import ConfigOption, JsonOption, chosen_config
from switch.cli.reports import print_records
from switch.office.api import limits
from switch.office.change_log import read_changes
from switch.store.connection import open_store

app = typer.Typer()


@app.command()
def changes(
    context: typer.Context,
    config: ConfigOption = None,
    limit: Annotated[int, typer.Option(min=1, max=limits.PAGE, help="The size of a page.")] = 50,
    cursor: Annotated[str | None, typer.Option(help="The cursor that the previous page printed.")] = None,
    as_json: JsonOption = False,
) -> None:
    """Show who changed what, by a command or through the API, newest first."""
    with open_store(chosen_config(context, config)) as store:
        page = read_changes(store.client, limit, cursor)
    print_records(page.items, ("at", "via", "who", "action", "details"), as_json)
    if page.next:
        print(f"next page: --cursor {page.next}", file=sys.stderr)
