"""Importing ported.csv, all or nothing."""

from collections import Counter
from contextlib import closing
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Any

from countries.country import Country
from switch.errors import OperatorError
from switch.office.porting.orders import orders_in_force
from switch.office.porting.ported_merge import Merger, Tally, ordered_moves
from switch.office.porting.ported_rows import read_moves
from switch.office.porting.shards import ShardWriter, read_shards, shard_names
from switch.office.porting.stored_orders import PORT_ORDERS
from switch.store import keys
from switch.store.tables import editing


@dataclass(frozen=True, slots=True)
class PortedOutcome:
    """It counts numbers, not rows."""

    added: int
    updated: int
    unchanged: int
    removed: int
    warnings: list[str]  # where the file and our own orders disagree
    changes: list[str]  # of a dry run: the first thousand

    def __str__(self) -> str:
        removed = f", {self.removed} removed" if self.removed else ""
        return f"{self.added} added, {self.updated} updated, {self.unchanged} unchanged{removed}"


def import_ported(
    client: Any, country: Country, path: Path, now: datetime, *, full: bool = False, dry_run: bool = False
) -> PortedOutcome:
    with read_moves(country, path) as file, closing(ShardWriter(client)) as writer:
        if full and not file.shards:
            raise OperatorError(f"{path} has no rows, so a full import would remove every ported number")
        merger = Merger(file, now, full=full, listing=dry_run)
        tallies: dict[str, Tally] = {}
        sources: dict[str, int] = {}

        def plan(reader: Any, changes: editing.Changes) -> None:
            orders = ordered_moves(orders_in_force(reader, now))
            names = file.shards.union(shard_names(reader), orders, sources) if full else file.shards
            for name, stored in read_shards(reader, sorted(names)):
                ours = orders.get(name, [])
                # An order placed meanwhile starts this again, and then only its own shards are merged.
                if sources.get(name) != (source := hash((stored, *(move for _, move in ours)))):
                    sources[name] = source
                    text, tallies[name] = merger.merge(name, stored, ours)
                    if not dry_run:
                        writer.put(name, text, stored)
            writer.stage(changes)

        editing.update(client, [keys.PORTED, PORT_ORDERS], plan, dry_run=dry_run)
    numbers = sum((tally.numbers for tally in tallies.values()), Counter[str]())
    warnings = list(dict.fromkeys(each for tally in tallies.values() for each in tally.warnings))
    return PortedOutcome(
        numbers["add"], numbers["update"], numbers["unchanged"], numbers["remove"], warnings, merger.changes
    )
