"""`softswitch statement`."""

import sys
from datetime import UTC, datetime
from pathlib import Path
from typing import Annotated

import typer

from switch.cli.options import ConfigOption, chosen_config, parse_option
from switch.config.section import Language
from switch.errors import OperatorError
from switch.files.tariff_files import load_tariffs
from switch.office.billing.formats import Format, write, write_files
from switch.office.billing.monthly import open_statements
from switch.store.cdr.months import add_months, parse_month
from switch.store.connection import open_store

app = typer.Typer()


@app.command()
def statement(
    context: typer.Context,
    config: ConfigOption = None,
    month: Annotated[
        str | None,
        typer.Option(metavar="YYYY-MM", help="The month, in the country's time.", show_default="last month"),
    ] = None,
    line: Annotated[str | None, typer.Option(metavar="NUMBER", help="Only this line.")] = None,
    subscription: Annotated[str | None, typer.Option(metavar="NAME", help="Only this subscription.")] = None,
    itemised: Annotated[bool, typer.Option("--itemised", help="List each call too.")] = False,
    output_format: Annotated[
        Format, typer.Option("--format", help="The output format; HTML prints on A4.")
    ] = Format.HTML,
    language: Annotated[
        Language | None, typer.Option(help="The language.", show_default="the line's, else media.language")
    ] = None,
    output: Annotated[
        Path | None,
        typer.Option(metavar="FOLDER", help="Write one file for each statement, not standard output."),
    ] = None,
) -> None:
    """Print a month's statements: everybody's, or one line's or subscription's.

    The current month gives an out-of-cycle statement, with its calls so far and its fees in full.
    """
    if line is not None and subscription is not None:
        raise OperatorError("give --line or --subscription, not both")
    chosen = chosen_config(context, config)
    country, issuer = chosen.country, chosen.statements.issuer
    last_month = add_months(country.month_of(datetime.now(UTC)), -1)
    with (
        open_store(chosen) as store,
        open_statements(
            chosen,
            store.client,
            load_tariffs(country, chosen.rating),
            last_month if month is None else parse_option("month", month, parse_month),
            line=None if line is None else parse_option("line", line, country.numbering.parse),
            subscription=subscription,
            itemised=itemised,
            language=language,
        ) as statements,
    ):
        if output is None:
            write(statements, output_format, sys.stdout, itemised=itemised, issuer=issuer, country=country)
        else:
            count = write_files(
                statements, output_format, output, itemised=itemised, issuer=issuer, country=country
            )
            print(f"statements: {count} written to {output}")
