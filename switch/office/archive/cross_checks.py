"""Checking the store and the clock against the archive, when either is in doubt."""

from contextlib import suppress
from datetime import datetime
from typing import Any

import sqlalchemy as sa

from switch.clock import to_wall
from switch.office.archive.database import Archive
from switch.office.archive.schema import cdrs
from switch.store import keys
from switch.store.cdr import archive_progress

LOSS = "store"  # its field of LOSSES


def last_archived(archive: Archive) -> int | None:
    """When the newest record's call started."""
    for (started_at,) in archive.rows(sa.select(cdrs.c.started_at).order_by(cdrs.c.position.desc()).limit(9)):
        with suppress(ValueError, TypeError):
            return to_wall(datetime.fromisoformat(started_at))
    return None


def store_loss(archive: Archive, client: Any) -> str | None:
    """How the store is known to have lost its data, until the operator accepts that."""
    if noted := client.hget(keys.LOSSES, LOSS):
        return str(noted)
    if archive_progress.read_anchor(client) or not (records := archive.chain().position):
        return None
    group = archive_progress.archive_group(client).info()
    if group and group["last-delivered-id"] != "0-0":
        return None  # it has fed another archive, and the operator has pointed it at this one
    return (
        f"the store has lost its data: the archive at {archive.place} has had {records} CDRs, "
        "and the store knows nothing of them"
    )


def advance_anchor(archive: Archive, client: Any) -> None:
    """Unless the archive no longer leads on from it, which is left for the audit to find."""
    anchor, state = archive_progress.read_anchor(client), archive.chain()
    if anchor and anchor.position < state.position:
        found = archive.rows(sa.select(cdrs.c.hash).where(cdrs.c.position == anchor.position))
        if anchor.position <= state.expired_position or [(anchor.hash,)] == list(found):
            archive_progress.confirm(client, [], state.identity, state.position, state.hash)
