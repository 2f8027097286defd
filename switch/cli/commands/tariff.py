"""`softswitch tariff show`, `check` and `diff`."""

import json
from collections.abc import Sequence
from datetime import date, datetime
from pathlib import Path
from typing import Annotated

import typer

from rating import coverage
from rating.doubts import doubts
from rating.listing import Cells, Change, changes, listing, overrides, plan_listing
from rating.tariffs import NoPriceError, Tariffs
from switch.cli.options import ConfigOption, chosen_path
from switch.cli.pricing import CountryOption, Pricing, chosen_pricing
from switch.cli.reports import print_columns
from switch.config.loader import DEFAULT_PATH
from switch.errors import OperatorError
from switch.files.cells import parse_time
from switch.files.tariff_files import TariffFileError

app = typer.Typer(name="tariff", help="The prices: list, check and compare them.", no_args_is_help=True)

_Folder = Annotated[
    Path | None,
    typer.Option(
        "--tariffs", metavar="DIR", help="Your own editions and prices.", show_default="the config's"
    ),
]
_At = Annotated[
    str | None, typer.Option(metavar="DATE", help="The day, by the country's clock.", show_default="today")
]
_Json = Annotated[bool, typer.Option("--json", help="Print JSON, for scripts.")]


@app.command()
def show(
    context: typer.Context,
    plan: Annotated[
        str | None, typer.Argument(help="Only this plan's terms, prices, bands and zones.")
    ] = None,
    at: _At = None,
    tariffs: _Folder = None,
    country: CountryOption = None,
    config: ConfigOption = None,
    as_json: _Json = False,
) -> None:
    """List what is in force on a day, with each price's source."""
    loaded = _pricing(context, config, country, tariffs).load()
    day = _day_in(loaded, at)
    try:
        tables = plan_listing(loaded, plan.lower(), day) if plan else listing(loaded, day)
    except NoPriceError as error:
        raise OperatorError(f"{error}; the plans then are {', '.join(loaded.in_force(day).plans)}") from None
    edition = loaded.in_force(day).starts
    if as_json:
        _print_json({"date": day, "edition": edition, **tables})
        return
    currency = loaded.country.currency.code
    print(f"In force on {day} (edition {edition}), in {currency}, gross unless a row says net")
    for table, rows in tables.items():
        if plan and table == "plans":
            print()
            print_columns([[column, value] for column, value in rows[0].items() if value])
        elif rows:
            print(f"\n{table}")
            _print_table(rows)
    if plan:
        print("\nFor the fees, short numbers and international prices that plans share, name no plan.")


@app.command()
def check(
    context: typer.Context,
    at: _At = None,
    tariffs: _Folder = None,
    country: CountryOption = None,
    config: ConfigOption = None,
    as_json: _Json = False,
) -> None:
    """Check every edition, and list doubtful prefixes and what has no price on a day. Exits 1 on a fault."""
    try:
        loaded = _pricing(context, config, country, tariffs).load()
    except TariffFileError as error:
        if as_json:
            _print_json({"faults": [str(error)], "unpriced": [], "doubts": []})
        raise
    day = _day_in(loaded, at)
    faults, unpriced = coverage.faults(loaded), coverage.unpriced(loaded, day)
    doubted = [f"{each.cause}. {each.remedy}" for each in doubts(loaded, day)]
    if as_json:
        _print_json({"faults": faults, "unpriced": unpriced, "doubts": doubted})
    else:
        print(
            f"Refused or out of use on {day}:", *(f"- {each}" for each in unpriced or ["nothing"]), sep="\n"
        )
        if doubted:
            print("\nWarning: these rows may not be what you meant:", *doubted, sep="\n- ")
    if faults:
        raise OperatorError("\n- ".join(["the tariff has faults:", *faults]))
    if not as_json:
        print(f"\nNo gaps or overlaps in {len(loaded.editions)} editions.")


@app.command()
def diff(
    context: typer.Context,
    first: Annotated[str | None, typer.Argument(metavar="FROM", help="A day, such as 2024-08-31.")] = None,
    second: Annotated[str | None, typer.Argument(metavar="TO", help="The day to compare it with.")] = None,
    tariffs: _Folder = None,
    country: CountryOption = None,
    config: ConfigOption = None,
    as_json: _Json = False,
) -> None:
    """List what changes between two days or, with no dates, what your folder changes in the packaged data.

    A new source or name alone is no change. For your folder, it also gives the day of each change.
    """
    pricing = _pricing(context, config, country, tariffs)
    if first and second:
        loaded = pricing.load()
        days = _day(loaded, first), _day(loaded, second)
        found = [(days[1], each) for each in changes(*(listing(loaded, day) for day in days))]
    elif first or second or pricing.rating.tariffs_dir is None:
        raise OperatorError("give two dates or, to compare your own folder, none and --tariffs DIR")
    elif not pricing.network.home.contract.has_tariff:
        raise OperatorError(
            f"no tariff is packaged for {pricing.network.home.name} to compare with: give two dates"
        )
    else:
        found = list(overrides(pricing.with_folder(None).load(), pricing.load()))
    if as_json:
        _print_json([{"date": day, **change._asdict()} for day, change in found])
    elif found:
        _print_table([({} if first else {"from": str(day)}) | _described(change) for day, change in found])
    else:
        print("No differences.")


def _pricing(
    context: typer.Context, config: Path | None, country: str | None, folder: Path | None
) -> Pricing:
    """A config that was asked for must exist; the default one need not."""
    path = chosen_path(context, config)
    is_asked = config is not None or context.find_root().obj is not None or path != DEFAULT_PATH
    pricing = chosen_pricing(context, config, country, must_load=not folder and (is_asked or path.exists()))
    return pricing.with_folder(folder) if folder else pricing


def _day(tariffs: Tariffs, text: str) -> date:
    try:
        return tariffs.country.local(parse_time(tariffs.country.zone, text)).date()
    except ValueError as error:
        raise OperatorError(f"the date {text!r}: {error}") from None


def _day_in(tariffs: Tariffs, text: str | None) -> date:
    day = datetime.now(tariffs.country.zone).date() if text is None else _day(tariffs, text)
    if day < (first := tariffs.editions[0].starts):
        raise OperatorError(f"nothing is in force on {day}; the first edition starts on {first}")
    return day


def _described(change: Change) -> Cells:
    before, after = change.before, change.after
    if before and after:
        what = ", ".join(
            f"{each} {before[each] or 'none'} -> {after[each] or 'none'}" for each in change.columns
        )
    else:
        values = (f"{each} {(before or after or {})[each]}" for each in change.columns)
        what = ("added: " if after else "removed: ") + ", ".join(values)
    return {
        "table": change.table,
        "row": change.key,
        "source": (after or {}).get("source", ""),
        "change": what,
    }


def _print_json(value: object) -> None:
    print(json.dumps(value, ensure_ascii=False, indent=2, default=date.isoformat))


def _print_table(rows: Sequence[Cells]) -> None:
    columns = [column for column in rows[0] if any(row[column] for row in rows)]
    print_columns([columns, *([row[column] for column in columns] for row in rows)])
