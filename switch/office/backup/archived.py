"""The archive as records. The search columns are left out: they follow from a CDR's text."""

from collections.abc import Iterator
from typing import Any

import sqlalchemy as sa

from switch.office.archive import schema
from switch.office.archive.database import Archive, insert_rows
from switch.office.archive.schema import Chain, cdrs, chain
from switch.office.backup.file import Record

_PAGE = 1000


def cdr_records(archive: Archive, last: int) -> Iterator[Record]:
    columns = cdrs.c.position, cdrs.c.hash, cdrs.c.id, cdrs.c.record
    query = sa.select(*columns).where(cdrs.c.position <= last).order_by(cdrs.c.position).limit(_PAGE)
    after = 0
    while page := archive.rows(query.where(cdrs.c.position > after)):
        yield ["cdrs", [[position, digest.hex(), *rest] for position, digest, *rest in page]]
        after = page[-1].position


def chain_record(state: Chain) -> Record:
    return ["chain", state._asdict() | {"hash": state.hash.hex(), "expired_hash": state.expired_hash.hex()}]


def load_cdrs(connection: sa.Connection, page: list[Any]) -> None:
    rows = []
    for position, digest, identifier, record in page:
        try:
            cdr = schema.decode(record)
        except ValueError:
            cdr = {}  # kept as it is, for the audit to find
        _, *columns = schema.search_columns(cdr, position)
        rows.append((position, bytes.fromhex(digest), identifier, *columns, record))
    insert_rows(connection, rows)


def load_chain(connection: sa.Connection, fields: dict[str, Any]) -> Chain:
    fields.update((name, bytes.fromhex(fields[name])) for name in ("hash", "expired_hash"))
    state = Chain(**fields)
    connection.execute(chain.update().values(state._asdict()))
    # Retention may have removed some after they were copied.
    connection.execute(cdrs.delete().where(cdrs.c.position <= state.expired_position))
    return state
