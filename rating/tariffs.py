"""Every edition of the tariff, and the quote for a call at a given time."""

from bisect import bisect_right
from collections.abc import Iterable, Mapping
from datetime import date, datetime
from decimal import Decimal
from functools import lru_cache

from countries.country import Country
from countries.currency import plain
from dialplan.destinations import CallClass, Destination
from dialplan.numbers import is_short
from rating.calendar import ALL_DAY, WorkingCalendar
from rating.checks import faults
from rating.editions import Edition, Fee, Plan
from rating.lookup import Call, find_quote
from rating.places import SHORT, NumberKind, Place, Places, foreign_kind, national_kind
from rating.quote import Per, Quote, in_ticks, timed_meter

_CACHED_QUOTES = 16384
_SHOWN_LENGTH = 255


class TariffError(Exception):
    """The data is wrong. Its text names the file, the row and the cause."""


class NoPriceError(Exception):
    """The call must be refused. Its text is the reason, in ASCII so that it fits a SIP header."""


class Tariffs:
    def __init__(
        self,
        country: Country,
        editions: Iterable[Edition],
        places: Iterable[Place],
        working_days: Mapping[date, bool],
        decimals: int,
    ) -> None:
        """Of two editions with one date, the later in `editions` overrides the other."""
        self.country = country
        self.decimals = decimals  # of a call's charge
        self._national = national_kind(country.code)
        self.places = Places(places)
        self.working_days = working_days
        self.calendar = WorkingCalendar(country, working_days)
        # All that is in force from each edition's first day, oldest first.
        self.editions = _accumulate(editions)
        self._starts = [edition.starts for edition in self.editions]
        if not self.editions:
            raise TariffError("the tariff has no edition")
        for edition in self.editions:
            for fault in faults(edition, self.places):
                raise TariffError(fault)
        self.plans = frozenset(self.editions[-1].plans)
        self._prefixes = _prefixes(self.editions, self.places)
        self._prefix_lengths = sorted(set(map(len, self._prefixes)), reverse=True)
        self._find = lru_cache(_CACHED_QUOTES)(self._find_uncached)

    def quote(self, plan: str, destination: Destination, at: datetime) -> Quote:
        """Raises NoPriceError, except for an emergency call."""
        local = self.country.local(at)
        index = bisect_right(self._starts, local.date()) - 1
        if destination.call_class is CallClass.EMERGENCY:
            return self._emergency_quote(plan, self.editions[max(index, 0)])
        if index < 0 or plan not in self.editions[index].plans:
            raise self.no_plan(plan, local.date())
        band = self.calendar.band_at(local, self.editions[index].bands.values())
        number, kind = destination.number, SHORT
        if not is_short(number):
            kind = self._national if self.country.numbering.is_national(number) else foreign_kind(number)
            number = self._priced_digits(number)
        found = self._find(index, plan, band, destination.call_class, destination.network, number, kind)
        if isinstance(found, str):
            raise NoPriceError(found)
        return found

    def hosted_green_quote(self, plan: str, price: Decimal, at: datetime) -> Quote:
        """What the owner of a green number pays: its own price a minute, in the billing units of its plan."""
        terms = self.terms(plan, at)
        if terms is None:
            raise self.no_plan(plan, self.country.local(at).date())
        meter = timed_meter(0, in_ticks(price), terms.first_unit_seconds, terms.unit_seconds)
        item = "hosted green"
        return Quote(
            plan, terms.edition.isoformat(), ALL_DAY, self._clause(item), item, plain(price), Per.MINUTE,
            meter, terms.vat_percent, decimals=self.decimals, spending_limit=terms.spending_limit,
        )  # fmt: skip

    def terms(self, plan: str, at: datetime) -> Plan | None:
        """The plan's fees, allowance and limits, or None while it is not in force."""
        return self.in_force(self.country.local(at).date()).plans.get(plan)

    def in_force(self, day: date) -> Edition:
        """Every row that holds on that day: none, before the first edition."""
        index = bisect_right(self._starts, day) - 1
        return self.editions[index] if index >= 0 else Edition(date.min)

    def fee(self, name: str, at: datetime) -> Fee:
        """Raises NoPriceError."""
        day = self.country.local(at).date()
        if (fee := self.in_force(day).fees.get(name)) is None:
            raise NoPriceError(f"no fee called {name!a} is in force on {day}")
        return fee

    def fees(self, at: datetime) -> list[Fee]:
        return [fee for fee in self.in_force(self.country.local(at).date()).fees.values() if fee]

    def spending_limit(self, plan: str, at: datetime) -> Decimal | None:
        """For a line that has none of its own. A plan that has yet to start has its latest terms."""
        terms = self.terms(plan, at) or self.editions[-1].plans.get(plan)
        return terms.spending_limit if terms else self.country.contract.spending_limit

    def _priced_digits(self, number: str) -> str:
        """As little of a number as any row looks at, so that calls share cached quotes."""
        for length in self._prefix_lengths:
            if number[:length] in self._prefixes:
                return number[:length]
        return "+"

    def _find_uncached(
        self,
        index: int,
        plan: str,
        band: str,
        call_class: CallClass,
        network: str,
        number: str,
        kind: NumberKind,
    ) -> Quote | str:
        call = Call(plan, band, call_class, network, number, kind)
        return find_quote(self.editions[index], self.places, call, self.decimals)

    def no_plan(self, plan: str, day: date) -> NoPriceError:
        if plan in self.plans:
            return NoPriceError(f"the plan {plan} is not in force on {day}")
        return NoPriceError(f"no plan is called {plan[:_SHOWN_LENGTH]!a}")

    def _clause(self, rule: str) -> str:
        return self.country.contract.clauses.get(rule, "")

    def _emergency_quote(self, plan: str, in_force: Edition) -> Quote:
        # Not a row of the data, so that no edit can charge for these calls or refuse them.
        terms = in_force.plans.get(plan)
        first, unit = (terms.first_unit_seconds, terms.unit_seconds) if terms else (1, 1)
        return Quote(
            plan=plan,
            edition=(terms.edition if terms else in_force.starts).isoformat(),
            band=ALL_DAY,
            source=self._clause("emergency"),
            item=CallClass.EMERGENCY,
            unit_price=Decimal("0.00"),
            per=Per.MINUTE,
            meter=timed_meter(0, 0, first, unit),
            vat_percent=0,
            decimals=self.decimals,
        )


def _accumulate(editions: Iterable[Edition]) -> list[Edition]:
    in_force = Edition(date.min)
    by_start = {}
    for edition in sorted(editions, key=lambda each: each.starts):
        by_start[edition.starts] = in_force = edition.over(in_force)
    return list(by_start.values())


def _prefixes(editions: Iterable[Edition], places: Places) -> frozenset[str]:
    """Every E.164 prefix that a row names."""
    destinations = {destination for edition in editions for _, destination, _ in edition.prices}
    named = [each.removeprefix("prefix:") for each in destinations if each.startswith("prefix:+")]
    return frozenset((*named, *places.by_prefix))
