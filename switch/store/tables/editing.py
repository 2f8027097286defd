"""Changing tables from a command: all or nothing, and announced to the running switches."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from typing import Any, TypeVar

from redis.exceptions import WatchError

from switch.errors import OperatorError
from switch.store import keys

_Result = TypeVar("_Result")
_CHUNK = 5000
_TRIES = 10


class Changes:
    """Rows to write, by table. None removes one."""

    def __init__(self) -> None:
        self.rows: dict[str, dict[str, str | None]] = defaultdict(dict)
        self.commands: list[Sequence[str]] = []  # whatever else belongs in the same transaction

    def put(self, table: str, key: str, text: str | None) -> None:
        self.rows[table][key] = text


def read_all(client: Any, table: str) -> dict[str, str]:
    return dict(client.hscan_iter(table, count=_CHUNK))


def read_some(client: Any, table: str, names: Iterable[str]) -> dict[str, str]:
    found: dict[str, str] = {}
    for chunk in _chunks(list(names)):
        found.update((name, row) for name, row in zip(chunk, client.hmget(table, chunk), strict=True) if row)
    return found


def update(
    client: Any, watched: Sequence[str], plan: Callable[[Any, Changes], _Result], *, dry_run: bool = False
) -> _Result:
    """`plan` reads, and fills in the changes. It runs again if a watched table changes under it."""
    for _ in range(_TRIES):
        with client.pipeline() as transaction:
            transaction.watch(*watched)
            result = plan(transaction, changes := Changes())
            if dry_run:
                return result
            transaction.multi()
            for command in changes.commands:
                transaction.execute_command(*command)
            for table, rows in changes.rows.items():
                _write(transaction, table, rows)
            try:
                transaction.execute()
            except WatchError:
                continue
            return result
    raise OperatorError("another import keeps changing the same data; nothing was changed, so try again")


def _write(transaction: Any, table: str, rows: dict[str, str | None]) -> None:
    for chunk in _chunks(list(rows)):
        if kept := {key: rows[key] for key in chunk if rows[key] is not None}:
            transaction.hset(table, mapping=kept)
        if removed := [key for key in chunk if rows[key] is None]:
            transaction.hdel(table, *removed)
        if table in keys.MIRRORED:
            transaction.xadd(
                keys.CHANGES, {"table": table, "numbers": " ".join(chunk), "origin": ""}, maxlen=100_000
            )


def _chunks(names: list[str]) -> Iterable[list[str]]:
    return (names[start : start + _CHUNK] for start in range(0, len(names), _CHUNK))
