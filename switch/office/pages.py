"""Long lists, a page at a time."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import islice
from typing import Any, Generic, TypeVar

_Item = TypeVar("_Item")
# The store does one thing at a time, and a call's admission waits behind each step of a scan.
SCAN_STEP = 200


@dataclass(frozen=True, slots=True)
class Page(Generic[_Item]):
    items: list[_Item]
    next: str | None = None  # the cursor of the following page, if there is one


def rows_after(client: Any, table: str, cursor: str | None) -> Iterator[tuple[str, str]]:
    """In the order of their keys."""
    found = client.hscan_iter(table, count=SCAN_STEP)
    return iter(sorted({key: text for key, text in found if key > (cursor or "")}.items()))


def page_by(field: str, records: Iterable[dict[str, Any]], limit: int) -> Page[dict[str, Any]]:
    """`field` is the cursor."""
    first = list(islice(records, limit + 1))
    return Page(first[:limit], first[limit - 1][field] if len(first) > limit else None)
