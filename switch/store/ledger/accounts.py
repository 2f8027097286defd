"""A line's month in the store: what it has spent and paid, and the included time that it has used."""

import json
from decimal import Decimal
from typing import Any, NamedTuple

from switch.store import keys
from switch.store.ledger.amounts import load_amount, load_live


class Account(NamedTuple):
    spent: Decimal  # by the calls that have ended, in the month of their answer
    live: Decimal  # so far, by those that have not
    paid: Decimal
    allowance_seconds: int  # live calls' too
    carried: Decimal = Decimal(0)  # the balance of the number that it had earlier this month

    @property
    def balance(self) -> Decimal:
        """What the spending limit is held against."""
        return self.spent + self.live + self.carried - self.paid


class Payment(NamedTuple):
    reference: str
    line: str
    amount: Decimal
    at: str


def account_of(client: Any, line: str, month: str, decimals: int = 2) -> Account:
    """`decimals` are those of a charge."""
    pipeline = client.pipeline()
    for total in ("spend", "live", "paid", "allowance", "carried", "carried_allowance"):
        pipeline.hget(f"{keys.PREFIX}{total}:{month}", line)
    spent, live, paid, allowance, carried, used_before = (each or "0" for each in pipeline.execute())
    seconds = int(allowance) + int(used_before)
    return Account(
        load_amount(spent), load_live(live, decimals), load_amount(paid), seconds, load_amount(carried)
    )


def payments_in(client: Any, month: str) -> list[Payment]:
    stored = client.hscan_iter(f"{keys.PREFIX}payments:{month}")
    found = ((reference, *json.loads(text)) for reference, text in stored)
    payments = [Payment(reference, line, load_amount(amount), at) for reference, line, amount, at in found]
    return sorted(payments, key=lambda payment: payment.at)
