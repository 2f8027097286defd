"""An attempt: one line's part in a call, which becomes one CDR. A forwarded call is a chain of them."""

import json
from enum import StrEnum
from typing import Any

from msgspec import Struct
from msgspec.structs import asdict

from countries.currency import CHARGE_DECIMALS
from dialplan.destinations import CallClass, Destination
from rating.quote import Quote
from switch.calls.causes import Cause
from switch.clock import SECOND
from switch.store import codec
from switch.store.cdr.record import SCHEMA_VERSION, Cdr, timestamp
from switch.store.ledger.calls import Outcome

FEATURE_CODE = "feature_code"
SERVICE = "service"
UNKNOWN = "unknown"  # the class of a dial string that is no number
_NOTHING = [f"{0:.{decimals}f}" for decimals in range(CHARGE_DECIMALS + 1)]


class Direction(StrEnum):
    OUTGOING = "outgoing"
    INCOMING = "incoming"
    FORWARDED = "forwarded"


class Attempt(Struct, gc=False):
    id: str
    call: str
    direction: str
    line: str
    plan: str
    caller: str
    withheld: bool
    dialled: str
    call_class: str
    destination: Destination | None
    max_seconds: int  # 0 for no cutoff
    started_at: int
    sip_call_id_in: str
    sip_call_id_out: str = ""
    callee_line: str = ""
    carrier: str = ""
    setup_ms: int | None = None
    answered_at: int | None = None
    green_price: str = ""  # if the line is the owner of the green number that was called
    quote: Quote | None = None  # None when nobody pays

    def dump(self) -> str:
        """Everything that another process needs to settle it. The price is quoted afresh."""
        values = asdict(self)
        del values["quote"]
        return codec.dump(values)

    @classmethod
    def load(cls, text: str) -> "Attempt":
        values: dict[str, Any] = json.loads(text)
        if stored := values["destination"]:
            values["destination"] = Destination(stored[0], CallClass(stored[1]), *stored[2:])
        return cls(**values)

    def outcome(self, cause: Cause, ended_at: int, talk_ms: int, decimals: int) -> Outcome:
        """`decimals` are those of a charge, for one that has no price."""
        units = self.quote.meter.units_started(-(-talk_ms // SECOND) * SECOND) if self.quote else 0
        return Outcome(self._to_cdr(cause, ended_at, talk_ms, _NOTHING[decimals]), units)

    def _to_cdr(self, cause: Cause, ended_at: int, talk_ms: int, nothing: str) -> Cdr:
        seconds = -(-talk_ms // SECOND)
        quote, destination = self.quote, self.destination
        charge = quote.charge(seconds) if quote else None
        return {
            "id": self.id,
            "line": self.line,
            "direction": self.direction,
            "caller": self.caller,
            "dialled": self.dialled,
            "callee": destination.number if destination else "",
            "class": self.call_class,
            "started_at": timestamp(self.started_at),
            "answered_at": "" if self.answered_at is None else timestamp(self.answered_at),
            "ended_at": timestamp(ended_at),
            "duration_seconds": str(seconds),
            "billed_seconds": str(charge.billed_seconds) if charge else "0",
            "plan": self.plan,
            "edition": quote.edition if quote else "",
            "charge": str(charge.gross) if charge else nothing,
            "status": str(cause.status) if self.answered_at is None else "200",
            "end_reason": cause.end_reason,
            "schema": str(SCHEMA_VERSION),
            "network": destination.network if destination else "",
            "carrier": self.carrier,
            "routing_number": destination.routing_number if destination else "",
            "band": quote.band if quote else "",
            "unit_price": f"{quote.unit_price:f}" if quote else "0.00",
            "net": str(charge.net) if charge else nothing,
            "vat": str(charge.vat) if charge else nothing,
            "allowance_seconds": str(charge.allowance_seconds) if charge else "0",
            "withheld": "true" if self.withheld else "false",
            "setup_ms": "" if self.setup_ms is None else str(self.setup_ms),
            "q850": str(cause.q850),
            "reason": cause.text,
            "call": self.call,
            "sip_call_id_in": self.sip_call_id_in,
            "sip_call_id_out": self.sip_call_id_out,
        }
