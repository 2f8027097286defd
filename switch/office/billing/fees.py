"""Charging a line a fee of the tariff, by its name."""

import difflib
import secrets
from datetime import datetime
from typing import Any

from rating.statement import Heading
from rating.tariffs import NoPriceError, Tariffs
from switch.errors import OperatorError
from switch.office.billing.booked_fees import BookedFee, book_fee
from switch.store import keys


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
    return book_fee(client, line, fee, at, reference or secrets.token_hex(8))
