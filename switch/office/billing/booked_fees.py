"""One-off fees that have been booked to lines, for their statements."""

import json
from datetime import datetime
from decimal import Decimal
from typing import Any, NamedTuple

from rating.calendar import billing_month
from rating.editions import Fee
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
    vat_percent: int
    at: str


def book_fee(client: Any, line: str, fee: Fee, at: datetime, reference: str) -> tuple[BookedFee, bool]:
    """The booking, and whether it is new: a reference that has been used books nothing more."""
    month = billing_month(at)
    stored = json.dumps(
        [line, fee.name, fee.title, f"{fee.amount:.2f}", fee.vat_percent, timestamp(to_wall(at))]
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
    line, name, title, amount, vat_percent, at = json.loads(stored)
    return BookedFee(reference, line, name, title, Decimal(amount), vat_percent, at)
