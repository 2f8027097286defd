"""`softswitch init`."""

import os
import re
import secrets
import shlex
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from countries import known
from countries.country import Country
from switch.cli.options import ConfigOption, chosen_path, parse_option
from switch.cli.samples import tariff
from switch.cli.samples.config import config_text
from switch.cli.samples.tables import table_files
from switch.config.country import DEFAULT_COUNTRY, build_country, parse_country
from switch.config.loader import config_path
from switch.errors import OperatorError

app = typer.Typer()


@app.command()
def init(
    context: typer.Context,
    country: Annotated[
        str | None,
        typer.Option(
            metavar="CODE",
            help="An ISO 3166 code. A country with no packaged tariff gets an invented one.",
            show_default=DEFAULT_COUNTRY,
        ),
    ] = None,
    config: ConfigOption = None,
) -> None:
    """Write a commented softswitch.toml, a sample lines.csv with fresh passwords, and a ported.csv."""
    path = chosen_path(context, config)
    home = build_country(
        DEFAULT_COUNTRY if country is None else parse_option("country", country, parse_country)
    )
    samples, folders = table_files(home), []
    if not home.contract.has_tariff:
        samples |= tariff.tariff_files(home)
        # Among an operator's own editions, the invented prices would fill every gap.
        folders.append(path.with_name(tariff.FOLDER))
    texts = [(path, config_text(home)), *((path.parent / name, text) for name, text in samples.items())]
    taken = [target for target, _ in texts if os.path.lexists(target)]
    if taken := taken or [each for each in folders if os.path.lexists(each) and not _is_empty_folder(each)]:
        raise OperatorError(f"{', '.join(map(str, taken))}: already there, so nothing was written")
    for target, text in texts:
        _write(target, text)
    if country is not None:
        print(*_to_check(home, path), sep="\n")
    command = "softswitch" if path == config_path(None) else f"softswitch --config {shlex.quote(str(path))}"
    print(f"next: {command} lines import {shlex.quote(str(path.with_name('lines.csv')))} && {command} serve")


def _is_empty_folder(path: Path) -> bool:
    return path.is_dir() and not any(path.iterdir())


def _write(target: Path, sample: str) -> None:
    # Made afresh: a password that came with the package would be the first that anyone tries.
    text = re.sub("PASSWORD", lambda _: secrets.token_hex(8), sample)
    mode = 0o666 if text == sample else 0o600
    target.parent.mkdir(parents=True, exist_ok=True)
    with open(target, "x", encoding="utf-8", opener=partial(os.open, mode=mode)) as file:
        file.write(text)
    print(f"wrote {target}")


def _to_check(country: Country, path: Path) -> Iterator[str]:
    several = ", one of the country's several" if known.differs_in_time(country.code) else ""
    none = "none is known, so `config check` will fail until you fill them in"
    yield f"check these in {path}:"
    yield f"  country            {country.code}, {country.name}"
    yield f"  currency           {country.currency.code}"
    yield f"  timezone           {country.zone.key}{several}"
    yield f"  emergency_numbers  {', '.join(country.numbering.emergency.numbers) or none}"
    if not country.contract.has_tariff:
        vat = "" if country.vat_rates else ", and its VAT is 0 as no rate is known"
        yield f"the tariff in {path.with_name(tariff.FOLDER)} is invented{vat}: replace it with your own"
