"""The Lua scripts under lua/, and the way the core has them run."""

import json
from collections.abc import Callable
from importlib.resources import files
from typing import Any, Protocol

from msgspec import Struct

from switch.store import keys

_FOLDER = files(__package__) / "lua"
_PRELUDE = (_FOLDER / "prelude.lua").read_text(encoding="utf-8")

SOURCES = {
    entry.name.removesuffix(".lua"): _PRELUDE + entry.read_text(encoding="utf-8")
    for entry in _FOLDER.iterdir()
    if entry.name.endswith(".lua") and entry.name != "prelude.lua"
}


def sources_for(store_id: str) -> dict[str, str]:
    """Scripts that run in this store only, even if it is emptied between two of them."""
    guard = (
        f"\nif redis.call('HGET', '{keys.IDENTITY}', 'id') ~= {json.dumps(store_id)} then"
        " return redis.error_reply('FOREIGN it is no longer the same store') end\n"
    )
    return {name: source.replace("\n", guard, 1) for name, source in SOURCES.items()}


class Operation(Struct, frozen=True):
    """Every script is idempotent. Without `failed`, an operation is repeated until the store takes it."""

    script: str
    arguments: tuple[str | int, ...]
    done: Callable[[Any], None] | None = None
    failed: Callable[[], None] | None = None


class StoreLink(Protocol):
    @property
    def backlog(self) -> list[Operation]:
        """What the store has yet to confirm and must not miss."""

    @property
    def is_full(self) -> bool:
        """So much is waiting for the store that no new attempt may add to it."""

    def submit(self, operation: Operation) -> None:
        """Operations run in the order submitted. Their callbacks come later, never from within this call."""
