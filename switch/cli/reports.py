"""Results as the commands print them."""

import json
import sys
from collections.abc import Iterable, Mapping, Sequence
from typing import Any


def print_record(record: Mapping[str, Any], as_json: bool) -> None:
    if as_json:
        print(json.dumps(record, ensure_ascii=False, default=str))
        return
    width = max(map(len, record))
    for name, value in record.items():
        print(f"{name:<{width}}  {_for_people(value)}")


def print_records(records: Iterable[Mapping[str, Any]], columns: Sequence[str], as_json: bool) -> None:
    """A table of some columns, or one JSON object a line with all of them."""
    if as_json:
        for record in records:
            print_record(record, as_json)
        return
    print_columns([columns, *([_for_people(record[name]) for name in columns] for record in records)])


def print_columns(rows: Sequence[Sequence[str]]) -> None:
    # Never wrapped or cut, so that grep finds a whole row.
    widths = [max(map(len, cells)) for cells in zip(*rows, strict=True)]
    for row in rows:
        print("  ".join(map(str.ljust, row, widths)).rstrip())


def print_warnings(warnings: Iterable[str]) -> None:
    for warning in warnings:
        print(f"softswitch: warning: {warning}", file=sys.stderr)


def _for_people(value: object) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, Mapping):
        return ", ".join(f"{name} {_for_people(each)}" for name, each in value.items())
    if isinstance(value, list | tuple):
        value = " ".join(map(_for_people, value))
    # Outside text must not steer the terminal.
    return "-" if value in (None, "") else "".join(each if each.isprintable() else "?" for each in str(value))
