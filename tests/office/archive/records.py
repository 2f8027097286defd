"""CDRs priced by the real tariffs, for tests that need more of them, or older ones, than calls could make."""

from datetime import UTC, datetime
from decimal import Decimal
from random import Random

from dialplan.destinations import Dialplan
from switch.clock import to_wall
from switch.store import keys
from switch.store.cdr.months import month_of
from switch.store.cdr.record import FIELDS, timestamp
from switch.store.ledger.amounts import dump_amount, load_amount
from tests.rig.countries import HUNGARY
from tests.rig.exchange import shipped_tariffs

ANNA, BELA, MOBILE = "+3617070001", "+3617070002", "+36301234567"
_rng = Random(1)
_DIALPLAN = Dialplan(
    HUNGARY.numbering, "digi", ("+3650",), has_line=lambda number, at: number.startswith("+361707")
)


def record(
    line=ANNA,
    to=MOBILE,
    at="2024-11-05T09:00:00",
    seconds=60,
    plan="digitel-250",
    *,
    allowance_left=0,
    tariffs=None,
    destination=None,
    **fields,
):
    """`at` is the answer, in UTC. With no seconds, the call was not answered."""
    answered = datetime.fromisoformat(at).replace(tzinfo=UTC)
    destination = destination or _DIALPLAN.resolve(to, line, answered)
    quote = (tariffs or shipped_tariffs()).quote(plan, destination, answered)
    charge, wall, identifier = (
        quote.charge(seconds, allowance_left),
        to_wall(answered),
        _rng.randbytes(16).hex(),
    )
    values = {
        "id": identifier, "call": identifier, "line": line, "direction": "outgoing", "caller": line,
        "dialled": to, "callee": destination.number, "class": destination.call_class,
        "started_at": timestamp(wall - 5000), "answered_at": timestamp(wall) if seconds else "",
        "ended_at": timestamp(wall + seconds * 1000), "duration_seconds": seconds,
        "billed_seconds": charge.billed_seconds, "plan": plan, "edition": quote.edition,
        "charge": charge.gross, "net": charge.net, "vat": charge.vat, "status": 200 if seconds else 486,
        "end_reason": "caller", "schema": 1, "network": destination.network, "carrier": "transit",
        "band": quote.band, "unit_price": f"{quote.unit_price:f}", "withheld": "false", "setup_ms": 80,
        "allowance_seconds": charge.allowance_seconds, "q850": 16, "reason": "Normal call clearing",
        "sip_call_id_in": f"{_rng.randbytes(8).hex()}@192.0.2.7", "sip_call_id_out": _rng.randbytes(16).hex(),
    }  # fmt: skip
    return dict.fromkeys(FIELDS, "") | {name: str(value) for name, value in (values | fields).items()}


def settle(client, *cdrs):
    """Each record with its totals, at once, as a call leaves them."""
    transaction = client.pipeline()
    for cdr in cdrs:
        transaction.xadd(keys.CDR_STREAM, cdr)
        totals = {"spend": int(Decimal(cdr["charge"]) * 100), "allowance": int(cdr["allowance_seconds"])}
        for total, amount in totals.items():
            if amount:
                transaction.hincrby(f"{keys.PREFIX}{total}:{month_of(HUNGARY, cdr)}", cdr["line"], amount)
    transaction.execute()
    return list(cdrs)


def settle_in(country, client, *cdrs):
    """As `settle`, for charges of any decimals."""
    for cdr in cdrs:
        key = f"{keys.PREFIX}spend:{month_of(country, cdr)}"
        total = load_amount(client.hget(key, cdr["line"]) or "0") + Decimal(cdr["charge"])
        client.pipeline().xadd(keys.CDR_STREAM, cdr).hset(key, cdr["line"], dump_amount(total)).execute()


def records(count, **options):
    return [record(**options) for _ in range(count)]
