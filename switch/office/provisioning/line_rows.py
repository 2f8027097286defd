"""One row of lines.csv to a line."""

import ipaddress
import re
from collections.abc import Callable, Collection, Iterable
from dataclasses import replace
from datetime import datetime, timedelta
from decimal import Decimal
from difflib import get_close_matches
from enum import StrEnum
from functools import partial
from typing import Any, TypeVar, get_args

from dialplan.barring import Barring, Status
from dialplan.numbers import CORPORATE_CODE, NOMADIC_CODE, area_of, national_code, parse_number
from rating.calendar import billing_month, budapest_time
from switch.clock import to_wall
from switch.config.addresses import SipAddress, parse_sip_address
from switch.config.excess import at_most
from switch.config.legacy import HUNGARY
from switch.config.section import Language
from switch.files.cells import parse_count, parse_money, parse_time, parse_yes_no
from switch.files.limits import LINE_COUNTS, TRUNK_NUMBERS
from switch.files.reader import Row
from switch.lines.credentials import with_password
from switch.lines.line import Kind, Line, Listing
from switch.sip.digest import ALGORITHMS

_Choice = TypeVar("_Choice", bound=StrEnum)
_TRUNK_CHANNELS = 5
_DEFAULTS = Line("", "")


def line_number(text: str) -> str:
    number = parse_number(text)
    if area_of(number) is None and national_code(number) not in (NOMADIC_CODE, CORPORATE_CODE):
        raise ValueError("a line has a Hungarian geographic, 21 or 38 number")
    return number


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


def _limit(text: str) -> Decimal | None:
    return None if text.lower() == "none" else parse_money(HUNGARY, text)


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


_PARSERS: dict[str, Callable[[str], Any]] = {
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
PLAIN_COLUMNS = tuple(_PARSERS)
_TIMES = {"starts": "starts_at", "ends": "ends_at"}
REQUIRED = ("number", "plan")
OPTIONAL = ("password", *_PARSERS, *_TIMES)


def read_line(row: Row, number: str, old: Line | None, realm: str, plans: Collection[str]) -> Line:
    """A column that the file lacks keeps its value. An empty cell is the default, but keeps a password."""
    values = {
        column: row.parse(column, parser) if row[column] else getattr(_DEFAULTS, column)
        for column, parser in _PARSERS.items()
        if column in row
    }
    for column, name in _TIMES.items():
        if column in row:
            values[name] = (
                to_wall(row.parse(column, partial(parse_time, HUNGARY.zone))) if row[column] else None
            )
    plan = old.plan if old and "plan" not in row else _plan(row, plans)
    line = replace(old or _DEFAULTS, number=number, plan=plan, **values)
    if not row["kind"] and (old is None or "kind" in row or line.range_end or line.source):
        line = replace(line, kind=_usual_kind(line))
    if not row["channels"] and (old is None or "channels" in row or old.kind is not line.kind):
        line = replace(line, channels=_TRUNK_CHANNELS if line.kind is Kind.TRUNK else 1)
    if password := row["password"]:
        line = with_password(line, realm, password)
    _check(row, line)
    return line


def with_history(line: Line, old: Line | None, now: datetime) -> Line:
    """A new plan holds from next month. Channels change at once, and a month is billed for its most."""
    if old is None:
        return replace(line, added_in=billing_month(now))
    if (old.plan, old.channels) == (line.plan, line.channels):
        return line
    if (line.starts_at or 0) > to_wall(now):  # not yet in service, so there is nothing to remember
        return replace(line, earlier_plans=(), earlier_channels=())
    month = billing_month(now)
    last_month = billing_month(budapest_time(now).replace(day=1) - timedelta(days=1))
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


def _usual_kind(line: Line) -> Kind:
    if line.range_end or line.source:
        return Kind.TRUNK
    return Kind.NOMADIC if national_code(line.number) == NOMADIC_CODE else Kind.LINE


def _check(row: Row, line: Line) -> None:
    if not line.secrets and not line.source:
        raise row.error("password", "a line needs a password or a source")
    if line.kind is not Kind.TRUNK and (line.range_end or line.source):
        raise row.error("kind", f"only a trunk has a {'range_end' if line.range_end else 'source'}")
    if line.range_end and national_code(line.range_end) != national_code(line.number):
        raise row.error("range_end", "it is in another area than the first number")
    if line.last_number < line.number:
        raise row.error("range_end", f"it is below the first number, {line.number}")
    if int(line.last_number) - int(line.number) >= TRUNK_NUMBERS:
        raise row.error("range_end", f"a range has at most {TRUNK_NUMBERS} numbers")
    if line.starts_at and line.has_ended(line.starts_at):
        raise row.error("ends", "it is not after the start")
