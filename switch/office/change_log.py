"""The audit log: who changed what, by a command or through the API."""

import json
import re
import time
from collections.abc import Mapping
from typing import Any

from switch.errors import OperatorError
from switch.office.pages import Page, page_by
from switch.store import keys
from switch.store.cdr.record import timestamp

CHANGE_LOG = keys.PREFIX + "change_log"
_KEPT = 200_000
_SECRET = re.compile("password|secret|token", re.IGNORECASE)
_HIDDEN = "(hidden)"


def record_change(client: Any, via: str, who: str, action: str, details: Mapping[str, object]) -> None:
    """`action` is the command's name, such as `lines set`, whichever way it came."""
    shown = {name: _HIDDEN if _SECRET.search(name) else value for name, value in details.items()}
    # With its own time: after a clock that was ahead, the stream's ids stay ahead.
    entry = {"at": timestamp(time.time_ns() // 1_000_000)}
    entry |= {"via": via, "who": who, "action": action, "details": json.dumps(shown, default=str)}
    client.xadd(CHANGE_LOG, entry, maxlen=_KEPT)


def read_changes(client: Any, limit: int, cursor: str | None = None) -> Page[dict[str, Any]]:
    """Newest first."""
    if cursor and not re.fullmatch(r"[1-9][0-9]{0,17}-[0-9]{1,18}", cursor):
        raise OperatorError(f"{cursor!r} is not the cursor of a page")
    entries = client.xrevrange(CHANGE_LOG, f"({cursor}" if cursor else "+", count=limit + 1)
    return page_by("id", (_change(*entry) for entry in entries), limit)


def _change(entry_id: str, fields: dict[str, str]) -> dict[str, Any]:
    at = timestamp(int(entry_id.partition("-")[0]))
    return {"id": entry_id, "at": at, **fields, "details": json.loads(fields["details"])}
