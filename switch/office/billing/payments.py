"""Recording a payment."""

import secrets
from datetime import datetime
from decimal import Decimal
from typing import Any

from rating.calendar import billing_month
from switch.clock import to_wall
from switch.config.legacy import HUNGARY
from switch.errors import OperatorError
from switch.office.provisioning.lookup import stored_line
from switch.store.cdr.record import timestamp
from switch.store.ledger.accounts import Account, Payment, account_of, forints
from switch.store.link.scripts import SOURCES


def record_payment(
    client: Any, number: str, amount: Decimal | None, reference: str | None, now: datetime
) -> tuple[Payment, Account]:
    """With no amount, the month's whole balance is paid."""
    line, month = stored_line(client, HUNGARY, number).number, billing_month(now)
    if amount is None:
        amount = account_of(client, line, month).balance
        if amount <= 0:
            raise OperatorError(f"{line} owes nothing for calls in {month}; name an amount to pay ahead")
    if amount <= 0 or amount * 100 % 1:
        raise OperatorError("a payment is above 0 Ft, with at most two decimals")
    filler, at = int(amount * 100), timestamp(to_wall(now))
    payment = Payment(reference or secrets.token_hex(8), line, forints(filler), at)
    if not client.eval(SOURCES["payment"], 0, month, line, filler, payment.reference, at):
        raise OperatorError(
            f"a payment with the reference {reference} is already recorded; nothing was changed"
        )
    return payment, account_of(client, line, month)
