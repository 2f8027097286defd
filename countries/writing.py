"""Amounts and dates as a subscriber reads them. The marks are the country's, and the words the language's."""

import re
from copy import copy
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from countries.currency import rounded

# Direction marks would turn the digits round in an English sentence.
_UNWANTED = str.maketrans("", "", "\u200e\u200f\u061c")


class Style(NamedTuple):
    """What a profile says instead of Babel."""

    locale: str | None = None
    money: str | None = None  # {} stands for the amount
    date: str | None = None  # a CLDR pattern


class Writing:
    def __init__(self, region: str, currency: str, language: str, style: Style) -> None:
        # Most commands write nothing for a subscriber, and should not wait for this import.
        from babel import Locale, UnknownLocaleError

        try:
            self.locale = Locale.parse(style.locale or f"und_{region}")
        except UnknownLocaleError:
            self.locale = Locale("en")
        self._currency, self._language, self._style = currency, language, style
        short = self.locale.date_formats["short"].pattern.translate(_UNWANTED)
        self._date = style.date or re.sub("y+", "y", short)

    @property
    def decimal_mark(self) -> str:
        return str(self.locale.number_symbols["latn"]["decimal"])

    @property
    def symbols(self) -> list[str]:
        """Of the currency, if it has one."""
        return [str(each) for each in [self.locale.currency_symbols.get(self._currency)] if each]

    def amount(self, amount: Decimal, decimals: int = 2) -> str:
        return self._apply(self.locale.decimal_formats[None], amount, decimals)

    def money(self, amount: Decimal, decimals: int = 2) -> str:
        """With its currency."""
        if self._style.money:
            return self._style.money.replace("{}", self.amount(amount, decimals))
        return self._apply(self.locale.currency_formats["standard"], amount, decimals)

    def date(self, day: date) -> str:
        from babel.dates import format_date

        return format_date(day, self._date, self._language)

    def month(self, month: str) -> str:
        """Of YYYY-MM."""
        from babel.dates import format_skeleton

        return format_skeleton("yMMMM", date.fromisoformat(f"{month}-01"), locale=self._language)

    def _apply(self, pattern: object, amount: Decimal, decimals: int) -> str:
        from babel.numbers import parse_pattern

        exact = copy(parse_pattern(pattern))  # type: ignore[arg-type]
        exact.frac_prec = decimals, decimals
        text = exact.apply(rounded(amount, decimals), self.locale, self._currency, currency_digits=False)
        return str(text).translate(_UNWANTED)
