"""`softswitch lines`."""

from datetime import UTC, datetime
from pathlib import Path
from typing import Annotated

import typer

from switch.cli.options import ConfigOption, DryRun, JsonOption, chosen_config
from switch.cli.reports import print_record, print_records, print_warnings
from switch.errors import OperatorError
from switch.files.tariff_files import load_tariffs
from switch.lines.line import Kind
from switch.office.api.results import changed_line, imported_lines
from switch.office.provisioning.line_limits import readable_tariffs
from switch.office.provisioning.line_lists import find_lines
from switch.office.provisioning.line_view import describe_line
from switch.office.provisioning.lines import import_lines, set_line
from switch.store.connection import open_store

app = typer.Typer(name="lines", help="Subscribers' lines and trunks.", no_args_is_help=True)

_Number = Annotated[str, typer.Argument(help="The line's number.")]


@app.command("import")
def import_(
    context: typer.Context,
    file: Annotated[Path, typer.Argument(help="A table with the columns of lines.csv.")],
    config: ConfigOption = None,
    dry_run: DryRun = False,
    as_json: JsonOption = False,
) -> None:
    """Add or update lines from a CSV or xlsx file, all or nothing."""
    chosen = chosen_config(context, config)
    plans = load_tariffs(chosen.country, chosen.rating).plans
    with open_store(chosen) as store:
        outcome = import_lines(store.client, chosen, plans, file, dry_run=dry_run)
    print_warnings(outcome.warnings)
    result = imported_lines(outcome, dry_run)
    if as_json:
        print_record(result, as_json)
        return
    for change in result["changes"]:
        print(change)
    print(f"lines: {outcome}" + (" (dry run: nothing was stored)" if dry_run else ""))


@app.command("set")
def set_(
    context: typer.Context,
    number: _Number,
    cells: Annotated[list[str], typer.Argument(metavar="COLUMN=VALUE...", help="Columns of lines.csv.")],
    config: ConfigOption = None,
    as_json: JsonOption = False,
) -> None:
    """Add or change one line, as in `lines set NUMBER status=restricted forward_busy=off`."""
    if loose := [index for index, cell in enumerate(cells, 1) if "=" not in cell]:
        raise OperatorError(f"value {loose[0]} has no column; write COLUMN=VALUE, in quotes if it has spaces")
    chosen = chosen_config(context, config)
    tariffs, columns = load_tariffs(chosen.country, chosen.rating), dict(cell.split("=", 1) for cell in cells)
    with open_store(chosen) as store:
        outcome = set_line(store.client, chosen, tariffs.plans, number, columns)
        print_warnings(outcome.warnings)
        if as_json:
            print_record(
                changed_line(store.client, chosen, tariffs, number, outcome, datetime.now(UTC)), as_json
            )
            return
    changes = [", ".join(each) for each in outcome.updated.values()]
    print("added" if outcome.added else f"changed {changes[0]}" if changes else "unchanged")


@app.command()
def show(
    context: typer.Context, number: _Number, config: ConfigOption = None, as_json: JsonOption = False
) -> None:
    """Show a line with its services, its registration and this month's balance."""
    chosen = chosen_config(context, config)
    tariffs = readable_tariffs(chosen)
    with open_store(chosen) as store:
        print_record(describe_line(store.client, chosen, tariffs, number, datetime.now(UTC)), as_json)


@app.command("list")
def list_(
    context: typer.Context,
    config: ConfigOption = None,
    search: Annotated[str, typer.Option(metavar="TEXT", help="A part of a number or of a name.")] = "",
    kind: Annotated[Kind | None, typer.Option(help="Only lines of this kind.")] = None,
    as_json: JsonOption = False,
) -> None:
    """List the lines and trunks."""
    chosen = chosen_config(context, config)
    tariffs = readable_tariffs(chosen) if as_json else None  # the table shows no limit
    with open_store(chosen) as store:
        records = find_lines(store.client, chosen.country, tariffs, datetime.now(UTC), search, kind, None)
    print_records(records, ("number", "range_end", "kind", "plan", "status", "channels", "name"), as_json)
