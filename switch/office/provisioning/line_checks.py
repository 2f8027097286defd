"""The rules that hold between lines. Only what could clash with the changed ones is read."""

from bisect import bisect_right
from collections.abc import Iterable, Mapping, Sequence
from datetime import datetime
from typing import Any

from countries.country import Country
from switch.clock import to_datetime, to_wall
from switch.config.model import Config
from switch.files.reader import Row
from switch.lines.line import Line
from switch.lines.numbers import ChangedNumber
from switch.office.pages import SCAN_STEP
from switch.store import codec, keys
from switch.store.tables import editing


def check_lines(
    reader: Any, config: Config, changed: Mapping[str, Line], rows: Mapping[str, Row], now: datetime
) -> None:
    stored = editing.read_all(reader, keys.TRUNKS)
    trunks = {number: codec.load_line(text) for number, text in stored.items() if number not in changed}
    trunks |= {number: line for number, line in changed.items() if line.range_end or line.source}
    _refuse_overlaps(reader, changed, trunks, rows)
    _refuse_shared_sources(config, changed, trunks, rows)
    _refuse_held_numbers(reader, config.country, changed, rows, to_wall(now))
    _refuse_extra_add_ons(reader, config.country.contract.add_on_plans, changed, rows, to_wall(now))


def _refuse_overlaps(
    reader: Any, changed: Mapping[str, Line], trunks: Mapping[str, Line], rows: Mapping[str, Row]
) -> None:
    starts = [_place(trunk.number) for trunk in _ranges(trunks)]
    for number, line in changed.items():
        index = bisect_right(starts, _place(number)) - (2 if line.range_end else 1)
        if index >= 0 and (trunk := trunks[starts[index][1]]).holds(number):
            raise rows[number].error("number", f"it is inside the range of the trunk {trunk.number}")
    ranges = _ranges(changed)
    for taken in _stored_within(reader, ranges):
        if (holder := _holder(ranges, taken)) and holder.number != taken:
            raise rows[holder.number].error("range_end", f"the range takes in the line {taken}")


def _stored_within(reader: Any, ranges: Sequence[Line]) -> Iterable[str]:
    """Perhaps with other lines: a few rows can span far more numbers than there are lines."""
    spans = [range(int(line.number) + 1, int(line.last_number) + 1) for line in ranges]
    if spans and sum(map(len, spans)) > reader.hlen(keys.LINES):
        return (number for number, _ in reader.hscan_iter(keys.LINES, count=SCAN_STEP))
    return editing.read_some(reader, keys.LINES, (f"+{each}" for span in spans for each in span))


def _place(number: str) -> tuple[int, str]:
    """As mere text, a longer number would sort inside a range of shorter ones."""
    return len(number), number


def _ranges(lines: Mapping[str, Line]) -> list[Line]:
    return sorted((line for line in lines.values() if line.range_end), key=lambda line: _place(line.number))


def _holder(ranges: Sequence[Line], number: str) -> Line | None:
    """`ranges` are in order, and do not overlap."""
    index = bisect_right(ranges, _place(number), key=lambda line: _place(line.number))
    return ranges[index - 1] if index and ranges[index - 1].holds(number) else None


def _refuse_shared_sources(
    config: Config, changed: Mapping[str, Line], trunks: Mapping[str, Line], rows: Mapping[str, Row]
) -> None:
    """The address alone says who pays, so it must point to one party."""
    owners = {each.address[1:]: f"the carrier {each.name}" for each in config.carriers}
    for number, line in trunks.items():  # the changed ones come last
        if line.source:
            if (owner := owners.get(line.source[1:])) and number in changed:
                raise rows[number].error("source", f"{owner} has this address too")
            owners[line.source[1:]] = f"the trunk {number}"


def _refuse_held_numbers(
    reader: Any, country: Country, changed: Mapping[str, Line], rows: Mapping[str, Row], now: int
) -> None:
    ranges = _ranges(changed)
    for number, text in editing.read_all(reader, keys.NUMBERS).items():
        held = codec.load_number(text)
        line = changed.get(number) or _holder(ranges, number)
        if (
            line
            and isinstance(held, ChangedNumber)
            and held.until > max(now, line.starts_at or 0)
            and not line.has_ended(now)
        ):
            until = country.local(to_datetime(held.until)).date()
            raise rows[line.number].error(
                "number", f"{number} is held back after a number change, until {until}"
            )


def _refuse_extra_add_ons(
    reader: Any, instead: Mapping[str, str], changed: Mapping[str, Line], rows: Mapping[str, Row], now: int
) -> None:
    """Each plan in `instead` is an add-on to internet or television, once for each subscription (I 2.1)."""

    def is_add_on(line: Line) -> bool:
        return line.plan in instead and not line.has_ended(now)

    add_ons = list(filter(is_add_on, changed.values()))
    subscriptions = {each.subscription for each in add_ons if each.subscription}
    members = editing.read_some(reader, keys.SUBSCRIPTIONS, subscriptions)
    others = (number for joined in members.values() for number in joined.split() if number not in changed)
    lines = map(codec.load_line, editing.read_some(reader, keys.LINES, others).values())
    holders = {(each.subscription, each.plan): each.number for each in lines if is_add_on(each)}
    for line in add_ons:
        if not line.other_service:
            raise rows[line.number].error(
                "plan", f"it needs another service beside it; use {instead[line.plan]}"
            )
        first = holders.setdefault((line.subscription, line.plan), line.number)
        if line.subscription and first != line.number:
            raise rows[line.number].error(
                "plan", f"this subscription has it on {first} already; use {instead[line.plan]}"
            )
