"""Lines and registrations in the order of their numbers, from a cursor on."""

import re
from collections.abc import Iterator
from datetime import datetime
from itertools import islice
from typing import Any

from countries.country import Country
from dialplan.numbering import NumberingPlan
from rating.tariffs import Tariffs
from switch.lines.line import Kind, Line
from switch.office.pages import rows_after
from switch.office.provisioning.line_view import columns_of, describe_binding
from switch.store import codec, keys
from switch.store.tables import editing

_PAGE = 500


def find_lines(
    client: Any,
    country: Country,
    tariffs: Tariffs | None,
    now: datetime,
    search: str,
    kind: Kind | None,
    cursor: str | None,
) -> Iterator[dict[str, Any]]:
    """`search` is a part of a number or of a name, or any number of a trunk."""
    words = search.strip().casefold()
    parts, wholes = _readings(country.numbering, re.sub(r"[\s()/-]", "", words))

    def matches(line: Line) -> bool:
        by_number = any(map(line.number.__contains__, parts)) or any(map(line.holds, wholes))
        return kind in (None, line.kind) and (by_number or words in line.name.casefold())

    lines = (codec.load_line(text) for _, text in rows_after(client, keys.LINES, cursor))
    return (columns_of(country, tariffs, line, now) for line in lines if matches(line))


def _readings(numbering: NumberingPlan, digits: str) -> tuple[set[str], set[str]]:
    """As a part of a number, and as a whole one."""
    parts = {numbering.start_of(digits) if digits.isdecimal() else digits}
    # A prefix of one digit, such as North America's 1, may as well be from the middle of a number.
    if len(numbering.dialling.national_prefix) < 2:
        parts.add(digits)
    wholes = {"+" + each.removeprefix("+") for each in parts}
    if numbering.dialling.prefix_optional:
        wholes.add(numbering.prefix + digits)
    return parts, wholes


def registrations(client: Any, now: datetime, cursor: str | None = None) -> Iterator[dict[str, Any]]:
    rows = rows_after(client, keys.BINDINGS, cursor)
    while page := dict(islice(rows, _PAGE)):
        for number, line in editing.read_some(client, keys.LINES, page).items():
            if codec.is_readable(line) and (
                binding := describe_binding(page[number], codec.load_line(line), now)
            ):
                yield {"line": number, **binding}
