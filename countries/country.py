"""Everything about the installation that depends on its country."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import datetime
from decimal import Decimal
from functools import cache
from typing import NamedTuple
from zoneinfo import ZoneInfo

from countries.currency import Currency, Percent
from countries.writing import Style, Writing
from dialplan.numbering import NumberingPlan


class Tone(NamedTuple):
    hz: tuple[int, ...]
    ms: tuple[int, ...]  # on and off in turn


class Tones(NamedTuple):
    ringing: Tone
    busy: Tone


@dataclass(frozen=True, slots=True)
class Contract:
    """The rules that come with the packaged tariff, and that most countries have none of."""

    has_tariff: bool = False
    spending_limit: Decimal | None = None  # for a plan that names none
    # Plans that are sold only beside another service, once for each subscription; and the plan to take else.
    add_on_plans: Mapping[str, str] = field(default_factory=dict)
    # The last four digits of the memorable numbers, by the name of their fee, the dearest first.
    number_patterns: Mapping[str, re.Pattern[str]] = field(default_factory=dict)
    porting_penalty: int | None = None  # None: there is no timetable of port orders either
    customer_service: str = ""  # the number that notices give
    clauses: Mapping[str, str] = field(default_factory=dict)  # where each rule is written


@dataclass(frozen=True, slots=True, eq=False)
class Country:
    code: str  # ISO 3166
    name: str
    numbering: NumberingPlan
    zone: ZoneInfo
    subdivision: str | None  # whose holidays count too
    currency: Currency
    vat_rates: tuple[Percent, ...]  # the standard one first; none if they are not known
    language: str
    styles: Mapping[str, Style]  # by language
    tones: Tones
    address_pattern: re.Pattern[str] | None  # its groups are named as in RFC 5139
    contract: Contract

    def local(self, at: datetime) -> datetime:
        if at.tzinfo is None:
            raise ValueError("a time with no offset would be read in this machine's zone")
        return at.astimezone(self.zone)

    def month_of(self, at: datetime) -> str:
        """The billing month, as YYYY-MM."""
        local = self.local(at)
        return _month(local.year, local.month)

    def writing(self, language: str) -> Writing:
        return _writing(self, language)


@cache
def _month(year: int, month: int) -> str:
    return f"{year:04}-{month:02}"


@cache
def _writing(country: Country, language: str) -> Writing:
    return Writing(country.numbering, country.currency.code, language, country.styles.get(language, Style()))
