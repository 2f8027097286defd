"""Giving a subscriber another number (D 5.1)."""

import secrets
from calendar import monthrange
from dataclasses import replace
from datetime import UTC, datetime, time
from decimal import Decimal
from functools import partial
from typing import Any, NamedTuple

from countries.country import Country
from countries.currency import plain
from dialplan.number_patterns import pattern_of
from dialplan.porting import PortedNumbers, spans
from dialplan.range_ends import why_no_range
from rating.editions import Fee
from rating.tariffs import NoPriceError, Tariffs
from switch.clock import to_datetime, to_wall
from switch.config.excess import too_long
from switch.config.model import Config
from switch.errors import OperatorError
from switch.files import limits
from switch.files.reader import Row
from switch.lines.credentials import with_password
from switch.lines.line import Line, Listing
from switch.lines.numbers import ChangedNumber, HostedGreen
from switch.office.billing.booked_fees import BookedFee, book_fee
from switch.office.porting.shards import read_shards
from switch.office.porting.stored_orders import PORT_ORDERS, orders_of
from switch.office.provisioning.line_checks import check_lines
from switch.office.provisioning.line_rows import is_nomadic, line_number
from switch.office.provisioning.lines import stage
from switch.office.provisioning.lookup import stored_line, typed_number
from switch.office.provisioning.passwords import WEAK, is_weak
from switch.store import codec, keys
from switch.store.link.scripts import SOURCES
from switch.store.tables import editing
from switch.store.tables.replica import remote_directory

_HELD_MONTHS = 6
_EVENTUALLY = datetime(3000, 1, 1, tzinfo=UTC)


class NumberChange(NamedTuple):
    old: str
    new: str
    username: str
    password: str | None  # only one that was made here
    announced: bool
    held_until: datetime
    fees: list[BookedFee]
    warnings: list[str]

    def as_record(self) -> dict[str, Any]:
        fees = {fee.name: f"{plain(fee.amount):f}" for fee in self.fees}
        return self._asdict() | {"held_until": self.held_until.isoformat(timespec="seconds"), "fees": fees}


def change_number(
    client: Any,
    config: Config,
    tariffs: Tariffs,
    old_number: str,
    new_number: str,
    now: datetime,
    *,
    password: str | None = None,
    announce: bool | None = None,
    free: bool = False,
) -> NumberChange:
    """A trunk's block moves to one of the same size. Unless told, only a secret number is not announced."""
    country = config.country
    number = typed_number(new_number, partial(line_number, country))
    line = stored_line(client, country, old_number)
    if password is not None and not password.strip():
        raise OperatorError("the password is empty; leave it out to have one made")
    if password and len(password) > (longest := limits.LINES.length_of("password")):
        raise OperatorError(f"password: {too_long(longest)}")
    made = secrets.token_urlsafe(12) if password is None and line.secrets else None
    names = [] if free else ["number_change", *_pattern_fees(country, number)]
    fees = [_fee(tariffs, name, now, ", or give --free to book no fee") for name in names]
    until = _end_of_hold(country.local(now))

    def plan(reader: Any, changes: editing.Changes) -> bool:
        old = stored_line(reader, country, line.number)
        _check_old(reader, country, old, now)
        new = _successor(old, number, password or made, config.sip.domain, now)
        _check_new(reader, config, old, new, now)
        lines = {old.number: _ended(country, old, new, now), new.number: new}
        check_lines(reader, config, lines, {each: _Refusal(each, 0, {}) for each in lines}, now)
        stage(reader, changes, lines, {old.number: old})
        announced = old.listing is not Listing.SECRET if announce is None else announce
        _stage_numbers(reader, changes, old, new, to_wall(until), announced)
        for table in (keys.SETTINGS, keys.MAILBOXES):
            changes.put(table, new.number, reader.hget(table, old.number))
            changes.put(table, old.number, None)
        changes.put(keys.BINDINGS, old.number, None)
        month = country.month_of(now)
        changes.commands.append(("EVAL", SOURCES["carry"], "0", month, old.number, new.number))
        return announced

    watched = [keys.LINES, keys.NUMBERS, keys.SETTINGS, keys.MAILBOXES, PORT_ORDERS, *_call_keys(line)]
    announced = editing.update(client, watched, plan)
    booked = [
        book_fee(client, country, number, fee, now, f"{fee.name}:{line.number}:{number}")[0] for fee in fees
    ]
    warnings = [f"{number}: {WEAK}"] if password and is_weak(password, number) else []
    return NumberChange(line.number, number, number[1:], made, announced, until, booked, warnings)


def describe_number(client: Any, tariffs: Tariffs, text: str, now: datetime) -> dict[str, Any]:
    """Its pattern and the fee for that, and whether a subscriber could be given it."""
    country, patterns = tariffs.country, tariffs.country.contract.number_patterns
    number, wall = typed_number(text, partial(line_number, country)), to_wall(now)
    directory = remote_directory(client)
    held, port = directory.entry_of(number, wall), directory.ported.lookup(number, now)
    line = directory.line_of(number, wall)
    fees = [_fee(tariffs, name, now).amount for name in _pattern_fees(country, number)]
    record: dict[str, Any] = {
        "number": number,
        "pattern": pattern_of(number, patterns),
        "fee": f"{plain(sum(fees, Decimal(0))):f}",
        "line": line and line.number,
        "held_until": _local(country, held.until) if isinstance(held, ChangedNumber) else None,
        "ported_to": port and port.network,
    }
    if not patterns:
        record["warnings"] = [
            f"there is no rule for memorable numbers in {country.name}, so none costs extra; "
            "contract.number_patterns in a profile gives one"
        ]
    return record


def held_numbers(client: Any, country: Country, now: datetime) -> list[dict[str, Any]]:
    entries = sorted(editing.read_all(client, keys.NUMBERS).items())
    return [
        {
            "number": number,
            "new": entry.new,
            "announced": entry.announced,
            "held_until": _local(country, entry.until),
        }
        for number, text in entries
        if isinstance(entry := codec.load_number(text), ChangedNumber) and entry.until > to_wall(now)
    ]


class _Refusal(Row):
    """The checks between lines name a row of a file, and here there is none."""

    def error(self, column: str, cause: str) -> OperatorError:
        return OperatorError(f"{self.file}: {cause}")


def _fee(tariffs: Tariffs, name: str, now: datetime, otherwise: str = "") -> Fee:
    try:
        return tariffs.fee(name, now)
    except NoPriceError as error:
        raise OperatorError(f"{error}; add it to the tariff's fees.csv{otherwise}") from None


def _pattern_fees(country: Country, number: str) -> list[str]:
    pattern = pattern_of(number, country.contract.number_patterns)
    return [f"number_{pattern}"] if pattern else []


def _end_of_hold(local: datetime) -> datetime:
    year, month = divmod(local.year * 12 + local.month - 1 + _HELD_MONTHS, 12)
    return local.replace(year=year, month=month + 1, day=min(local.day, monthrange(year, month + 1)[1]))


def _local(country: Country, wall: int) -> str:
    return country.local(to_datetime(wall)).isoformat(timespec="seconds")


def _call_keys(line: Line) -> list[str]:
    return [f"{keys.PREFIX}{kind}:{line.number}" for kind in ("channels", "forwards")]


def _check_old(reader: Any, country: Country, old: Line, now: datetime) -> None:
    if not old.in_service(to_wall(now)):
        raise OperatorError(f"the line {old.number} is not in service")
    if any(order.is_open(now) for order in orders_of(reader, old.number)):
        raise OperatorError(f"{old.number} has a porting order; withdraw that first")
    if reader.exists(*_call_keys(old)):
        raise OperatorError(f"{old.number} is in a call, whose charge is not yet known; try again after it")
    callback = reader.hget(keys.CALLBACKS, old.number)
    if callback and (until := codec.load_callback(callback).until) > to_wall(now):
        raise OperatorError(
            f"the emergency service may call {old.number} back until {_local(country, until)}"
        )


def _check_new(reader: Any, config: Config, old: Line, new: Line, now: datetime) -> None:
    if reader.hexists(keys.LINES, new.number):
        raise OperatorError(f"{new.number} is or was another line, whose statements need it")
    if is_nomadic(config.country, old.number) != is_nomadic(config.country, new.number):
        raise OperatorError("a nomadic number changes only to a nomadic one, and the other way round")
    if why_no_range(config.country.numbering, new.number, new.last_number):
        raise OperatorError(f"a block of this size from {new.number} would run out of its area")
    ported = PortedNumbers()
    shards = read_shards(reader, [name for name, _, _ in spans(new.number, new.last_number)])
    ported.update(dict(shards), whole=True)
    for number in _numbers_of(new):
        for port in (ported.lookup(number, now), ported.lookup(number, _EVENTUALLY)):
            if port and port.network != config.network.name:
                raise OperatorError(f"{number} is ported to {port.network}")


def _numbers_of(line: Line) -> list[str]:
    return [f"+{each}" for each in range(int(line.number), int(line.last_number) + 1)]


def _successor(old: Line, number: str, password: str | None, realm: str, now: datetime) -> Line:
    new = replace(
        old,
        number=number,
        range_end=old.range_end and f"+{int(number) + int(old.range_end) - int(old.number)}",
        starts_at=to_wall(now),
        subscription=old.subscription or number,  # so that both numbers are on one statement
    )
    return with_password(new, realm, password) if password else new


def _ended(country: Country, old: Line, new: Line, now: datetime) -> Line:
    # A statement charges for every day that a line has touched, and today is the new line's.
    midnight = to_wall(datetime.combine(country.local(now).date(), time.min, country.zone))
    ends_at = max(midnight, old.starts_at or 0)
    return replace(old, ends_at=ends_at, source=None, subscription=new.subscription)


def _stage_numbers(
    reader: Any, changes: editing.Changes, old: Line, new: Line, until: int, announced: bool
) -> None:
    moved = dict(zip(_numbers_of(old), _numbers_of(new), strict=True))
    entries: dict[str, HostedGreen | ChangedNumber] = {}
    for number, text in editing.read_all(reader, keys.NUMBERS).items():
        entry = codec.load_number(text)
        if isinstance(entry, HostedGreen) and entry.line in moved:
            entries[number] = entry._replace(line=moved[entry.line])
        elif isinstance(entry, ChangedNumber) and entry.new in moved:
            # A still older number must not give away what this one keeps quiet.
            entries[number] = ChangedNumber(moved[entry.new], entry.until, entry.announced and announced)
    entries |= {number: ChangedNumber(successor, until, announced) for number, successor in moved.items()}
    for number, entry in entries.items():
        changes.put(keys.NUMBERS, number, codec.dump_number(entry))
