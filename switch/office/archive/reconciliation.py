"""One month of CDRs, priced again and held against the store's live totals.

Calls may go on meanwhile. A total is read before the CDRs and again after them, and their sum must lie
between the two: for a line with no call ending in that moment, it must be equal.
"""

from collections import Counter, defaultdict
from contextlib import closing
from dataclasses import replace
from datetime import datetime
from decimal import Decimal
from typing import Any

from countries.currency import plain
from rating.quote import Charge
from rating.statement import NOTHING, written_decimals
from rating.tariffs import NoPriceError, Tariffs
from switch.office.archive.database import Archive
from switch.office.archive.findings import Fault, Report
from switch.office.archive.history import History
from switch.office.archive.pricing import quote_of
from switch.store import keys
from switch.store.cdr.record import Cdr, load_charge
from switch.store.ledger.amounts import load_amount

_CHUNK = 1000
_FREE = Charge(0, NOTHING, NOTHING, NOTHING, 0)


def months_with_totals(client: Any) -> set[str]:
    patterns = (f"{keys.PREFIX}{total}:????-??" for total in ("spend", "allowance"))
    return {key[-7:] for pattern in patterns for key in client.scan_iter(pattern, count=_CHUNK)}


def reconcile(archive: Archive, client: Any, tariffs: Tariffs, month: str, report: Report) -> None:
    least_spent, least_used = _spending(client, month), _settled_allowances(client, month)
    with closing(History(archive, client)) as history:
        most_spent, most_used = _spending(client, month), _allowances(client, month)
        spent, used = _reprice(history, tariffs, month, report)
    if month < archive.chain().kept_from:
        return
    report.months.append(month)
    for line in sorted({*spent, *least_spent}):
        if not least_spent[line] <= spent[line] <= most_spent[line]:
            charged = tariffs.country.currency.text(plain(spent[line]))
            detail = f"the CDRs charge {charged}, and the store has {plain(most_spent[line])}"
            report.add(Fault.TOTAL, f"{line} in {month}", detail)
    for line in sorted({*used, *least_used}):
        if not least_used[line] <= used[line] <= most_used[line]:
            detail = f"the CDRs use {used[line]} included seconds, and the store has {most_used[line]}"
            report.add(Fault.TOTAL, f"{line} in {month}", detail)


def _reprice(
    history: History, tariffs: Tariffs, month: str, report: Report
) -> tuple[defaultdict[str, Decimal], Counter[str]]:
    """Returns each line's charges and included seconds, as the records state them."""
    spent, used, included = defaultdict[str, Decimal](Decimal), Counter[str](), Counter[str]()
    for cdr in history.of_month(month, skip_damaged=True):
        report.repriced += 1
        try:
            line, allowance = cdr["line"], int(cdr["allowance_seconds"])
            spent[line] += load_charge(cdr["charge"])
            if allowance:
                used[line] += allowance
                terms = tariffs.terms(cdr["plan"], datetime.fromisoformat(cdr["answered_at"]))
                included[line] = max(included[line], terms.included_minutes * 60 if terms else 0)
            fault = _price_fault(cdr, allowance, tariffs)
        except NoPriceError as error:
            fault = str(error)
        except (KeyError, ValueError, TypeError, ArithmeticError):
            fault = "a field that prices it is missing or unreadable"
        if fault:
            report.add(Fault.PRICE, f"CDR {cdr.get('id')}", fault)
    for line, seconds in used.items():
        if seconds > included[line]:
            detail = f"{seconds} included seconds were used, and the plan has {included[line]}"
            report.add(Fault.ALLOWANCE, f"{line} in {month}", detail)
    return spent, used


def _price_fault(cdr: Cdr, allowance: int, tariffs: Tariffs) -> str:
    quote = quote_of(cdr, tariffs)
    # rating.charge_decimals may have changed since.
    if quote and quote.decimals != (decimals := written_decimals(load_charge(cdr["charge"]))):
        quote = replace(quote, decimals=decimals)
    due = quote.charge(int(cdr["duration_seconds"]), allowance) if quote else _FREE
    figures = {
        "charge": due.gross,
        "net": due.net,
        "vat": due.vat,
        "allowance_seconds": due.allowance_seconds,
    }
    if due.gross or due.allowance_seconds:
        figures["billed_seconds"] = due.billed_seconds
    for name, figure in figures.items():
        if Decimal(cdr[name]) != figure:
            return f"{name} is {cdr[name]}, and the tariff gives {figure}"
    return ""


def _totals(client: Any, total: str, month: str) -> dict[str, str]:
    return dict(client.hscan_iter(f"{keys.PREFIX}{total}:{month}", count=_CHUNK))


def _spending(client: Any, month: str) -> defaultdict[str, Decimal]:
    stored = _totals(client, "spend", month)
    return defaultdict(Decimal, {line: load_amount(amount) for line, amount in stored.items()})


def _allowances(client: Any, month: str) -> Counter[str]:
    return Counter({line: int(seconds) for line, seconds in _totals(client, "allowance", month).items()})


def _settled_allowances(client: Any, month: str) -> Counter[str]:
    """Without the lines that are in a call: theirs holds time that no CDR shows yet."""
    lines, settled = list(_allowances(client, month)), Counter[str]()
    for start in range(0, len(lines), _CHUNK):
        chunk = lines[start : start + _CHUNK]
        transaction = client.pipeline()
        transaction.hmget(f"{keys.PREFIX}allowance:{month}", chunk)
        for line in chunk:
            transaction.exists(f"{keys.PREFIX}channels:{line}", f"{keys.PREFIX}forwards:{line}")
        amounts, *in_call = transaction.execute()
        for line, amount, busy in zip(chunk, amounts, in_call, strict=True):
            if not busy:
                settled[line] = int(amount or 0)
    return settled
