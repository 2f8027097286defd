"""Adding and changing lines, from lines.csv or one at a time."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field, fields, replace
from datetime import UTC, datetime
from difflib import get_close_matches
from functools import cache, partial
from itertools import islice
from pathlib import Path
from typing import Any

from countries.country import Country
from rating.tariffs import Tariffs
from switch.clock import SECOND, to_wall
from switch.config.excess import brief
from switch.config.model import Config
from switch.errors import OperatorError
from switch.files import limits
from switch.files.reader import Row, read_table
from switch.lines.line import AS_PLAN, Kind, Line
from switch.office.provisioning import line_settings
from switch.office.provisioning.line_checks import check_lines
from switch.office.provisioning.line_limits import limit_in_force, readable_tariffs
from switch.office.provisioning.line_rows import OPTIONAL, REQUIRED, line_number, read_line, with_history
from switch.office.provisioning.passwords import WEAK, is_weak
from switch.store import codec, keys
from switch.store.link.scripts import SOURCES
from switch.store.tables import editing
from switch.store.tables.replica import revision

COLUMNS = (*REQUIRED, *OPTIONAL, *line_settings.COLUMNS)
_LISTED_WARNINGS = 1_000
_LONGEST_CALL = 12 * 3600 * SECOND  # an emergency call renews its right to a callback as it ends
_UNLISTED = ("realm", "earlier_plans", "earlier_channels")
_COLUMN_NAMES = {"secrets": "password", "starts_at": "starts", "ends_at": "ends"}


@dataclass(slots=True)
class Outcome:
    """What an import did, or would do."""

    added: list[str] = field(default_factory=list)
    updated: dict[str, list[str]] = field(default_factory=dict)  # what changed, by number
    unchanged: int = 0
    warnings: list[str] = field(default_factory=list)

    def __str__(self) -> str:
        return f"{len(self.added)} added, {len(self.updated)} updated, {self.unchanged} unchanged"


def import_lines(
    client: Any,
    config: Config,
    plans: Collection[str],
    path: Path,
    *,
    dry_run: bool = False,
    now: datetime | None = None,
) -> Outcome:
    rows: dict[str, Row] = {}
    parse = partial(line_number, config.country)
    for row in read_table(path, REQUIRED, COLUMNS[len(REQUIRED) :], within=limits.LINES):
        first = rows.setdefault(row.parse("number", parse), row)
        if first is not row:
            raise row.error("number", f"row {first.number} has this number too")
    return _store(client, config, plans, rows, now or datetime.now(UTC), dry_run)


def set_line(
    client: Any, config: Config, plans: Collection[str], number: str, cells: Mapping[str, str]
) -> Outcome:
    """Adds or changes one line. `cells` are as in lines.csv."""
    for column in cells.keys() - set(COLUMNS[1:]):
        nearest = get_close_matches(brief(column), COLUMNS[1:], 1, 0)[0]
        raise OperatorError(f"a line has no {brief(column)!r}; the nearest is {nearest}")
    row = _Cells("", 1, {**{name: text.strip() for name, text in cells.items()}, "number": number})
    row.check_lengths(limits.LINES)
    rows: dict[str, Row] = {row.parse("number", partial(line_number, config.country)): row}
    return _store(client, config, plans, rows, datetime.now(UTC), False)


def stage(reader: Any, changes: editing.Changes, lines: Mapping[str, Line], old: Mapping[str, Line]) -> None:
    """Writes lines together with the indexes that point to them. `old` holds them as they are stored."""
    names = {each.subscription for each in (*lines.values(), *old.values()) if each.subscription}
    stored = editing.read_some(reader, keys.SUBSCRIPTIONS, names)
    members = {name: set(stored.get(name, "").split()) for name in names}
    if lines:
        _stage_revisions(reader, changes, old.keys() & lines.keys())
    for number, line in lines.items():
        text, before = codec.dump_line(line), old.get(number)
        changes.put(keys.LINES, number, text)
        if codec.is_trunk(text):
            changes.put(keys.TRUNKS, number, text)
        elif before and (before.range_end or before.source or before.kind is Kind.TRUNK):
            changes.put(keys.TRUNKS, number, None)
        if before and before.subscription:
            members[before.subscription].discard(number)
        if line.subscription:
            members[line.subscription].add(number)
    for name, numbers in members.items():
        if (joined := " ".join(sorted(numbers))) != stored.get(name, ""):
            changes.put(keys.SUBSCRIPTIONS, name, joined or None)


def _stage_revisions(reader: Any, changes: editing.Changes, changed: Collection[str]) -> None:
    now, stored = to_wall(datetime.now(UTC)), editing.read_some(reader, keys.REVISIONS, changed)
    if not reader.exists(keys.LINES):
        changes.commands.append(("SET", keys.LINES_SINCE, str(now)))
    floor = int(reader.get(keys.LINES_SINCE) or 0)
    for number in changed:  # upwards even if the clock is not
        changes.put(keys.REVISIONS, number, str(max(now, floor + 1, revision(stored.get(number)) + 1)))


class _Cells(Row):
    def error(self, column: str, cause: str) -> OperatorError:
        shown = "" if column == "password" else f" {brief(self[column])!r}"
        return OperatorError(f"{column}{shown}: {cause}")


def _store(
    client: Any, config: Config, plans: Collection[str], rows: dict[str, Row], now: datetime, dry_run: bool
) -> Outcome:
    country, tariffs = config.country, cache(partial(readable_tariffs, config))

    def plan(reader: Any, changes: editing.Changes) -> Outcome:
        old = {
            number: codec.load_line(text)
            for number, text in editing.read_some(reader, keys.LINES, rows).items()
            if codec.is_readable(text)  # a damaged row is replaced
        }
        settings = editing.read_some(reader, keys.SETTINGS, rows)
        outcome, changed = Outcome(warnings=_warnings(rows)), {}
        for number, row in rows.items():
            before = old.get(number)
            line = read_line(country, row, number, before, config.sip.domain, plans)
            line = with_history(country, line, before, now)
            keyed = codec.load_settings(settings.get(number, "{}"))
            commands = line_settings.read_changes(country, row, line, keyed)
            # By the switch's own script, so that a code keyed at this moment is not undone.
            changes.commands += [
                ("EVAL", SOURCES["setting"], "0", number, *codec.dump_setting(each))
                for each in commands.values()
            ]
            if line != before:
                changed[number] = line
            if before and _respells_the_limit(country, tariffs, before, line, now):
                before = replace(before, spending_limit=line.spending_limit)
            if before is None:
                outcome.added.append(number)
            elif differences := [*_differences(before, line), *commands]:
                outcome.updated[number] = differences
            else:
                outcome.unchanged += 1
        check_lines(reader, config, changed, rows, now)
        replaced = {number: old[number] for number in changed if number in old}
        stage(reader, changes, changed, replaced)
        rekeyed = [each for each in replaced if old[each].password_id != changed[each].password_id]
        _end_registrations(reader, changes, rekeyed, to_wall(now))
        return outcome

    return editing.update(client, [keys.LINES, keys.NUMBERS], plan, dry_run=dry_run)


def _end_registrations(reader: Any, changes: editing.Changes, numbers: list[str], wall: int) -> None:
    """After an emergency call one is left for the callback. The switch uses it for nothing else."""
    emergencies = editing.read_some(reader, keys.CALLBACKS, numbers)
    for number in editing.read_some(reader, keys.BINDINGS, numbers):
        if number not in emergencies or codec.load_callback(emergencies[number]).until < wall - _LONGEST_CALL:
            changes.put(keys.BINDINGS, number, None)


def _warnings(rows: Mapping[str, Row]) -> list[str]:
    weak = [row for number, row in rows.items() if row["password"] and is_weak(row["password"], number)]
    places = (row["number"] if isinstance(row, _Cells) else f"row {row.number}" for row in weak)
    warnings = [f"{place}: {WEAK}" for place in islice(places, _LISTED_WARNINGS)]
    if len(weak) > _LISTED_WARNINGS:
        warnings.append(f"{len(weak) - _LISTED_WARNINGS:,} more rows have a password that is easy to guess")
    return warnings


def _respells_the_limit(
    country: Country, tariffs: Callable[[], Tariffs | None], old: Line, new: Line, now: datetime
) -> bool:
    """Earlier releases stored the contract's limit as absent, which now reads as the plan's."""
    usual = country.contract.spending_limit
    if usual is None or {old.spending_limit, new.spending_limit} != {AS_PLAN, usual}:
        return False
    return limit_in_force(country, tariffs(), old, now) == limit_in_force(country, tariffs(), new, now)


def _differences(old: Line, new: Line) -> list[str]:
    if old == new:
        return []
    names = [each.name for each in fields(Line) if getattr(old, each.name) != getattr(new, each.name)]
    if "secrets" in names and old.secrets.get("MD5") == new.secrets.get("MD5"):
        names.remove("secrets")  # it has only gained the other spellings of its user name
    listed = [_COLUMN_NAMES.get(name, name) for name in names if name not in _UNLISTED]
    return ["plan (from next month)" if name == "plan" and new.earlier_plans else name for name in listed]
