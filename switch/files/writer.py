"""Cells that are safe to open in a spreadsheet."""

import re

_FORMULA_START = re.compile(r"[\t\r\n]|\s*[=+\-@\uff1d\uff0b\uff0d\uff20]")
_PLAIN_NUMBER = re.compile(r"[+-][0-9]+([.,][0-9]+)?")


def spreadsheet_text(value: str) -> str:
    """Marks as text whatever a spreadsheet would run as a formula. E.164 and signed numbers stay."""
    if _FORMULA_START.match(value) and not _PLAIN_NUMBER.fullmatch(value):
        return "'" + value
    return value
