"""CDRs as JSON lines or CSV."""

import csv
import json
from collections.abc import Iterable
from enum import StrEnum
from typing import Any, TextIO

from switch.files.writer import spreadsheet_text
from switch.store.cdr.record import FIELDS, Cdr, typed

# An old record lacks the fields that were added since.
_BLANK = dict.fromkeys(FIELDS, "")


class Format(StrEnum):
    JSONL = "jsonl"
    CSV = "csv"


def as_json(cdr: Cdr) -> dict[str, Any]:
    return typed(_BLANK | cdr)


def write(cdrs: Iterable[Cdr], output_format: Format, output: TextIO) -> None:
    if output_format is Format.JSONL:
        for cdr in cdrs:
            output.write(json.dumps(as_json(cdr), ensure_ascii=False) + "\n")
        return
    table = csv.writer(output, lineterminator="\n")
    table.writerow(FIELDS)
    for cdr in cdrs:
        table.writerow([spreadsheet_text(cdr.get(name, "")) for name in FIELDS])
