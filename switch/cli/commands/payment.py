"""`softswitch payment`."""

from datetime import UTC, datetime
from functools import partial
from typing import Annotated

import typer

from switch.cli.options import ConfigOption, JsonOption, chosen_config, parse_option
from switch.cli.reports import print_record
from switch.files.cells import parse_money
from switch.office.billing.payments import record_payment
from switch.store.connection import open_store

app = typer.Typer(name="payment", help="Payments against the spending limit.", no_args_is_help=True)


@app.command()
def add(
    context: typer.Context,
    line: Annotated[str, typer.Argument(help="The number of the line that has paid.")],
    config: ConfigOption = None,
    amount: Annotated[
        str | None, typer.Option(metavar="AMOUNT", help="The sum paid.", show_default="this month's balance")
    ] = None,
    reference: Annotated[
        str | None, typer.Option(help="Such as the bank's. The same reference is recorded only once.")
    ] = None,
    as_json: JsonOption = False,
) -> None:
    """Record a payment for this month's calls, which lifts a line's spending limit by as much."""
    chosen = chosen_config(context, config)
    paid = None if amount is None else parse_option("amount", amount, partial(parse_money, chosen.country))
    with open_store(chosen) as store:
        payment, account = record_payment(store.client, chosen, line, paid, reference, datetime.now(UTC))
    if as_json:
        print_record(payment._asdict() | {"balance": account.balance}, as_json)
        return
    amount, balance = map(chosen.country.currency.text, (payment.amount, account.balance))
    print(f"{payment.line} paid {amount} ({payment.reference}); the balance is {balance}")
