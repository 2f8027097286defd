"""The columns of lines.csv for what a subscriber can also set from the keypad."""

from datetime import UTC, datetime
from functools import partial

from countries.country import Country
from dialplan.destinations import Dialplan
from feature_codes.commands import Forward, SetForwarding, Setting, SetWithholding
from feature_codes.settings import LineSettings, why_not_forwardable
from switch.files.cells import parse_yes_no, refuse_scientific
from switch.files.reader import Row
from switch.lines.line import Kind, Line

FORWARDS = {f"forward_{kind}": kind for kind in Forward}
COLUMNS = ("withhold", *FORWARDS)


def read_changes(country: Country, row: Row, line: Line, stored: LineSettings) -> dict[str, Setting]:
    """By column. An empty cell changes nothing, so that importing a file again keeps what was keyed since."""
    changes: dict[str, Setting] = {}
    if row["withhold"] and (withhold := row.parse("withhold", parse_yes_no)) != stored.withhold:
        changes["withhold"] = SetWithholding(withhold)
    for column, kind in FORWARDS.items():
        before = stored.forwards.get(kind)
        if row[column] and (target := row.parse(column, partial(_target, country, line, kind))) != before:
            changes[column] = SetForwarding(kind, target)
    return changes


def _target(country: Country, line: Line, kind: Forward, text: str) -> str | None:
    if text.lower() == "off":
        return None
    if kind is Forward.UNREGISTERED and line.kind is Kind.LINE:
        raise ValueError("it is for nomadic lines and trunks")
    target = Dialplan(country.numbering).resolve(refuse_scientific(text), line.number, datetime.now(UTC))
    if why := why_not_forwardable(target, own_number=line.holds(target.number)):
        raise ValueError(why)
    return target.number
