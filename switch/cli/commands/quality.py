"""`softswitch quality`."""

from datetime import UTC, datetime
from functools import partial
from typing import Annotated

import typer

from switch.cli.options import ConfigOption, JsonOption, chosen_config, parse_option, time_option
from switch.cli.reports import print_record, print_records, print_warnings
from switch.files.cells import parse_time
from switch.office.archive.history import open_history
from switch.office.quality.report import quality_report
from switch.office.quality.targets import COLUMNS, missing_in
from switch.store.cdr.months import first_moment
from switch.store.connection import open_store

app = typer.Typer()


@app.command()
def quality(
    context: typer.Context,
    config: ConfigOption = None,
    since: Annotated[str | None, time_option("The period's start.", "the start of this month")] = None,
    until: Annotated[str | None, time_option("Its end.")] = None,
    as_json: JsonOption = False,
) -> None:
    """Show a period's failed calls, set-up time and availability beside any targets."""
    now, chosen = datetime.now(UTC), chosen_config(context, config)
    country = chosen.country
    first = (
        parse_option("since", since, partial(parse_time, country.zone))
        if since
        else first_moment(country, country.month_of(now))
    )
    last = parse_option("until", until, partial(parse_time, country.zone)) if until else now
    with open_store(chosen) as store, open_history(chosen, store.client) as history:
        report = quality_report(history, store.client, first, last, now)
    if missing := missing_in(country):
        print_warnings([missing])
    if as_json:
        print_record(report.as_record(country), as_json)
        return
    print_records((each.as_record(country) for each in report.measures), COLUMNS, as_json)
    print()
    down = sum(each.seconds for each in report.outages)
    summary = {
        "period": f"{report.since} to {report.until}",
        "failures": report.failures or "none",
        "outages": f"{len(report.outages)}, {down} s in all" if down else "none",
    }
    print_record(summary, as_json)
