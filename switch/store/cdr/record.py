"""The CDR. Fields may be added, but none is ever renamed, retyped or removed: see docs/reference/cdr.md."""

from collections.abc import Mapping
from decimal import Decimal
from functools import lru_cache
from typing import Any

from countries.currency import CHARGE_DECIMALS
from switch.clock import to_datetime

SCHEMA_VERSION = 1

FIELDS = (
    "id", "line", "direction", "caller", "dialled", "callee", "class",
    "started_at", "answered_at", "ended_at", "duration_seconds", "billed_seconds",
    "plan", "edition", "charge", "status", "end_reason",
    "schema", "network", "carrier", "routing_number", "band", "unit_price", "net", "vat", "allowance_seconds",
    "withheld", "setup_ms", "q850", "reason", "call", "sip_call_id_in", "sip_call_id_out",
)  # fmt: skip
_INTEGERS = (
    "duration_seconds",
    "billed_seconds",
    "status",
    "schema",
    "allowance_seconds",
    "setup_ms",
    "q850",
)

# As on the stream: every value is text, and null is the empty string.
Cdr = dict[str, str]


def timestamp(wall: int) -> str:
    return f"{_whole_second(wall // 1000)}.{wall % 1000:03}Z"


@lru_cache(maxsize=64)
def _whole_second(second: int) -> str:
    return to_datetime(second * 1000).isoformat()[:19]


@lru_cache(maxsize=16384)
def load_charge(text: str) -> Decimal:
    """With the decimals that it was rounded to. Raises ValueError or ArithmeticError for a damaged one."""
    charge = Decimal(text)
    if not -CHARGE_DECIMALS <= int(charge.as_tuple().exponent) <= 0:
        raise ValueError("no charge is written so")
    return charge


def typed(cdr: Mapping[str, str]) -> dict[str, Any]:
    """With JSON's types. Money stays a decimal string."""
    record: dict[str, Any] = dict(cdr)
    record.update({name: int(cdr[name]) if cdr[name] else None for name in _INTEGERS})
    record.update(answered_at=cdr["answered_at"] or None, withheld=cdr["withheld"] == "true")
    return record
