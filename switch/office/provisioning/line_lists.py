"""Lines and registrations in the order of their numbers, from a cursor on."""

import re
from collections.abc import Iterator
from datetime import datetime
from itertools import islice
from typing import Any

from switch.lines.line import Kind, Line
from switch.office.pages import rows_after
from switch.office.provisioning.line_view import columns_of, describe_binding
from switch.store import codec, keys
from switch.store.tables import editing

_PAGE = 500


def find_lines(client: Any, search: str, kind: Kind | None, cursor: str | None) -> Iterator[dict[str, Any]]:
    """`search` is a part of a number or of a name, or any number of a trunk."""
    words = search.strip().casefold()
    digits = re.sub(r"^06", "+36", re.sub(r"^00", "+", re.sub(r"[\s()/-]", "", words)))

    def matches(line: Line) -> bool:
        by_number = digits in line.number or line.holds("+" + digits.removeprefix("+"))
        return kind in (None, line.kind) and (by_number or words in line.name.casefold())

    lines = (codec.load_line(text) for _, text in rows_after(client, keys.LINES, cursor))
    return map(columns_of, filter(matches, lines))


def registrations(client: Any, now: datetime, cursor: str | None = None) -> Iterator[dict[str, Any]]:
    rows = rows_after(client, keys.BINDINGS, cursor)
    while page := dict(islice(rows, _PAGE)):
        for number, line in editing.read_some(client, keys.LINES, page).items():
            if codec.is_readable(line) and (
                binding := describe_binding(page[number], codec.load_line(line), now)
            ):
                yield {"line": number, **binding}
