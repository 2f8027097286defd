"""Checking that the archive holds what was written to it: by its chain, its anchor and the stream."""

from collections.abc import Iterator
from itertools import islice
from typing import Any

import sqlalchemy as sa

from switch.office.archive import schema
from switch.office.archive.database import Archive
from switch.office.archive.findings import Fault, Report
from switch.office.archive.schema import cdrs
from switch.store import keys
from switch.store.cdr import archive_progress
from switch.store.cdr.months import month_of
from switch.store.cdr.record import Cdr

_PAGE = 2000


def verify_chain(archive: Archive, client: Any, report: Report) -> set[str]:
    """Returns the months that the records belong to."""
    # The store learns of a record after its commit, and of an expiry before. Hence the order of these reads.
    anchor = archive_progress.read_anchor(client)
    state = archive.chain()
    archive.check_identity(state, anchor)
    if (later := archive_progress.read_anchor(client)) and state.expired_position > later.expired:
        report.add(
            Fault.MISSING, _span(later.expired + 1, state.expired_position), "removed, and not by retention"
        )
    ends = [(state.position, state.hash), *([(anchor.position, anchor.hash)] if anchor else [])]
    report.head_position, report.head_hash = state.position, state.hash.hex()

    def note_gap(first: int, last: int) -> None:
        first = max(first, archive.chain().expired_position + 1)  # retention may be at work
        if first <= last:
            report.add(Fault.MISSING, _span(first, last), "not in the archive")

    months = set()
    position, digest = state.expired_position, state.expired_hash
    for row in _rows(archive, state.position):
        report.archived += 1
        subject = f"record {row[0]} ({row[2]})"
        cdr = _readable(row[-1])
        if row[0] <= state.expired_position:
            report.add(Fault.CHANGED, subject, "it lies before the start of the chain")
            continue
        if row[0] > position + 1:
            note_gap(position + 1, row[0] - 1)
        if cdr is None or (row[0] == position + 1 and row[1] != schema.link(digest, row[-1])):
            report.add(Fault.CHANGED, subject, "its hash does not follow from its text and the record before")
        elif row[2:-1] != schema.search_columns(cdr, row[0]):
            report.add(Fault.CHANGED, subject, "its search columns differ from its text")
        elif any(row[0] == end and row[1] != expected for end, expected in ends):
            report.add(Fault.CHANGED, subject, "the chain up to here has been rewritten")
        if cdr:
            months.add(month_of(archive.country, cdr))
        # From the stored hash, so that one changed record is one finding.
        position, digest = row[0], row[1] if isinstance(row[1], bytes) else b""
    note_gap(position + 1, max(ends)[0])

    head = sa.select(schema.chain.c.position).scalar_subquery()
    for row in archive.rows(sa.select(cdrs.c.position, cdrs.c.id).where(cdrs.c.position > head)):
        report.add(Fault.CHANGED, f"record {row.position} ({row.id})", "it lies after the end of the chain")
    repeated = sa.select(cdrs.c.id, sa.func.count()).group_by(cdrs.c.id).having(sa.func.count() > 1)
    for identifier, count in archive.rows(repeated):
        report.add(Fault.DOUBLED, f"CDR {identifier}", f"archived {count} times")
    return months


def compare_with_stream(archive: Archive, client: Any, report: Report) -> None:
    """What is acknowledged and not yet trimmed is a second copy of the newest records."""
    entries = _acknowledged(client)
    while page := list(islice(entries, _PAGE)):
        identifiers = [schema.identifier(cdr) for cdr in page]
        query = sa.select(cdrs.c.id, cdrs.c.record).where(cdrs.c.id.in_(identifiers))
        records = {row.id: row.record for row in archive.rows(query)}
        kept_from = archive.chain().kept_from
        for identifier, cdr in zip(identifiers, page, strict=True):
            subject = f"CDR {identifier}"
            if identifier not in records:
                if month_of(archive.country, cdr) >= kept_from:
                    report.add(Fault.MISSING, subject, "acknowledged on the stream, and not archived")
            elif _readable(records[identifier]) != cdr:
                report.add(Fault.CHANGED, subject, "the archive and the stream differ")


def _acknowledged(client: Any) -> Iterator[Cdr]:
    unfinished = archive_progress.archive_group(client).unfinished_from()
    if unfinished in ("-", "(0-0"):
        return
    start, end = "-", unfinished[1:] if unfinished.startswith("(") else "(" + unfinished
    while page := client.xrange(keys.CDR_STREAM, start, end, count=_PAGE):
        yield from (cdr for _, cdr in page)
        start = "(" + page[-1][0]


def _rows(archive: Archive, last: int) -> Iterator[Any]:
    query = sa.select(cdrs).where(cdrs.c.position <= last).order_by(cdrs.c.position).limit(_PAGE)
    page = archive.rows(query)
    while page:
        yield from page
        page = archive.rows(query.where(cdrs.c.position > page[-1].position))


def _readable(record: str) -> Cdr | None:
    try:
        return schema.decode(record) if isinstance(record, str) else None
    except ValueError:
        return None


def _span(first: int, last: int) -> str:
    return f"record {first}" if first == last else f"records {first} to {last}"
