"""The numbers and ranges that the operator blocks for everybody (D 2)."""

from typing import Any

from countries.country import Country
from dialplan.block_patterns import block_entries, emergency_numbers_in
from dialplan.blocking import why_blocked
from dialplan.numbers import NumberError
from switch.errors import OperatorError
from switch.store import keys
from switch.store.tables import editing


def block(client: Any, country: Country, number: str, reason: str, range_end: str | None = None) -> list[str]:
    """Returns the entries that now stand for it."""
    entries = _entries(country, number, range_end)
    if emergency := emergency_numbers_in(country.numbering, entries):
        raise OperatorError(
            f"an emergency number cannot be blocked, and this takes in {', '.join(emergency)}"
        )
    if not (reason := " ".join(reason.split())) or not reason.isprintable():
        raise OperatorError("give the reason for the block, in plain text")

    def plan(_: Any, changes: editing.Changes) -> None:
        for entry in entries:
            changes.put(keys.BLOCKED, entry, reason)

    editing.update(client, [keys.BLOCKED], plan)
    return entries


def unblock(client: Any, country: Country, number: str, range_end: str | None = None) -> list[str]:
    """Removes entries as they were added. Returns them."""
    entries = _entries(country, number, range_end)

    def plan(reader: Any, changes: editing.Changes) -> list[str]:
        stored = editing.read_all(reader, keys.BLOCKED)
        if not (found := [entry for entry in entries if entry in stored]):
            wider = why_blocked(entries[0].rstrip("*"), {entry: entry for entry in stored})
            raise OperatorError(
                f"{entries[0]} is not on the block list" + (f" by itself, but as {wider}" if wider else "")
            )
        for entry in found:
            changes.put(keys.BLOCKED, entry, None)
        return found

    return editing.update(client, [keys.BLOCKED], plan)


def blocked_entries(client: Any) -> list[dict[str, str]]:
    stored = sorted(editing.read_all(client, keys.BLOCKED).items())
    return [{"number": entry, "reason": reason} for entry, reason in stored]


def _entries(country: Country, number: str, range_end: str | None) -> list[str]:
    try:
        return block_entries(country.numbering, number, range_end)
    except NumberError as error:
        asked = repr(number) if range_end is None else f"{number!r} to {range_end!r}"
        raise OperatorError(f"{asked}: {error}") from None
