"""Results that a route and its command's --json both give."""

from datetime import datetime
from typing import Any

from rating.tariffs import Tariffs
from switch.clock import to_wall
from switch.config.model import Config
from switch.office.provisioning.line_view import describe_line
from switch.office.provisioning.lines import Outcome
from switch.store.cdr.record import timestamp
from switch.store.tables.replica import remote_directory


def imported_lines(outcome: Outcome, dry_run: bool) -> dict[str, Any]:
    changes = []
    if dry_run:
        changes += [f"add {number}" for number in outcome.added]
        changes += [f"update {number}: {', '.join(columns)}" for number, columns in outcome.updated.items()]
    counts = {"added": len(outcome.added), "updated": len(outcome.updated), "unchanged": outcome.unchanged}
    return {**counts, "changes": changes, "warnings": outcome.warnings}


def changed_line(
    client: Any, config: Config, tariffs: Tariffs, number: str, outcome: Outcome, now: datetime
) -> dict[str, Any]:
    """With no warning it is just what `lines show` gives."""
    shown = describe_line(client, config, tariffs, number, now)
    return shown | ({"warnings": outcome.warnings} if outcome.warnings else {})


def ported_to(client: Any, number: str, at: datetime) -> dict[str, Any]:
    port = remote_directory(client).ported.lookup(number, at)
    return {
        "number": number,
        "effective_from": port and timestamp(to_wall(port.effective_from)),
        "network": port and port.network,
        "routing_number": port and port.routing_number,
    }
