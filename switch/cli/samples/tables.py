"""The sample lines.csv and ported.csv."""

import csv
import io
from importlib.resources import files

from countries.country import Country
from switch.cli.samples.numbers import SampleNumbers, sample_numbers
from switch.cli.samples.tariff import PLAN

_ADDRESSES = (
    "1 Example Street, Springfield, IL 62701",
    "1 Example Street, London SW1A 1AA",
    "Musterstrasse 1, 10115 Berlin",
)


def packaged(country: Country, name: str) -> str:
    """Of a country that has a packaged tariff."""
    return (files(__package__) / country.code / name).read_text(encoding="utf-8")


def table_files(country: Country) -> dict[str, str]:
    """The texts, by their names. PASSWORD stands for each password."""
    if country.contract.has_tariff:
        return {name: packaged(country, name) for name in ("lines.csv", "ported.csv")}
    numbers = sample_numbers(country.numbering)
    rows = [
        {"number": numbers.lines[0], "password": "PASSWORD", "kind": "line", "channels": "1"},
        {"number": numbers.lines[1], "password": "PASSWORD", "kind": "line", "channels": "2"},
    ]
    if numbers.nomadic:
        rows.append({"number": numbers.nomadic, "password": "PASSWORD", "kind": "nomadic", "channels": "1"})
    ends = {"number": numbers.trunk[0], "range_end": numbers.trunk[-1]}
    rows.append(ends | {"source": "127.0.0.3:5060", "kind": "trunk", "channels": "5"})
    return {"lines.csv": lines_csv(country, rows), "ported.csv": ported_csv(numbers)}


def lines_csv(country: Country, rows: list[dict[str, str]]) -> str:
    """Each on the sample plan, and with an address in the country's form."""
    pattern = country.address_pattern
    address = next((each for each in _ADDRESSES if pattern and pattern.fullmatch(each)), "1 Example Street")
    rows = [row | {"plan": PLAN, "address": address} for row in rows]
    usual = ("number", "range_end", "password", "source", "plan", "kind", "channels", "address")
    columns = dict.fromkeys([*usual, *(name for row in rows for name in row)])
    writer = csv.DictWriter(text := io.StringIO(), list(columns), lineterminator="\n")
    writer.writeheader()
    writer.writerows(rows)
    return text.getvalue()


def ported_csv(numbers: SampleNumbers) -> str:
    return f"number,network,routing_number,effective_from\n{numbers.neighbours[-1]},other-net,999001,\n"
