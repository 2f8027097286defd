"""One row of lines.csv to a line."""

import ipaddress
import re
from collections.abc import Callable, Collection, Iterable
from dataclasses import replace
from datetime import datetime, timedelta
from decimal import Decimal
from difflib import get_close_matches
from enum import StrEnum
from functools import cache, partial
from typing import Any, Literal, TypeVar, get_args

from countries.country import Country
from dialplan import ranges
from dialplan.barring import Barring, Status
from dialplan.range_ends import why_no_range
from switch.clock import to_wall
from switch.config.addresses import SipAddress, parse_sip_address
from switch.config.excess import at_most
from switch.config.section import Language
from switch.files.cells import parse_count, parse_money, parse_time, parse_yes_no
from switch.files.limits import LINE_COUNTS, TRUNK_NUMBERS
from switch.files.reader import Row
from switch.lines.credentials import with_password
from switch.lines.line import AS_PLAN, Kind, Line, Listing
from switch.sip.digest import ALGORITHMS

_Choice = TypeVar("_Choice", bound=StrEnum)
_TRUNK_CHANNELS = 5
_DEFAULTS = Line("", "")


def line_number(country: Country, text: str) -> str:
    number = country.numbering.parse(text)
    if country.numbering.kind_of(number) not in ranges.FOR_LINES:
        raise ValueError(
            f"a line has a {_kinds_for_lines(country.numbering.ranges)} number of {country.name}"
        )
    return number


def is_nomadic(country: Country, number: str) -> bool:
    return country.numbering.kind_of(number) is ranges.Kind.NOMADIC


def _kinds_for_lines(national: ranges.Ranges) -> str:
    """By their codes, where all of those are known."""
    kinds = ranges.FOR_LINES - ranges.IN_AN_AREA
    codes = [each.code for each in national.listed.values() if each.kind in kinds]
    *others, last = "geographic", *sorted(codes if national.is_complete else kinds)
    return f"{', '.join(others)} or {last}" if others else last


def _one_of(text: str, choices: Iterable[str]) -> str:
    by_spelling = {choice.lower(): choice for choice in choices}
    if text.lower() not in by_spelling:
        raise ValueError(f"write one of {', '.join(by_spelling.values())}")
    return by_spelling[text.lower()]


def _choice(kind: type[_Choice]) -> Callable[[str], _Choice]:
    return lambda text: kind(_one_of(text, kind))


def _barring(text: str) -> tuple[Barring, ...]:
    return tuple(sorted(set(map(_choice(Barring), re.findall(r"[^\s,;]+", text)))))


def _count(column: str, least: int) -> Callable[[str], int]:
    def parse(text: str) -> int:
        if (count := parse_count(text)) < least:
            raise ValueError(f"it must be {least} or more")
        return at_most(count, LINE_COUNTS[column])

    return parse


def _limit(country: Country, text: str) -> Decimal | Literal["plan"] | None:
    if text.lower() == AS_PLAN:
        return AS_PLAN
    return None if text.lower() == "none" else parse_money(country, text)


def _source(text: str) -> SipAddress:
    source = parse_sip_address(text)
    address = ipaddress.ip_address(source.host)
    if address.is_unspecified or address.is_multicast:
        raise ValueError("it must be the address of one host")
    return source


def _one_line(text: str) -> str:
    return " ".join("".join(each if each.isprintable() else " " for each in text).split())


def _email(text: str) -> str:
    if not re.fullmatch(r"[^@\s<>,;]+@[^@\s<>,;]+", text):
        raise ValueError("expected one address, such as anna@example.net")
    return text


_PARSERS: dict[str, Callable[..., Any]] = {
    "range_end": line_number,
    "source": _source,
    "kind": _choice(Kind),
    "channels": _count("channels", 1),
    "status": _choice(Status),
    "barring": _barring,
    "spending_limit": _limit,
    "max_call_seconds": _count("max_call_seconds", 1),
    "no_answer_seconds": _count("no_answer_seconds", 1),
    "max_forwards": _count("max_forwards", 0),
    "max_international": _count("max_international", 0),
    "reject_anonymous": parse_yes_no,
    "hide_caller_id": parse_yes_no,
    "language": lambda text: _one_of(text, get_args(Language)),
    "digest": lambda text: _one_of(text, ALGORITHMS),
    "address": _one_line,
    "name": _one_line,
    "email": _email,
    "listing": _choice(Listing),
    "voicemail": parse_yes_no,
    "subscription": _one_line,
    "other_service": parse_yes_no,
}
_NEED_COUNTRY = ("range_end", "spending_limit")
PLAIN_COLUMNS = tuple(_PARSERS)
_TIMES = {"starts": "starts_at", "ends": "ends_at"}
REQUIRED = ("number", "plan")
OPTIONAL = ("password", *_PARSERS, *_TIMES)


@cache
def _parsers(country: Country) -> dict[str, Callable[[str], Any]]:
    return _PARSERS | {column: partial(_PARSERS[column], country) for column in _NEED_COUNTRY}


def read_line(
    country: Country, row: Row, number: str, old: Line | None, realm: str, plans: Collection[str]
) -> Line:
    """A column that the file lacks keeps its value. An empty cell is the default, but keeps a password."""
    values = {
        column: row.parse(column, parser) if row[column] else getattr(_DEFAULTS, column)
        for column, parser in _parsers(country).items()
        if column in row
    }
    for column, name in _TIMES.items():
        if column in row:
            values[name] = (
                to_wall(row.parse(column, partial(parse_time, country.zone))) if row[column] else None
            )
    plan = old.plan if old and "plan" not in row else _plan(row, plans)
    line = replace(old or _DEFAULTS, number=number, plan=plan, **values)
    if not row["kind"] and (old is None or "kind" in row or line.range_end or line.source):
        line = replace(line, kind=_usual_kind(country, line))
    if not row["channels"] and (old is None or "channels" in row or old.kind is not line.kind):
        line = replace(line, channels=_TRUNK_CHANNELS if line.kind is Kind.TRUNK else 1)
    if password := row["password"]:
        line = with_password(line, realm, password)
    _check(country, row, line)
    return line


def with_history(country: Country, line: Line, old: Line | None, now: datetime) -> Line:
    """A new plan holds from next month. Channels change at once, and a month is billed for its most."""
    if old is None:
        return replace(line, added_in=country.month_of(now))
    if (old.plan, old.channels) == (line.plan, line.channels):
        return line
    if (line.starts_at or 0) > to_wall(now):  # not yet in service, so there is nothing to remember
        return replace(line, earlier_plans=(), earlier_channels=())
    month = country.month_of(now)
    last_month = country.month_of(country.local(now).replace(day=1) - timedelta(days=1))
    plans = [each for each in old.earlier_plans if each[0] < month]
    if old.plan_in(month) != line.plan:
        plans.append((month, old.plan_in(month)))
    channels = [each for each in old.earlier_channels if each[0] < last_month]
    channels += [
        (last_month, old.channels_in(last_month)),
        (month, max(old.channels_in(month), line.channels)),
    ]
    earlier_channels = old.earlier_channels if old.channels == line.channels else tuple(channels)
    return replace(line, earlier_plans=tuple(plans), earlier_channels=earlier_channels)


def _plan(row: Row, plans: Collection[str]) -> str:
    plan = row["plan"].lower()
    if plan not in plans:
        raise row.error("plan", f"no such plan; the nearest is {get_close_matches(plan, plans, 1, 0)[0]}")
    return plan


def _usual_kind(country: Country, line: Line) -> Kind:
    if line.range_end or line.source:
        return Kind.TRUNK
    return Kind.NOMADIC if is_nomadic(country, line.number) else Kind.LINE


def _check(country: Country, row: Row, line: Line) -> None:
    if not line.secrets and not line.source:
        raise row.error("password", "a line needs a password or a source")
    if line.kind is not Kind.TRUNK and (line.range_end or line.source):
        raise row.error("kind", f"only a trunk has a {'range_end' if line.range_end else 'source'}")
    if line.range_end and (why := why_no_range(country.numbering, line.number, line.range_end)):
        raise row.error("range_end", why)
    if int(line.last_number) - int(line.number) >= TRUNK_NUMBERS:
        raise row.error("range_end", f"a range has at most {TRUNK_NUMBERS} numbers")
    if line.starts_at and line.has_ended(line.starts_at):
        raise row.error("ends", "it is not after the start")
