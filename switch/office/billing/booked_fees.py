"""Booking one-off fees to lines, and reading them back for the statements."""

import difflib
import json
import secrets
from datetime import datetime
from decimal import Decimal
from typing import Any, NamedTuple

from countries.country import Country
from countries.currency import Percent, rounded
from rating.editions import Fee
from rating.statement import Heading, fee_decimals, json_percent
from rating.tariffs import NoPriceError, Tariffs
from switch.clock import to_wall
from switch.errors import OperatorError
from switch.store import keys
from switch.store.cdr.record import timestamp

# The month of each reference, because a repeat may come after the month has turned.
_MONTHS = keys.PREFIX + "fee_months"
_FEES = keys.PREFIX + "fees:"
_BOOK = """#!lua
local month = redis.call('HGET', KEYS[1], ARGV[1])
if month then return month end
redis.call('HSET', KEYS[2], ARGV[1], ARGV[3])
redis.call('HSET', KEYS[1], ARGV[1], ARGV[2])
return false
"""


class BookedFee(NamedTuple):
    """With the price of its day: a later tariff does not change it."""

    reference: str
    line: str
    name: str
    title: str
    amount: Decimal
    vat_percent: Percent
    at: str

    def as_record(self) -> dict[str, Any]:
        return self._asdict() | {"vat_percent": json_percent(self.vat_percent)}


def charge_fee(
    client: Any, tariffs: Tariffs, line: str, name: str, at: datetime, reference: str | None = None
) -> tuple[BookedFee, bool]:
    """The booking, and whether it is new. Without a reference, each call books another."""
    if not client.hexists(keys.LINES, line):
        raise OperatorError(f"there is no line {line}")
    if name in (Heading.TRUNK, Heading.TRUNK_CHANNELS):
        raise OperatorError(f"{name} is on every trunk's statement already")
    try:
        fee = tariffs.fee(name, at)
    except NoPriceError as error:
        near = difflib.get_close_matches(name, [each.name for each in tariffs.fees(at)])
        raise OperatorError(f"{error}; the nearest: {', '.join(near)}" if near else str(error)) from None
    return book_fee(client, tariffs.country, line, fee, at, reference or secrets.token_hex(8))


def book_fee(
    client: Any, country: Country, line: str, fee: Fee, at: datetime, reference: str
) -> tuple[BookedFee, bool]:
    """The booking, and whether it is new: a reference that has been used books nothing more."""
    month, amount = country.month_of(at), rounded(fee.amount, fee_decimals(country.currency))
    stored = json.dumps(
        [line, fee.name, fee.title, str(amount), json_percent(fee.vat_percent), timestamp(to_wall(at))]
    )
    earlier_month = client.eval(_BOOK, 2, _MONTHS, _FEES + month, reference, month, stored)
    if earlier_month is None:
        return _load(reference, stored), True
    earlier = _load(reference, client.hget(_FEES + earlier_month, reference))
    if (earlier.line, earlier.name) != (line, fee.name):
        raise OperatorError(
            f"the reference {reference!r} is already that of {earlier.name} for {earlier.line}"
        )
    return earlier, False


def fees_in(client: Any, month: str) -> list[BookedFee]:
    """Oldest first."""
    stored = dict(client.hscan_iter(_FEES + month, count=1000))
    return sorted((_load(*each) for each in stored.items()), key=lambda fee: (fee.at, fee.reference))


def _load(reference: str, stored: str) -> BookedFee:
    line, name, title, amount, vat_percent, at = json.loads(stored, parse_float=Decimal)
    return BookedFee(reference, line, name, title, Decimal(amount), vat_percent, at)
