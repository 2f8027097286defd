"""Recording a payment."""

import secrets
from datetime import datetime
from decimal import Decimal
from typing import Any

from countries.currency import decimals_of, plain
from switch.clock import to_wall
from switch.config.model import Config
from switch.errors import OperatorError
from switch.office.provisioning.lookup import stored_line
from switch.store.cdr.record import timestamp
from switch.store.ledger.accounts import Account, Payment, account_of
from switch.store.ledger.amounts import dump_amount
from switch.store.link.scripts import SOURCES

_IN_WORDS = {2: "two", 3: "three", 4: "four"}


def record_payment(
    client: Any, config: Config, number: str, amount: Decimal | None, reference: str | None, now: datetime
) -> tuple[Payment, Account]:
    """With no amount, the month's whole balance is paid."""
    country, decimals = config.country, config.rating.charge_decimals
    line, month = stored_line(client, country, number).number, country.month_of(now)
    balance = account_of(client, line, month, decimals).balance
    if amount is None and balance <= 0:
        raise OperatorError(f"{line} owes nothing for calls in {month}; name an amount to pay ahead")
    amount = balance if amount is None else amount
    # The balance may be finer, from charges that were made before rating.charge_decimals was lowered.
    most = max(2, country.currency.decimals, decimals)
    if amount <= 0 or (decimals_of(amount) > most and amount != balance):
        nothing = country.currency.text("0")
        raise OperatorError(f"a payment is above {nothing}, with at most {_IN_WORDS[most]} decimals")
    payment = Payment(reference or secrets.token_hex(8), line, plain(amount), timestamp(to_wall(now)))
    if not client.eval(
        SOURCES["payment"], 0, month, line, dump_amount(amount), payment.reference, payment.at
    ):
        raise OperatorError(
            f"a payment with the reference {reference} is already recorded; nothing was changed"
        )
    return payment, account_of(client, line, month, decimals)
