"""Statements as a page to print."""

from collections.abc import Iterable, Iterator
from datetime import date, datetime
from decimal import Decimal
from functools import cache, lru_cache
from html import escape
from importlib.resources import files
from itertools import chain, islice
from typing import TextIO

import jinja2
from markupsafe import Markup

from countries.country import Country
from countries.currency import decimals_of
from countries.writing import Writing
from rating.statement import fee_decimals
from switch.office.billing.calls import Call
from switch.office.billing.monthly import Statement
from switch.office.billing.wording import BANDS, UNITS, WORDS, describe, note

_ROWS_AT_ONCE = 500


def write_html(
    statements: Iterable[Statement], output: TextIO, *, itemised: bool, issuer: str, country: Country
) -> None:
    rest = iter(statements)
    first = list(islice(rest, 1))
    language = first[0].language if first else country.language
    title = ", ".join(
        [WORDS[language]["title"], *(country.writing(language).month(each.month) for each in first)]
    )
    pieces = _template().generate(
        statements=chain(first, rest),
        language=language,
        title=title,
        itemised=itemised,
        issuer=issuer,
        country=country,
    )
    while text := "".join(islice(pieces, _ROWS_AT_ONCE)):
        output.write(text)


@cache
def _template() -> jinja2.Template:
    environment = jinja2.Environment(
        autoescape=True, trim_blocks=True, keep_trailing_newline=True, undefined=jinja2.StrictUndefined
    )
    environment.globals.update(
        all_words=WORDS,
        call_rows=_call_rows,
        decimals_of=decimals_of,
        describe=describe,
        duration=lambda seconds: f"{seconds // 3600}:{seconds // 60 % 60:02}:{seconds % 60:02}",
        moment=datetime.fromisoformat,
        note=note,
        sum_of_money=_sum_of_money,
    )
    return environment.from_string((files(__package__) / "statement.html").read_text(encoding="utf-8"))


def _sum_of_money(amount: Decimal, country: Country, language: str) -> str:
    """As its currency is written, unless a payment has left a fraction of that."""
    currency, needed = country.currency, decimals_of(amount)
    decimals = currency.decimals if needed <= currency.decimals else max(needed, fee_decimals(currency))
    return country.writing(language).money(amount, decimals)


def _call_rows(calls: Iterator[Call], writing: Writing, language: str, decimals: int) -> Iterator[Markup]:
    """Not in the template, which is several times slower, and these rows come by the million."""
    forwarded = f" <small>({WORDS[language]['forwarded']})</small>"
    style = writing, language, decimals
    while page := list(islice(calls, _ROWS_AT_ONCE)):
        yield Markup(
            "\n".join(
                f"<tr><td>{_day(call.start[:10], writing)} {escape(call.start[11:19])}</td>"
                f"<td>{escape(writing.number(call.number))}{forwarded if call.forwarded else ''}</td>"
                f"{_network_and_band(call.network, call.band, language)}"
                f"<td>{call.seconds}</td><td>{call.allowance_seconds or ''}</td>"
                f"{_money(call.unit_price, call.per, call.connection_fee, call.charge, *style)}</tr>"
                for call in page
            )
        )


@lru_cache(1024)
def _day(day: str, writing: Writing) -> str:
    return escape(writing.date(date.fromisoformat(day)))


@lru_cache(1024)
def _network_and_band(network: str, band: str, language: str) -> str:
    return f"<td>{escape(network)}</td><td>{escape(BANDS[language].get(band, band))}</td>"


@lru_cache(16384)
def _money(
    unit_price: str,
    per: str,
    connection_fee: str,
    charge: str,
    writing: Writing,
    language: str,
    decimals: int,
) -> str:
    price, fee = Decimal(unit_price), Decimal(connection_fee)
    cells = (
        writing.amount(price, max(2, decimals_of(price))) + UNITS[language][per],
        writing.amount(Decimal(charge), decimals),
        writing.amount(fee, decimals) if fee else "",
    )
    return "".join(f"<td>{cell}</td>" for cell in cells)
