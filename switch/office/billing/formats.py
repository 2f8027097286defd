"""Statements as HTML, CSV or JSON, written as they come."""

import csv
from collections.abc import Iterable, Iterator
from decimal import Decimal
from enum import StrEnum
from functools import lru_cache
from itertools import islice
from pathlib import Path
from typing import Any, TextIO
from urllib.parse import quote

from msgspec.structs import astuple

from countries.country import Country
from countries.currency import decimals_of
from rating.statement import Item, VatTotal, fee_decimals, json_percent
from switch.files.writer import spreadsheet_text
from switch.office.billing.calls import Call
from switch.office.billing.monthly import LinePart, Statement
from switch.office.billing.page import write_html
from switch.office.billing.wording import WORDS, describe
from switch.store.codec import dump

_ITEM_COLUMNS = ("kind", "description", "quantity", "seconds", "days", "net", "vat_percent", "vat", "gross")
_CALL_COLUMNS = (
    "start", "number", "network", "kind", "forwarded", "seconds", "billed_seconds", "band", "unit_price",
    "per", "allowance_seconds", "connection_fee", "charge",
)  # fmt: skip
_CALLS_AT_ONCE = 500
_LONGEST_FILE_STEM = 200
_text = lru_cache(4096)(spreadsheet_text)


class Format(StrEnum):
    HTML = "html"
    CSV = "csv"
    JSON = "json"


def write(
    statements: Iterable[Statement],
    form: Format,
    output: TextIO,
    *,
    itemised: bool,
    issuer: str,
    country: Country,
) -> None:
    if form is Format.HTML:
        write_html(statements, output, itemised=itemised, issuer=issuer, country=country)
    elif form is Format.JSON:
        output.writelines(_json(statements, itemised, country))
    else:
        rows = _call_table(statements) if itemised else _item_table(statements, country)
        # With both characters as the line's end, the writer quotes a cell that holds either.
        csv.writer(output, lineterminator="\r\n").writerows(rows)


def write_files(
    statements: Iterable[Statement],
    form: Format,
    folder: Path,
    *,
    itemised: bool,
    issuer: str,
    country: Country,
) -> int:
    """One file for each, which is whole or absent. Returns how many."""
    folder.mkdir(parents=True, exist_ok=True)
    taken: set[str] = set()
    for statement in statements:
        stem = name = f"{statement.month}_{quote(statement.account, safe='+')}"[:_LONGEST_FILE_STEM]
        if name.lower() in taken:  # on some disks, AB and ab are one file
            stem = f"{name}_{statement.lines[0].number}"
        taken.add(stem.lower())
        path = folder / f"{stem}{'_itemised' if itemised else ''}.{form}"
        partial = path.with_name(f".{path.name}.part")
        try:
            with partial.open("w", encoding="utf-8", newline="") as output:
                write([statement], form, output, itemised=itemised, issuer=issuer, country=country)
            partial.replace(path)
        finally:
            partial.unlink(missing_ok=True)
    return len(taken)


@lru_cache(16384)
def _amount(amount: str, decimals: int) -> str:
    return _padded(Decimal(amount), decimals)


def _padded(amount: Decimal, decimals: int) -> str:
    """A payment may have more."""
    return f"{amount:.{max(decimals, decimals_of(amount))}f}"


def _item(item: Item, country: Country, language: str) -> tuple[object, ...]:
    net = item.net
    amounts = str(net), json_percent(item.vat_percent), str(item.gross - net), str(item.gross)
    return item.heading, describe(item, country, language), item.quantity, item.seconds, item.days, *amounts


def _item_table(statements: Iterable[Statement], country: Country) -> Iterator[Iterable[object]]:
    yield "month", "account", "name", "line", *_ITEM_COLUMNS
    for statement in statements:
        words = WORDS[statement.language]
        whose = statement.month, _text(statement.account), _text(statement.name)
        for part in statement.lines:
            for item in part.items:
                yield *whose, part.number, *_item(item, country, statement.language)
        closing = [
            ("", "rounding", words["rounding"], statement.rounding),
            ("", "total", words["total"], statement.total),
            *(
                (each.line, "payment", f"{words['payment']}: {each.reference}", -each.amount)
                for each in statement.payments
            ),
            ("", "due", words["due"], statement.due),
        ]
        for line, kind, description, gross in closing:
            decimals = statement.decimals if kind == "rounding" else fee_decimals(country.currency)
            yield *whose, line, kind, description, *[""] * 6, _padded(gross, decimals)


def _call_table(statements: Iterable[Statement]) -> Iterator[Iterable[object]]:
    yield "month", "account", "line", *_CALL_COLUMNS
    for statement in statements:
        for part in statement.lines:
            whose = statement.month, _text(statement.account), part.number
            for call in part.calls():
                yield (
                    *whose, call.start, spreadsheet_text(call.number), _text(call.network), call.heading,
                    "true" if call.forwarded else "false", call.seconds, call.billed_seconds,
                    _text(call.band), _text(call.unit_price), call.per, call.allowance_seconds,
                    _amount(call.connection_fee, statement.decimals),
                    _amount(call.charge, statement.decimals),
                )  # fmt: skip


def _json(statements: Iterable[Statement], itemised: bool, country: Country) -> Iterator[str]:
    """In pieces, because one trunk's calls may not fit in memory. `[:-1]` leaves an object open."""
    yield "["
    least = fee_decimals(country.currency)
    for place, statement in enumerate(statements):
        head = {
            name: getattr(statement, name) for name in ("month", "account", "name", "address", "language")
        }
        totals = {
            "vat": list(map(_vat, statement.vat)),
            "rounding": _padded(statement.rounding, statement.decimals),
            "total": _padded(statement.total, least),
            "payments": [
                each._asdict() | {"amount": _padded(each.amount, least)} for each in statement.payments
            ],
            "due": _padded(statement.due, least),
        }
        yield (",\n" if place else "\n") + dump(head | totals)[:-1] + ',"lines":['
        for index, part in enumerate(statement.lines):
            yield ("," if index else "") + dump(_line(part, country, statement.language))[:-1]
            if itemised:
                yield ',"calls":['
                calls, comma = (_call(call, statement.decimals) for call in part.calls()), ""
                while page := list(islice(calls, _CALLS_AT_ONCE)):
                    yield comma + dump(page)[1:-1]
                    comma = ","
                yield "]"
            yield "}"
        yield "]}"
    yield "\n]\n"


def _vat(total: VatTotal) -> dict[str, Any]:
    return total._asdict() | {"vat_percent": json_percent(total.vat_percent)}


def _line(part: LinePart, country: Country, language: str) -> dict[str, Any]:
    return {
        "line": part.number,
        "plan": part.plan,
        "allowance_seconds": part.allowance_seconds,
        "included_seconds": part.included_seconds,
        "items": [
            dict(zip(_ITEM_COLUMNS, _item(item, country, language), strict=True)) for item in part.items
        ],
    }


def _call(call: Call, decimals: int) -> dict[str, Any]:
    values = *astuple(call)[:-2], _amount(call.connection_fee, decimals), _amount(call.charge, decimals)
    return dict(zip(_CALL_COLUMNS, values, strict=True))
