"""Restoring a backup into an empty store, all or nothing.

The archive takes it in one transaction, and then the store shows its staged keys in another. A restore that
dies between the two leaves a note, by which the next one knows that the archive's records are its own.
"""

import time
from contextlib import suppress
from pathlib import Path
from typing import Any

import redis
import sqlalchemy as sa

from switch.clock import SECOND
from switch.errors import OperatorError
from switch.office.archive import cross_checks
from switch.office.archive.database import Archive
from switch.office.archive.schema import Chain, cdrs
from switch.office.backup import archived, catch_up, file, refill, scope
from switch.office.backup.file import Contents, Header
from switch.office.backup.marks import MarkCheck
from switch.office.backup.staging import Staging
from switch.store import keys
from switch.store.cdr import archive_progress
from switch.store.disk.locks import try_lock
from switch.store.identity import KnownStore, Succession, succeed
from switch.store.reports import ask_local_node, live_nodes

_UNFINISHED = keys.PREFIX + scope.STAGED


def restore_backup(client: Any, archive: Archive, data_dir: Path, path: Path) -> tuple[Header, Contents]:
    header = file.read_header(path)
    _check_formats(path, header, archive)
    data_dir.mkdir(parents=True, exist_ok=True)
    with (data_dir / "switch.lock").open("ab") as lock:  # which also keeps a switch that starts off the store
        if not (try_lock(lock) or _waits_for_a_store(data_dir)) or live_nodes(client):
            raise OperatorError("a switch or another restore is running on this installation; stop it first")
        _check_store_is_empty(client)
        file.verify(path)
        with refill.refill_lock(client):
            state = _restore(client, archive, data_dir, path)
    kept = state.position - state.expired_position
    return header, Contents(client.hlen(keys.LINES), kept, client.xlen(keys.CDR_STREAM))


def _restore(client: Any, archive: Archive, data_dir: Path, path: Path) -> Chain:
    staging = Staging(client)
    staging.discard()
    try:
        state, archive_stays = _load(client, archive, staging, path)
        earlier = [staging.withhold(keys.IDENTITY).get("id", ""), KnownStore(data_dir).read()]
    except BaseException:
        with suppress(redis.RedisError):
            staging.discard()
        raise
    try:
        staging.publish(removed=[_UNFINISHED, keys.LOSSES, keys.CLOCK, *_check_store_is_empty(client)])
    except redis.RedisError as error:
        raise OperatorError(f"the store failed at the last step ({error}): restore again") from None
    cross_checks.advance_anchor(archive, client)  # a backup reads it before its last CDRs
    if archive_stays:
        catch_up.anchor_archive(client, archive)
        refill.take_over(client, archive, earlier)
    elif any(earlier):
        succeed(client, earlier, Succession.REFILLED, int(time.time() * SECOND))
    return state


def _load(client: Any, archive: Archive, staging: Staging, path: Path) -> tuple[Chain, bool]:
    """Also whether the archive stays as it is, because it is the backup's own and has outlived its store."""
    mark = MarkCheck(archive.country, path)
    with archive.writing() as (connection, state):
        stays = bool(state.position) and not client.sismember(_UNFINISHED, _fingerprint(state))
        if not stays:
            connection.execute(cdrs.delete())
        for number, record in enumerate(file.read_records(path), 2):
            try:
                mark.see(record)
                if record[0] not in ("cdrs", "chain"):
                    staging.load(record)
                elif stays and record[0] == "chain":
                    _check_archive_goes_on(archive, state, record[1])
                elif record[0] == "chain":
                    state = archived.load_chain(connection, record[1])
                elif not stays:
                    archived.load_cdrs(connection, record[1])
                if number % 100 == 0:  # PostgreSQL ends a transaction that stays idle
                    connection.execute(sa.select(1))
            except (ValueError, LookupError, TypeError, AttributeError):
                raise OperatorError(f"{path} is damaged in line {number}; nothing was restored") from None
        for record in mark.missing():
            staging.load(record)
        _check_store_is_empty(client)
        if not stays:
            client.sadd(_UNFINISHED, _fingerprint(state))
    return state, stays


def _waits_for_a_store(data_dir: Path) -> bool:
    """Such a switch writes nothing, and must go on taking emergency calls."""
    report = ask_local_node(data_dir)
    return report is not None and report.has_lost_its_store


def _check_formats(path: Path, header: Header, archive: Archive) -> None:
    for what, found, known in (
        ("store format", header.store_format, keys.FORMAT_VERSION),
        ("archive schema", header.archive_schema, archive.schema_version()),
    ):
        if str(found).zfill(9) > str(known).zfill(9):
            raise OperatorError(
                f"{path} has {what} {found}, and this version reads {known}: upgrade softswitch"
            )


def _check_store_is_empty(client: Any) -> list[str]:
    """Returns the keys that a switch or a command leaves by merely having run."""
    found = scope.lasting_keys(client)
    for key in found:
        idle = key in (archive_progress.ANCHOR, keys.IDENTITY, keys.COUNTRY) or scope.kind_of(key) == "uptime"
        if not idle and not (client.type(key) == "stream" and not client.xlen(key)):
            raise OperatorError(f"restore needs an empty installation, and the store has {key}")
    return found


def _check_archive_goes_on(archive: Archive, state: Chain, backed_up: dict[str, Any]) -> None:
    if backed_up["identity"] != state.identity or backed_up["position"] > state.position:
        raise OperatorError(
            f"restore needs an empty installation, and the archive at {archive.place} has CDRs "
            "that do not follow on from the backup's"
        )


def _fingerprint(state: Chain) -> str:
    return f"{state.identity}:{state.hash.hex()}"
