"""Bringing a store that is behind its archive up to it, so that no call is charged twice or not at all."""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import closing, suppress
from datetime import UTC, datetime, timedelta
from decimal import Decimal
from itertools import chain, islice
from typing import Any

import sqlalchemy as sa

from switch.calls.charging.attempt import Attempt
from switch.clock import to_datetime, to_wall
from switch.office.archive import cross_checks, schema
from switch.office.archive.database import Archive
from switch.office.archive.history import History
from switch.office.archive.schema import cdrs
from switch.store import keys
from switch.store.cdr import archive_progress
from switch.store.cdr.months import add_months, parse_month
from switch.store.cdr.record import load_charge
from switch.store.link.scripts import SOURCES

_PAGE = 1000
_REPLAYED = timedelta(minutes=5)  # a node sends the writes of its last minute again
_MOST_REPLAYED = 1_000_000


def anchor_archive(client: Any, archive: Archive) -> None:
    """Raises OperatorError if the store feeds another archive."""
    state = archive.chain()
    archive_progress.adopt(
        client, archive_progress.Anchor(state.identity, state.position, state.hash, state.expired_position)
    )
    anchor = archive_progress.read_anchor(client)
    archive.check_identity(state, anchor)
    if anchor and anchor.expired < state.expired_position:
        archive_progress.allow_expiry(client, state.expired_position)
    cross_checks.advance_anchor(archive, client)
    for page in _last_settled(archive):
        client.sadd(f"{keys.PREFIX}settled:earlier", *page)
    _discard_ended_attempts(client, archive)


def archived_months(archive: Archive) -> list[str]:
    """Newest first."""
    months = set()
    for (month,) in archive.rows(sa.select(sa.func.substr(cdrs.c.started_at, 1, 7)).distinct()):
        with suppress(ValueError):
            months |= {parse_month(month), add_months(month, 1)}  # times are in UTC, and months are not
    return sorted(months, reverse=True)


def top_up_totals(client: Any, archive: Archive, month: str) -> None:
    """Only ever upwards, and by no more than is certain while calls go on."""
    # In the store's units.
    sums = {name: defaultdict[str, Decimal](Decimal) for name in ("spend", "allowance")}
    with closing(History(archive, client)) as history:
        stored = {name: dict(client.hscan_iter(_total(name, month), count=_PAGE)) for name in sums}
        for cdr in history.of_month(month, skip_damaged=True):
            with suppress(KeyError, ValueError, ArithmeticError):  # for the audit to find
                sums["spend"][cdr["line"]] += load_charge(cdr["charge"]) * 100
                sums["allowance"][cdr["line"]] += int(cdr["allowance_seconds"])
    for name, by_line in sums.items():
        differences = ((line, total - Decimal(stored[name].get(line, 0))) for line, total in by_line.items())
        lacking = ((line, f"{amount:f}") for line, amount in differences if amount > 0)
        while page := list(islice(lacking, _PAGE)):
            client.eval(SOURCES["top_up"], 0, name, month, *chain(*page))


def _discard_ended_attempts(client: Any, archive: Archive) -> None:
    """Calls that were up when this store was lost, and have been charged in the one that stood in for it."""
    now = to_wall(datetime.now(UTC))
    for node in client.zrange(keys.NODES, 0, -1):
        live = client.sscan_iter(f"{keys.PREFIX}owned:{node}", count=_PAGE)
        while page := list(islice(live, _PAGE)):
            for (identifier,) in archive.rows(sa.select(cdrs.c.id).where(cdrs.c.id.in_(page))):
                if record := client.hget(f"{keys.PREFIX}attempt:{identifier}", "record"):
                    attempt = Attempt.load(record)
                    month = archive.country.month_of(to_datetime(attempt.answered_at or now))
                    client.eval(SOURCES["discard"], 0, node, identifier, now, month, attempt.line)


def _total(name: str, month: str) -> str:
    return f"{keys.PREFIX}{name}:{month}"


def _last_settled(archive: Archive) -> Iterator[list[str]]:
    head, newest = archive.chain().position, None
    for last in range(head, max(0, head - _MOST_REPLAYED), -_PAGE):
        query = sa.select(cdrs.c.id, cdrs.c.record).where(cdrs.c.position.between(last - _PAGE + 1, last))
        if not (rows := archive.rows(query.order_by(cdrs.c.position))):
            return
        yield [row.id for row in rows]
        with suppress(KeyError, ValueError, TypeError):
            first, final = (
                datetime.fromisoformat(schema.decode(rows[i].record)["ended_at"]) for i in (0, -1)
            )
            newest = newest or final
            if newest - first > _REPLAYED:
                return
