"""Every command that changes stored data passes here, and is written to the audit log once it has."""

import getpass
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, redirect_stdout, suppress
from functools import wraps
from io import StringIO
from pathlib import Path
from typing import Any

# By a command's last word. tests/office/api/test_commands.py fails for a word that nobody has sorted.
CHANGING = frozenset({
    "import", "set", "add", "remove", "change", "in", "out", "note", "accept", "refuse", "withdraw",
    "hang-up", "on", "off", "restore", "refill",
})  # fmt: skip
_NO_PART_OF_IT = ("context", "config", "as_json", "dry_run")


def log_changes(root: Any) -> Any:
    """`root` is Typer's tree of commands."""
    for words, command in leaves(root):
        if words[-1] in CHANGING:
            command.invoke = _logged(" ".join(words), command.invoke)
    return root


def leaves(command: Any, words: tuple[str, ...] = ()) -> Iterator[tuple[tuple[str, ...], Any]]:
    if not hasattr(command, "commands"):
        yield words, command
        return
    for name, child in command.commands.items():
        yield from leaves(child, (*words, name))


def _logged(action: str, invoke: Callable[[Any], object]) -> Callable[[Any], object]:
    @wraps(invoke)
    def run(context: Any) -> object:
        # Here, so that a command that needs no store does not wait for these imports.
        import redis

        from switch.cli.options import chosen_path
        from switch.office.change_log import record_change
        from switch.store.connection import open_store
        from switch.store.country_mark import OF_NO_COUNTRY, claim
        from switch.store.stored_config import load_usable_config

        if context.params.get("dry_run"):
            return invoke(context)
        given = context.params.get("config")
        config = load_usable_config(chosen_path(context, given and Path(given)))
        # Held throughout, or an embedded store would stop after the command and start again for us.
        with open_store(config) as store, _output_held_back():
            if action not in OF_NO_COUNTRY:
                claim(store.client, config)
            result = invoke(context)
            try:
                record_change(store.client, "cli", _user(), action, _details(context.params))
            except redis.RedisError as error:
                # The change is made, and a failure would invite a script to make it again.
                print(f"softswitch: done, but missing from the audit log: {error}", file=sys.stderr)
        return result

    return run


@contextmanager
def _output_held_back() -> Iterator[None]:
    """Else a closed pipe or a full disk would stop the command between its change and the audit log."""
    output = StringIO()
    try:
        with redirect_stdout(output):
            yield
    finally:
        print(output.getvalue(), end="")


def _details(parameters: dict[str, Any]) -> dict[str, object]:
    details = {
        name: value for name, value in parameters.items() if name not in _NO_PART_OF_IT and value is not None
    }
    # Each COLUMN=VALUE under its own name, so that a password among them is known for one.
    cells = details.pop("cells", ())
    return details | dict(cell.split("=", 1) for cell in cells)


def _user() -> str:
    user = f"uid {os.getuid()}"
    with suppress(KeyError, OSError):  # a container's user may have no name
        user = getpass.getuser()
    return f"{os.environ['SUDO_USER']} as {user}" if os.environ.get("SUDO_USER") else user
