"""`softswitch fee add` and `softswitch fee list`."""

import json
from datetime import UTC, datetime
from functools import partial
from typing import Annotated

import typer

from countries.country import Country
from switch.cli.options import ConfigOption, chosen_config, parse_option, time_option
from switch.files.cells import parse_time
from switch.files.tariff_files import load_tariffs
from switch.office.billing.booked_fees import BookedFee, charge_fee, fees_in
from switch.office.provisioning.lookup import typed_number
from switch.store.cdr.months import parse_month
from switch.store.connection import open_store

app = typer.Typer(name="fee", help="One-off fees, for the statements.", no_args_is_help=True)

_Json = Annotated[bool, typer.Option("--json", help="Print JSON.")]


@app.command()
def add(
    context: typer.Context,
    line: Annotated[str, typer.Argument(help="The number of the line that pays.")],
    name: Annotated[str, typer.Argument(help="The fee's name in the tariff's fees.csv.")],
    config: ConfigOption = None,
    reference: Annotated[
        str | None, typer.Option(help="Such as a work order. It is booked only once.")
    ] = None,
    at: Annotated[str | None, time_option("When to book it.")] = None,
    as_json: _Json = False,
) -> None:
    """Book a fee of the tariff to a line."""
    chosen = chosen_config(context, config)
    country = chosen.country
    number = typed_number(line, country.numbering.parse)
    moment = datetime.now(UTC) if at is None else parse_option("at", at, partial(parse_time, country.zone))
    tariffs = load_tariffs(country, chosen.rating)
    with open_store(chosen) as store:
        fee, is_new = charge_fee(store.client, tariffs, number, name, moment, reference)
    if as_json:
        print(json.dumps(fee.as_record() | {"new": is_new}, default=str, ensure_ascii=False))
    else:
        print(f"{'booked' if is_new else 'already booked'}: {_row(country, fee)}")


@app.command("list")
def list_(
    context: typer.Context,
    config: ConfigOption = None,
    month: Annotated[
        str | None, typer.Option(metavar="YYYY-MM", help="The month.", show_default="this month")
    ] = None,
    line: Annotated[str | None, typer.Option(metavar="NUMBER", help="Only this line's fees.")] = None,
    as_json: _Json = False,
) -> None:
    """List the fees that are booked in a month."""
    chosen = chosen_config(context, config)
    country = chosen.country
    month = (
        country.month_of(datetime.now(UTC)) if month is None else parse_option("month", month, parse_month)
    )
    number = None if line is None else parse_option("line", line, country.numbering.parse)
    with open_store(chosen) as store:
        fees = [fee for fee in fees_in(store.client, month) if number in (None, fee.line)]
    if as_json:
        print(json.dumps([fee.as_record() for fee in fees], default=str, ensure_ascii=False))
    else:
        print("\n".join(_row(country, fee) for fee in fees) or f"no fees are booked in {month}")


def _row(country: Country, fee: BookedFee) -> str:
    day = country.local(datetime.fromisoformat(fee.at)).date()
    amount = country.currency.text(f"{fee.amount:>9}")
    return f"{day}  {fee.line:<12}  {fee.name:<24} {amount}  {fee.reference}"
