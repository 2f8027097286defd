"""`softswitch ported`."""

import sys
from dataclasses import asdict
from datetime import UTC, datetime
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from dialplan.numbers import NumberError
from switch.cli.options import ConfigOption, DryRun, JsonOption, chosen_config, parse_option, time_option
from switch.cli.reports import print_record
from switch.errors import OperatorError
from switch.files.cells import parse_time
from switch.office.api.results import ported_to
from switch.office.porting.ported import import_ported
from switch.office.porting.ported_merge import LISTED_CHANGES
from switch.store.connection import open_store

app = typer.Typer(name="ported", help="Numbers that have moved between networks.", no_args_is_help=True)


@app.command("import")
def import_(
    context: typer.Context,
    file: Annotated[Path, typer.Argument(help="A table with the columns of ported.csv.")],
    config: ConfigOption = None,
    full: Annotated[bool, typer.Option("--full", help="Also remove whatever the file lacks.")] = False,
    dry_run: DryRun = False,
    as_json: JsonOption = False,
) -> None:
    """Add or update ported numbers and ranges from a CSV or xlsx file, all or nothing."""
    chosen = chosen_config(context, config)
    with open_store(chosen) as store:
        outcome = import_ported(
            store.client, chosen.country, file, datetime.now(UTC), full=full, dry_run=dry_run
        )
    if as_json:
        print_record(asdict(outcome), as_json)
        return
    for change in outcome.changes:
        print(change)
    if len(outcome.changes) == LISTED_CHANGES:
        print(f"(only the first {LISTED_CHANGES} changes are listed)")
    for warning in outcome.warnings:
        print(f"softswitch: {warning}", file=sys.stderr)
    print(f"ported numbers: {outcome}" + (" (dry run: nothing was stored)" if dry_run else ""))


@app.command()
def show(
    context: typer.Context,
    number: Annotated[str, typer.Argument(help="The number to look up.")],
    config: ConfigOption = None,
    at: Annotated[str | None, time_option("As of this time.")] = None,
    as_json: JsonOption = False,
) -> None:
    """Show the network that a number is ported to, if it is."""
    chosen = chosen_config(context, config)
    moment = parse_option("at", at, partial(parse_time, chosen.country.zone)) if at else datetime.now(UTC)
    try:
        number = chosen.country.numbering.parse(number)
    except NumberError as error:
        raise OperatorError(f"number {number!r}: {error}") from None
    with open_store(chosen) as store:
        print_record(ported_to(store.client, number, moment), as_json)
