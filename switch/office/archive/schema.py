"""The archive's tables as the newest migration leaves them, and how a CDR becomes a row."""

import json
from hashlib import sha256
from typing import NamedTuple
from zlib import crc32

import msgspec
from sqlalchemy import BigInteger, Column, Index, Integer, LargeBinary, MetaData, Table, Text, text

from switch.store.cdr.record import Cdr

BLOCK = 16384
_LONGEST_KEY = 100
# Only an INTEGER key is SQLite's own row number, and only the C collation sorts as Python does.
_POSITION = BigInteger().with_variant(Integer(), "sqlite")
_KEY = Text().with_variant(Text(collation="C"), "postgresql")

metadata = MetaData()

cdrs = Table(
    "cdrs",
    metadata,
    Column("position", _POSITION, primary_key=True, autoincrement=False),
    Column("hash", LargeBinary, nullable=False),
    Column("id", _KEY, nullable=False),
    Column("started_at", _KEY, nullable=False),
    Column("line", _KEY, nullable=False),
    Column("call_class", _KEY, nullable=False),
    Column("direction", _KEY, nullable=False),
    Column("answered", Integer, nullable=False),
    Column("caller", _KEY),
    Column("callee", _KEY),
    Column("call", _KEY),
    Column("sip_in", BigInteger),
    Column("sip_out", BigInteger),
    Column("record", Text, nullable=False),
    Index("cdrs_id", "id", unique=True),
    Index("cdrs_started_at", "started_at"),
    Index("cdrs_line", "line", "started_at"),
    Index("cdrs_call_class", "call_class", "started_at"),
)
_SPARSE_INDEXES = ("caller", "started_at"), ("callee", "started_at"), ("call",), ("sip_in",), ("sip_out",)
for _name, *_rest in _SPARSE_INDEXES:
    _filled = text(f'"{_name}" IS NOT NULL')
    cdrs.append_constraint(
        Index(f"cdrs_{_name}", _name, *_rest, sqlite_where=_filled, postgresql_where=_filled)
    )

# One row. Whoever has updated it is the only writer until the commit.
chain = Table(
    "chain",
    metadata,
    Column("identity", Text, primary_key=True),
    Column("position", BigInteger, nullable=False),
    Column("hash", LargeBinary, nullable=False),
    Column("expired_position", BigInteger, nullable=False),
    Column("expired_hash", LargeBinary, nullable=False),
    Column("kept_from", Text, nullable=False),
)


class Chain(NamedTuple):
    identity: str
    position: int
    hash: bytes
    # The last record that has expired, from which the rest is verified.
    expired_position: int
    expired_hash: bytes
    kept_from: str  # the first month that is still whole; empty until something expires


encode = json.JSONEncoder(separators=(",", ":"), check_circular=False).encode
# Quicker than json.loads, and it checks that every value is text.
_decode = msgspec.json.Decoder(Cdr).decode


def decode(record: str) -> Cdr:
    """Raises ValueError for what is not a CDR's JSON."""
    try:
        return _decode(record)
    except (msgspec.DecodeError, TypeError) as error:
        raise ValueError(str(error)) from None


def link(previous: bytes, record: str) -> bytes:
    return sha256(previous + record.encode()).digest()


def key(value: str) -> str:
    """What an index holds for a field. PostgreSQL would refuse a whole batch for one NUL or long value."""
    if len(value) <= _LONGEST_KEY and value.isascii() and value.isprintable():
        return value
    return sha256(value.encode()).hexdigest()


def identifier(cdr: Cdr) -> str:
    return key(cdr.get("id") or sha256(encode(cdr).encode()).hexdigest())


def call_id_key(sip_call_id: str, position: int) -> int | None:
    """A checksum keeps the index small; a search checks what it finds against the record.

    With the record's block in front, a batch touches a few pages of the index and not one for each record.
    A search pays for that with one look in each block.
    """
    return position // BLOCK << 32 | crc32(sip_call_id.encode()) if sip_call_id else None


def search_columns(cdr: Cdr, position: int) -> tuple[str | int | None, ...]:
    """From `id` to `sip_out`. What another column says already is NULL, which costs no index entry."""
    get = cdr.get
    own_id, line = identifier(cdr), get("line", "")
    caller, callee, call = get("caller"), get("callee"), get("call")
    return (
        own_id,
        key(get("started_at", "")),
        key(line),
        key(get("class", "")),
        key(get("direction", "")),
        1 if get("answered_at") else 0,
        key(caller) if caller and caller != line else None,
        key(callee) if callee and callee != line else None,
        key(call) if call and call != own_id else None,
        call_id_key(get("sip_call_id_in", ""), position),
        call_id_key(get("sip_call_id_out", ""), position),
    )
