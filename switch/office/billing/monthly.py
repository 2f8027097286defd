"""A month's statements, one subscription at a time."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from dataclasses import replace
from datetime import datetime, timedelta
from decimal import Decimal
from functools import partial
from typing import Any, NamedTuple

from countries.currency import rounded
from rating import statement as arithmetic
from rating.statement import NOTHING, Days, Heading, Item, VatTotal
from rating.tariffs import NoPriceError, Tariffs
from switch.clock import to_datetime, to_wall
from switch.config.model import Config
from switch.errors import OperatorError
from switch.lines.line import Kind, Line
from switch.office.archive.history import open_history
from switch.office.billing.booked_fees import BookedFee, fees_in
from switch.office.billing.calls import Call, Calls
from switch.store import codec, keys
from switch.store.cdr.months import add_months, first_moment
from switch.store.ledger.accounts import Payment, payments_in

_TRUNK_FEES = Heading.TRUNK.value, Heading.TRUNK_CHANNELS.value


class LinePart(NamedTuple):
    number: str
    plan: str
    items: list[Item]
    allowance_seconds: int
    included_seconds: int
    calls: Callable[[], Iterator[Call]]  # none unless itemised


class Statement(NamedTuple):
    account: str  # the subscription, or the number of a line on its own
    name: str
    address: str
    language: str
    month: str
    days_in_month: int
    decimals: int  # of its rows: as many as its finest charge has, so that they add up
    lines: list[LinePart]
    vat: list[VatTotal]
    rounding: Decimal
    total: Decimal
    payments: list[Payment]
    due: Decimal


@contextmanager
def open_statements(
    config: Config,
    client: Any,
    tariffs: Tariffs,
    month: str,
    *,
    line: str | None = None,
    subscription: str | None = None,
    itemised: bool = False,
    language: str | None = None,
) -> Iterator[Iterator[Statement]]:
    """Of one line, one subscription, or else everybody. Whatever can be refused is, before the first."""
    lines = _chosen_lines(client, line, subscription)
    everybody = line is None and subscription is None
    with closing(Calls(tariffs)) as calls:
        with open_history(config, client) as history:
            if month < history.chain.kept_from:
                raise OperatorError(
                    f"the calls of {month} have expired; the archive starts with {history.chain.kept_from}"
                )
            calls.gather(history.of_month(month, None if everybody else lines), itemised=itemised)
        books = _Books(client, tariffs, month, calls)
        active = {*calls.usage, *books.fees, *books.payments}
        if everybody:
            # A line that has been removed still owes for its calls.
            lines.update((number, Line(number, "")) for number in active - lines.keys())
        accounts = defaultdict(list)
        for number, each in sorted(lines.items()):
            is_known = each.starts_at is not None or each.added_in <= month
            if number in active or (is_known and books.service(each)[1].served):
                shared = each.subscription if line is None else ""
                accounts[shared or number, bool(shared)].append(each)
                books.monthly_items(each)
        if not accounts and not everybody:
            raise OperatorError(f"{line or subscription} was not in service in {month}")
        yield (
            books.statement(account, members, language or members[0].language or config.language)
            for (account, _), members in sorted(accounts.items())
        )


def _chosen_lines(client: Any, line: str | None, subscription: str | None) -> dict[str, Line]:
    stored = (
        [client.hget(keys.LINES, line)]
        if line
        else (text for _, text in client.hscan_iter(keys.LINES, count=1000))
    )
    found = (codec.load_line(text) for text in stored if text)
    # The password hashes would be most of the memory.
    lines = {
        each.number: replace(each, secrets={}) for each in found if subscription in (None, each.subscription)
    }
    if not lines and line is not None:
        raise OperatorError(f"there is no line {line}")
    if subscription is not None and not (lines and subscription):
        raise OperatorError(f"no line has the subscription {subscription!r}")
    return lines


class _Books:
    """All that is known of the month."""

    def __init__(self, client: Any, tariffs: Tariffs, month: str, calls: Calls) -> None:
        self._tariffs, self._month, self._calls = tariffs, month, calls
        self._country = country = tariffs.country
        self._start, end = first_moment(country, month), first_moment(country, add_months(month, 1))
        self._days = (end.date() - self._start.date()).days
        self._walls = to_wall(self._start), to_wall(end)
        self.fees: dict[str, list[BookedFee]] = {}
        self.payments: dict[str, list[Payment]] = {}
        for fee in fees_in(client, month):
            self.fees.setdefault(fee.line, []).append(fee)
        for payment in {each.reference: each for each in payments_in(client, month)}.values():
            self.payments.setdefault(payment.line, []).append(payment)

    def service(self, line: Line) -> tuple[datetime, Days]:
        """When the line's month began, and the days on which it was in service at all."""
        start, end = self._walls
        start, end = max(start, line.starts_at or 0), end if line.ends_at is None else min(end, line.ends_at)
        if start >= end:
            return self._start, Days(0, self._days)
        first, last = self._country.local(to_datetime(start)), self._country.local(to_datetime(end - 1))
        return first, Days(last.day - first.day + 1, self._days)

    def monthly_items(self, line: Line) -> list[Item]:
        at, days = self.service(line)
        plan = line.plan_in(self._month)
        if not days.served or not plan:
            return []
        # A plan that comes into force during the month is charged from then.
        while (terms := self._tariffs.terms(plan, at)) is None:
            at, days = at + timedelta(days=1), days._replace(served=days.served - 1)
            if plan not in self._tariffs.plans:
                raise OperatorError(f"{line.number} has the plan {plan}, which the tariffs lack")
            if not days.served:
                return []
        currency = self._country.currency
        if line.kind is not Kind.TRUNK or not self._prices_trunks(at):
            return [arithmetic.plan_item(plan, terms, days, currency)]
        try:
            trunk, licence = (self._tariffs.fee(name, at) for name in _TRUNK_FEES)
        except NoPriceError as error:
            raise OperatorError(f"{line.number} is a trunk, and {error}") from None
        return arithmetic.trunk_items(trunk, licence, line.channels_in(self._month), days, currency)

    def _prices_trunks(self, at: datetime) -> bool:
        """The packaged tariff does, even in an edition that lacks the prices."""
        fees = self._tariffs.in_force(at.date()).fees
        return self._country.contract.has_tariff or any(name in fees for name in _TRUNK_FEES)

    def statement(self, account: str, members: list[Line], language: str) -> Statement:
        parts = [self._part(line) for line in members]
        written = (arithmetic.written_decimals(item.gross) for part in parts for item in part.items)
        decimals = max([arithmetic.fee_decimals(self._country.currency), *written])
        for part in parts:
            part.items[:] = [item._replace(gross=rounded(item.gross, decimals)) for item in part.items]
        vat = arithmetic.vat_totals(item for part in parts for item in part.items)
        exact = sum((each.gross for each in vat), NOTHING)
        total = self._country.currency.total(exact)
        paid = (payment for line in members for payment in self.payments.get(line.number, ()))
        payments = sorted(paid, key=lambda payment: payment.at)
        # A payment of a whole balance has the decimals of its charges, which nobody can pay.
        due = total - sum((payment.amount for payment in payments), NOTHING)
        return Statement(
            account=account,
            name=next((line.name for line in members if line.name), ""),
            address=next((line.address for line in members if line.address), ""),
            language=language,
            month=self._month,
            days_in_month=self._days,
            decimals=decimals,
            lines=parts,
            vat=vat,
            rounding=total - exact,
            total=total,
            payments=payments,
            due=rounded(due, arithmetic.fee_decimals(self._country.currency)),
        )

    def _part(self, line: Line) -> LinePart:
        plan, (at, days) = line.plan_in(self._month), self.service(line)
        last_day = at + timedelta(days=days.served - 1)
        terms = self._tariffs.terms(plan, at) or self._tariffs.terms(plan, last_day)
        monthly = self.monthly_items(line)
        calls = arithmetic.call_items(self._calls.usage.get(line.number, {}))
        fees = self.fees.get(line.number, ())
        booked = [Item(Heading.ONE_OFF_FEE, fee.amount, fee.vat_percent, fee.name, fee.title) for fee in fees]
        items = [*monthly, *booked, *calls]
        if terms and terms.fee_is_credit and monthly and monthly[0].heading is Heading.MONTHLY_FEE:
            items += arithmetic.credit_items(monthly[0], calls)
        used = self._calls.allowance_seconds[line.number]
        included = terms.included_minutes * 60 if terms else 0
        return LinePart(line.number, plan, items, used, included, partial(self._calls.of, line.number))
