"""Taking a backup. It changes nothing, and holds neither the store nor the archive for longer than a page."""

from collections.abc import Iterator
from contextlib import suppress
from datetime import datetime
from pathlib import Path
from typing import Any

from redis.exceptions import WatchError

from switch.clock import to_wall
from switch.errors import OperatorError
from switch.office.archive.database import Archive
from switch.office.backup import archived, file, marks, scope, values
from switch.office.backup.file import Contents, Header, Record, Writer
from switch.office.backup.snapshot import OvertakenError, Snapshot
from switch.store import keys
from switch.store.cdr import archive_progress
from switch.store.cdr.record import timestamp

_TRIES = 5
_WRITTEN_APART = (keys.COUNTRY, keys.CDR_STREAM, archive_progress.ANCHOR)


def take_backup(
    client: Any, archive: Archive, domain: str, path: Path, now: datetime
) -> tuple[Contents, list[str]]:
    """Also returns the families of `scope.TOGETHER` that never held still."""
    formats = file.FORMAT_VERSION, keys.FORMAT_VERSION, archive.schema_version()
    with file.writing(path, Header(*formats, timestamp(to_wall(now)), domain)) as writer:
        # The store learns of a record after its commit, and of an expiry before. Hence the order of reads.
        anchor = client.hgetall(archive_progress.ANCHOR)
        archive.check_identity(archive.chain(), archive_progress.read_anchor(client))
        writer.write(marks.mark_records(client, archive.country))  # first, so that a refusal comes at once
        snapshot = _write_snapshot(writer, client, archive)
        apart = {*scope.TOTALS, *(kind for kinds in scope.TOGETHER.values() for kind in kinds)}
        for key in scope.lasting_keys(client):
            if scope.kind_of(key) not in apart and key not in _WRITTEN_APART:
                writer.write(values.key_records(client, key))
        unstable = [
            name for name, kinds in scope.TOGETHER.items() if not _write_family(writer, client, kinds)
        ]
        lines = client.hlen(keys.LINES)

        writer.write(archived.cdr_records(archive, snapshot.chain.position))
        state = archive.chain()._replace(position=snapshot.chain.position, hash=snapshot.chain.hash)
        writer.write([archived.chain_record(state)])
        if anchor:
            anchor["expired"] = client.hget(archive_progress.ANCHOR, "expired")
            writer.write([["hash", scope.name_of(archive_progress.ANCHOR), anchor]])
    return Contents(lines, state.position - state.expired_position, snapshot.streamed), unstable


def _write_snapshot(writer: Writer, client: Any, archive: Archive) -> Snapshot:
    for _ in range(_TRIES):
        with suppress(OvertakenError):
            writer.write_whole((snapshot := Snapshot(client, archive)).records())
            return snapshot
    raise OperatorError("the CDR stream is trimmed faster than it can be read: raise archive.stream_entries")


def _write_family(writer: Writer, client: Any, kinds: tuple[str, ...]) -> bool:
    """Whether it held still. A backup with a warning is worth more than none."""

    def found() -> list[str]:
        return [key for key in scope.lasting_keys(client) if scope.kind_of(key) in kinds]

    def records(*, checked: bool) -> Iterator[Record]:
        with client.pipeline() as watch:
            names = found()
            watch.watch(keys.FORMAT, *names)
            for key in names:
                yield from values.key_records(client, key)
            if checked:
                if found() != names:
                    raise WatchError
                watch.multi()
                watch.ping().execute()

    for _ in range(_TRIES):
        with suppress(WatchError):
            writer.write_whole(records(checked=True))
            return True
    writer.write(records(checked=False))
    return False
