"""Which store this is. A node follows only the one that it knows, or a successor of it.

The hash holds `id`, `since` (when it was refilled or restored), and `succeeds:ID` for each earlier store.
"""

import secrets
from collections.abc import Iterable, Mapping
from contextlib import suppress
from enum import StrEnum, auto
from pathlib import Path
from typing import Any

from switch.errors import OperatorError
from switch.faults import Fault, Kind
from switch.store import keys
from switch.store.disk.durable import replace_file
from switch.store.disk.line_cache import LineCache

_SUCCEEDS = "succeeds:"
_REMEMBERED = 20


class ForeignStoreError(OperatorError):
    pass


class Succession(StrEnum):
    REFILLED = auto()  # lines that it lacks stay known, for emergency calls
    ACCEPTED = auto()  # the operator has given them up


class KnownStore:
    """The id of the store that a node's copy of the lines was taken from, and of those before it."""

    def __init__(self, data_dir: Path) -> None:
        self._path = data_dir / "store-id"

    def read(self) -> str:
        return next(iter(self.lineage()), "")

    def lineage(self) -> list[str]:
        with suppress(OSError, UnicodeError):
            return self._path.read_text("ascii").split()
        return []

    def write(self, store_id: str) -> None:
        if self.read() != store_id:
            ids = list(dict.fromkeys([store_id, *self.lineage()]))[:_REMEMBERED]
            replace_file(self._path, (f"{each}\n".encode() for each in ids))


def new_id() -> str:
    return secrets.token_hex(16)


def may_follow(identity: Mapping[str, str], known: str, *, knows_lines: bool, store_has_lines: bool) -> bool:
    if not knows_lines:
        return True
    if not known:  # its lines are from a release whose stores had no identity
        return store_has_lines
    return identity.get("id") == known or _SUCCEEDS + known in identity


def gives_up_lines(identity: Mapping[str, str], known: str) -> bool:
    return identity.get("id") != known and identity.get(_SUCCEEDS + known) == Succession.ACCEPTED


def succeed(client: Any, earlier: Iterable[str], how: Succession, now: int) -> None:
    """Under a new id, so that an earlier store that turns up again is not followed blindly either."""
    ids = filter(None, (*earlier, client.hget(keys.IDENTITY, "id")))
    fields = {"id": new_id(), "since": now, **{_SUCCEEDS + each: how.value for each in ids}}
    client.hset(keys.IDENTITY, mapping=fields)


def lost_store(place: str, *, store_has_lines: bool) -> Fault:
    found = "holds other data than this node's" if store_has_lines else "is empty: it has lost its lines"
    return Fault(
        Kind.STORE_LOST,
        f"the store at {place} {found}, so it is not used and only emergency calls are taken",
        "Bring the right store back, restore a backup, or run `softswitch store refill`. "
        "To start afresh with it, run `softswitch store accept`",
    )


def data_lost(notes: Iterable[str]) -> Fault | None:
    """From the values of the hash LOSSES."""
    remedy = (
        "Enter what is missing again, and run `softswitch store accept`. "
        "Or, to go back to a backup, empty the store and run `softswitch restore`"
    )
    cause = "; ".join(sorted(notes))
    return Fault(Kind.DATA_LOST, cause, remedy) if cause else None


def is_foreign(client: Any, data_dir: Path) -> bool:
    """Whether the node in `data_dir` refuses to follow this store."""
    identity, known = client.hgetall(keys.IDENTITY), KnownStore(data_dir).read()
    has_lines = bool(client.exists(keys.LINES))
    if may_follow(identity, known, knows_lines=True, store_has_lines=has_lines):
        return False
    with suppress(OSError):
        return LineCache(data_dir).has_lines
    return False
