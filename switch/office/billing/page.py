"""Statements as a page to print."""

from collections.abc import Iterable, Iterator
from datetime import datetime
from decimal import Decimal
from functools import cache, lru_cache
from html import escape
from importlib.resources import files
from itertools import chain, islice
from typing import TextIO

import jinja2
from markupsafe import Markup

from rating.calendar import budapest_time
from rating.quote import FILLER
from rating.statement_figures import written_amount, written_month
from switch.office.billing.calls import Call
from switch.office.billing.monthly import Statement
from switch.office.billing.wording import BANDS, UNITS, WORDS, describe

_ROWS_AT_ONCE = 500


def write_html(statements: Iterable[Statement], output: TextIO, *, itemised: bool, issuer: str) -> None:
    rest = iter(statements)
    first = list(islice(rest, 1))
    language = first[0].language if first else "hu"
    title = WORDS[language]["title"] + "".join(f", {written_month(each.month, language)}" for each in first)
    pieces = _template().generate(
        statements=chain(first, rest), language=language, title=title, itemised=itemised, issuer=issuer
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
        amount=written_amount,
        call_rows=_call_rows,
        day=lambda at: budapest_time(datetime.fromisoformat(at)).date(),
        describe=describe,
        duration=lambda seconds: f"{seconds // 3600}:{seconds // 60 % 60:02}:{seconds % 60:02}",
        month=written_month,
    )
    return environment.from_string((files(__package__) / "statement.html").read_text(encoding="utf-8"))


def _call_rows(calls: Iterator[Call], language: str) -> Iterator[Markup]:
    """Not in the template, which is several times slower, and these rows come by the million."""
    forwarded = f" <small>({WORDS[language]['forwarded']})</small>"
    while page := list(islice(calls, _ROWS_AT_ONCE)):
        yield Markup(
            "\n".join(
                f"<tr><td>{call.start[:10]} {escape(call.start[11:19])}</td>"
                f"<td>{escape(call.number)}{forwarded if call.forwarded else ''}</td>"
                f"{_network_and_band(call.network, call.band, language)}"
                f"<td>{call.seconds}</td><td>{call.allowance_seconds or ''}</td>"
                f"{_money(call.unit_price, call.per, call.connection_filler, call.filler, language)}</tr>"
                for call in page
            )
        )


@lru_cache(1024)
def _network_and_band(network: str, band: str, language: str) -> str:
    return f"<td>{escape(network)}</td><td>{escape(BANDS[language].get(band, band))}</td>"


@lru_cache(16384)
def _money(unit_price: str, per: str, connection_filler: int, filler: int, language: str) -> str:
    price = written_amount(Decimal(unit_price), language) + UNITS[language][per]
    connection = written_amount(connection_filler * FILLER, language) if connection_filler else ""
    return f"<td>{price}</td><td>{written_amount(filler * FILLER, language)}</td><td>{connection}</td>"
