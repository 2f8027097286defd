"""`softswitch rate`: price calls from the tariffs alone."""

import csv
import io
import re
import sys
from collections.abc import Sequence
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from dialplan.destinations import Dialplan
from dialplan.numbers import NumberError
from rating.tariffs import NoPriceError
from switch.cli.options import ConfigOption
from switch.cli.pricing import CountryOption, Pricing, chosen_pricing
from switch.config.excess import brief
from switch.errors import OperatorError
from switch.files import limits
from switch.files.cells import parse_count, parse_time, refuse_scientific
from switch.files.reader import Row, Table, open_table
from switch.files.writer import spreadsheet_text

_CALL_COLUMNS = ("plan", "from", "to", "at", "seconds")
_RESULT_COLUMNS = ("class", "billed_seconds", "charge", "error")
# A cell, after a NUL, that starts with a symbol and is not a number such as +36 1 444-0000.
_ODD_START = re.compile(r"\0(?!\+[0-9 ()/.-]+(?:\0|\Z))[^\w\0]")


app = typer.Typer()


@app.command()
def rate(
    context: typer.Context,
    file: Annotated[
        Path | None, typer.Option(help="CSV or xlsx with the columns plan, from, to, at and seconds.")
    ] = None,
    plan: Annotated[str | None, typer.Option(help="The caller's plan, such as digitel-250.")] = None,
    caller: Annotated[str | None, typer.Option("--from", help="The caller's full number.")] = None,
    to: Annotated[str | None, typer.Option(help="The number as it was dialled.")] = None,
    at: Annotated[
        str | None,
        typer.Option(help="When it was answered; the country's time if no offset.", show_default="now"),
    ] = None,
    seconds: Annotated[str | None, typer.Option(help="How long it lasted.", metavar="INTEGER")] = None,
    tariffs: Annotated[
        Path | None, typer.Option(help="A folder of your own editions and prices.", metavar="DIR")
    ] = None,
    country: CountryOption = None,
    config: ConfigOption = None,
) -> None:
    """Price one call or a file of calls, with no switch or store."""
    pricing = chosen_pricing(context, config, country, must_load=config is not None)
    # Where a tariff is packaged, a config's own folder counts only if this command is given that config.
    if tariffs or (pricing.network.home.contract.has_tariff and not config):
        pricing = pricing.with_folder(tariffs)
    flags = dict(zip(_CALL_COLUMNS, (plan, caller, to, at, seconds), strict=True))
    given = {column: value.strip() for column, value in flags.items() if value is not None}
    if file is None:
        _rate_flags(given, _Rater(pricing))
    elif given:
        raise OperatorError(f"--file holds whole calls, so it cannot go with --{next(iter(given))}")
    else:
        # Rows that scroll by are progress enough, and a counter would garble them.
        quiet = sys.stdout.isatty()
        if isinstance(sys.stdout, io.TextIOWrapper):
            # Containers often set PYTHONUNBUFFERED, which would cost a system call for each row.
            sys.stdout.reconfigure(write_through=False)
        with open_table(
            file, _CALL_COLUMNS, _RESULT_COLUMNS, within=limits.CALLS, extra_columns=True, quiet=quiet
        ) as table:
            _rate_table(table, _Rater(pricing))


class _Flags(Row):
    def error(self, column: str, cause: str) -> OperatorError:
        return OperatorError(f"--{column} {brief(self[column])!r}: {cause}")


class _Rater:
    def __init__(self, pricing: Pricing) -> None:
        network = pricing.network
        self.zone = network.home.zone
        self._tariffs = pricing.load()
        self._dialplan = Dialplan(network.home.numbering, network.name, network.mobile_prefixes)
        self._parse_time = partial(parse_time, self.zone)

    def result(self, row: Row) -> tuple[str, str, str, str]:
        caller = row.parse("from", self._dialplan.numbering.parse)
        dialled = row.parse("to", refuse_scientific)
        if not row["at"]:
            return self._unanswered(row, caller, dialled)
        at = row.parse("at", self._parse_time)
        if not row["seconds"]:
            raise row.error("seconds", "an answered call needs its length; if it was not answered, write 0")
        seconds = row.parse("seconds", parse_count)
        try:
            destination = self._dialplan.resolve(dialled, caller, at)
        except NumberError as error:
            return "", "", "", str(error)
        try:
            charge = self._tariffs.quote(row["plan"].lower(), destination, at).charge(seconds)
        except NoPriceError as error:
            return destination.call_class, "", "", str(error)
        return destination.call_class, str(charge.billed_seconds), str(charge.gross), ""

    def _unanswered(self, row: Row, caller: str, dialled: str) -> tuple[str, str, str, str]:
        """With no time there is no edition to ask, and none would charge for it."""
        if row["seconds"] and (seconds := row.parse("seconds", parse_count)):
            raise row.error("at", f"a call of {seconds} s was answered, and its price depends on when")
        # With no ported numbers, the class of a call does not depend on its time.
        now, plan = datetime.now(self.zone), row["plan"].lower()
        try:
            call_class = self._dialplan.resolve(dialled, caller, now).call_class
        except NumberError as error:
            return "", "", "", str(error)
        # The CDR of a call that was never priced has no plan.
        if plan and plan not in self._tariffs.plans:
            return call_class, "", "", str(self._tariffs.no_plan(plan, now.date()))
        return call_class, "0", f"{0:.{self._tariffs.decimals}f}", ""


def _rate_flags(given: dict[str, str], rater: _Rater) -> None:
    given.setdefault("at", datetime.now(rater.zone).isoformat(timespec="seconds"))
    if missing := [f"--{column}" for column in _CALL_COLUMNS if column not in given]:
        raise OperatorError(f"give --file FILE, or describe one call; it still needs {', '.join(missing)}")
    row = _Flags("", 1, given)
    result = rater.result(row)
    output = csv.writer(sys.stdout, lineterminator="\n")
    output.writerows([_CALL_COLUMNS + _RESULT_COLUMNS, [*_echo(row, _CALL_COLUMNS), *result]])


def _rate_table(table: Table, rater: _Rater) -> None:
    """A row that cannot be read keeps its place in the output, and fails the command at the end."""
    kept = [column for column in table.columns if column not in _RESULT_COLUMNS]
    output = csv.writer(sys.stdout, lineterminator="\n")
    output.writerow([*map(spreadsheet_text, kept), *_RESULT_COLUMNS])
    unreadable, first_cause = 0, ""
    for row in table.rows:
        try:
            result = rater.result(row)
        except OperatorError as error:
            unreadable, first_cause = unreadable + 1, first_cause or str(error)
            result = "", "", "", spreadsheet_text(str(error))
        output.writerow([*_echo(row, kept), *result])
    # A full disk must fail the command here, with a message, and not while Python exits.
    sys.stdout.flush()
    if unreadable > 1:
        raise OperatorError(f"{first_cause} ({unreadable} rows could not be read; see the error column)")
    if unreadable:
        raise OperatorError(first_cause)


def _echo(row: Row, columns: Sequence[str]) -> list[str]:
    cells = row.cells(columns)
    # One search of the whole row settles nearly all of them.
    if not _ODD_START.search("\0" + "\0".join(cells)):
        return cells
    return [spreadsheet_text(cell) if _ODD_START.match("\0" + cell) else cell for cell in cells]
