"""Who is in the directory (D 1.1.16.1-2)."""

from collections.abc import Iterator
from datetime import datetime
from typing import Any

from switch.clock import to_wall
from switch.lines.line import Listing
from switch.store import codec, keys
from switch.store.tables import editing

COLUMNS = ("number", "range_end", "name", "address", "listing")


def directory_entries(client: Any, now: datetime, *, enquiries: bool = False) -> Iterator[dict[str, Any]]:
    """For the public directory, or for directory enquiries, which may also give out hidden numbers."""
    listed, wall = (Listing.NORMAL, Listing.HIDDEN) if enquiries else (Listing.NORMAL,), to_wall(now)
    rows = editing.read_all(client, keys.LINES)
    lines = (codec.load_line(rows[number]) for number in sorted(rows))
    return (
        {column: getattr(line, column) for column in COLUMNS}
        for line in lines
        if line.listing in listed and line.in_service(wall)
    )
