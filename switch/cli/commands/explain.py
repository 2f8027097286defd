"""`softswitch explain`."""

from datetime import UTC, datetime
from functools import partial
from typing import Annotated

import typer

from switch.cli.options import ConfigOption, JsonOption, chosen_config, parse_option, time_option
from switch.cli.reports import print_record, print_records
from switch.files.cells import parse_time
from switch.files.tariff_files import load_tariffs
from switch.office import explain as explaining
from switch.store.connection import open_store

app = typer.Typer()


@app.command()
def explain(
    context: typer.Context,
    caller: Annotated[str, typer.Argument(metavar="FROM", help="The caller: a line, or an outside number.")],
    dialled: Annotated[str, typer.Argument(help="The digits, as they would be dialled.")],
    config: ConfigOption = None,
    at: Annotated[str | None, time_option("When it is made.")] = None,
    as_json: JsonOption = False,
) -> None:
    """Show each step that a call would take, and the rule behind it, without calling."""
    chosen = chosen_config(context, config)
    moment = parse_option("at", at, partial(parse_time, chosen.country.zone)) if at else datetime.now(UTC)
    tariffs = load_tariffs(chosen.country, chosen.rating)
    with open_store(chosen) as store:
        found = explaining.explain(store.client, chosen, tariffs, caller, dialled, moment)
    steps = [step._asdict() for step in found.steps]
    if as_json:
        print_record({**found._asdict(), "steps": steps}, as_json)
    else:
        print_records(steps, ("line", "step", "passed", "rule", "result"), as_json)
        print(f"\n{found.outcome}" + (f" (SIP {found.status})" if found.status != 200 else ""))
