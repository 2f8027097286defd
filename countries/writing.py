"""Amounts, dates and numbers for a subscriber. The marks are the country's, and the words the language's."""

import re
from copy import copy
from datetime import date
from decimal import Decimal
from functools import cache, lru_cache
from typing import NamedTuple

from countries.currency import Percent, decimals_of, rounded
from dialplan.numbering import NumberingPlan

# Direction marks would turn the digits round in an English sentence.
_UNWANTED = str.maketrans("", "", "\u200e\u200f\u061c")
# With its length, so many first digits say how a national number is grouped.
_TELLING_DIGITS = 5


class Style(NamedTuple):
    """What a profile says instead of Babel."""

    locale: str | None = None
    money: str | None = None  # {} stands for the amount
    date: str | None = None  # a CLDR pattern
    plain_numbers: bool = False  # as they are stored, with no spaces


class Writing:
    def __init__(self, numbering: NumberingPlan, currency: str, language: str, style: Style) -> None:
        # Most commands write nothing for a subscriber, and should not wait for this import.
        from babel import Locale, UnknownLocaleError

        try:
            self.locale = Locale.parse(style.locale or f"und_{numbering.region}")
        except UnknownLocaleError:
            self.locale = Locale("en")
        self._currency, self._language, self._style = currency, language, style
        short = self.locale.date_formats["short"].pattern.translate(_UNWANTED)
        self._date = style.date or re.sub("y+", "y", short)
        self._numbering = numbering
        # A run of statements writes millions of amounts and numbers, and the libraries are slow.
        self._in_threes = self.locale.decimal_formats[None].pattern == "#,##0.###"
        group = self.locale.number_symbols["latn"]["group"]
        self._marks = str.maketrans({",": group, ".": self.decimal_mark})
        self._layout = lru_cache(65536)(self._layout_of)

    @property
    def decimal_mark(self) -> str:
        return str(self.locale.number_symbols["latn"]["decimal"])

    @property
    def symbols(self) -> list[str]:
        """Of the currency, if it has one."""
        return [str(each) for each in [self.locale.currency_symbols.get(self._currency)] if each]

    @property
    def currency_name(self) -> str:
        """In English, and plural. At home, a Swiss franc is just a franc."""
        from babel.numbers import get_currency_name, get_territory_currencies

        name = get_currency_name(self._currency, 2, "en")
        is_at_home = self._currency in get_territory_currencies(self._numbering.region)
        return name.split()[-1] if is_at_home else name

    def amount(self, amount: Decimal, decimals: int = 2) -> str:
        if self._in_threes:
            return f"{rounded(amount, decimals):,f}".translate(self._marks)
        return self._apply(self.locale.decimal_formats[None], amount, decimals)

    def money(self, amount: Decimal, decimals: int = 2) -> str:
        """With its currency."""
        if self._style.money:
            return self._style.money.replace("{}", self.amount(amount, decimals))
        # Only the sign goes through Babel, which takes Swiss apostrophes for quotes.
        form = self._apply(self.locale.currency_formats["standard"], Decimal(-1 if amount < 0 else 1), 0)
        return form.replace("1", self.amount(abs(amount), decimals))

    def percent(self, rate: Percent) -> str:
        return f"{rate if isinstance(rate, int) else self.amount(rate, decimals_of(rate))}%"

    def date(self, day: date) -> str:
        return _day(day, self._date, self._language)

    def month(self, month: str) -> str:
        """Of YYYY-MM."""
        return _month(month, self._language)

    def number(self, number: str) -> str:
        prefix = self._numbering.prefix
        if self._style.plain_numbers or not (number.startswith(prefix) and number[1:].isdecimal()):
            return number
        return self._layout(number[: len(prefix) + _TELLING_DIGITS], len(number)).format(*number[1:])

    def _layout_of(self, start: str, length: int) -> str:
        layout, digits = re.subn(r"\d", "{}", self._numbering.written(start.ljust(length, "0")))
        return layout if digits == length - 1 else "+" + "{}" * (length - 1)

    def _apply(self, pattern: object, amount: Decimal, decimals: int) -> str:
        from babel.numbers import parse_pattern

        exact = copy(parse_pattern(pattern))  # type: ignore[arg-type]
        exact.frac_prec = decimals, decimals
        text = exact.apply(rounded(amount, decimals), self.locale, self._currency, currency_digits=False)
        return str(text).translate(_UNWANTED)


@lru_cache(1024)
def _day(day: date, pattern: str, language: str) -> str:
    from babel.dates import format_date

    return format_date(day, pattern, language)


@cache
def _month(month: str, language: str) -> str:
    from babel.dates import format_skeleton

    return format_skeleton("yMMMM", date.fromisoformat(f"{month}-01"), locale=language)
