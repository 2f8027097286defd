"""The quote that a CDR was priced with, worked out again from the tariffs."""

from datetime import datetime
from decimal import Decimal

from dialplan.destinations import CallClass, Destination
from rating.quote import Quote
from rating.tariffs import NoPriceError, Tariffs
from switch.store.cdr.record import Cdr

_NEVER_PRICED = ("feature_code", "service")
_CLASSES = {each.value: each for each in CallClass}


def quote_of(cdr: Cdr, tariffs: Tariffs) -> Quote | None:
    """None when nobody pays. Raises NoPriceError."""
    call_class = cdr["class"]
    if not cdr["answered_at"] or call_class in _NEVER_PRICED:
        return None
    answered_at = datetime.fromisoformat(cdr["answered_at"])
    if cdr["direction"] == "incoming":
        if call_class != CallClass.GREEN:
            return None
        return tariffs.hosted_green_quote(cdr["plan"], Decimal(cdr["unit_price"]), answered_at)
    if call_class not in _CLASSES:
        raise NoPriceError(f"no price for the class {call_class!a}")
    destination = Destination(cdr["callee"], _CLASSES[call_class], "", cdr["network"])
    try:
        return tariffs.quote(cdr["plan"], destination, answered_at)
    except NoPriceError:
        # As on a live call: a price that was withdrawn while it rang still holds.
        return tariffs.quote(cdr["plan"], destination, datetime.fromisoformat(cdr["started_at"]))
