"""The columns of every table that the product reads, from the code that reads it."""

from datetime import date
from enum import Enum
from functools import partial
from itertools import count
from typing import NamedTuple, get_args

from dialplan.barring import Barring, Status
from rating.calendar import ALL_DAY, Days
from rating.editions import FeePer
from rating.places import LineType
from rating.quote import Per
from switch.cli.commands import rate
from switch.config.section import Language
from switch.files import limits, tariff_files
from switch.files.reader import Row
from switch.files.tariff_rows import TariffRows
from switch.lines.line import Kind, Listing
from switch.office.porting import ported_rows
from switch.office.provisioning import line_rows, lines
from switch.sip.digest import ALGORITHMS
from tests.manual.generate.markdown import code, listed, span, table
from tests.manual.generate.wording import wording
from tests.rig.countries import HUNGARY


class Table(NamedTuple):
    required: tuple
    optional: tuple


_ROWS = TariffRows(HUNGARY, is_net=False)
_TARIFFS = tariff_files._EDITION_TABLES | tariff_files._SHARED_TABLES
TABLES = {
    "lines": Table(
        line_rows.REQUIRED, tuple(each for each in lines.COLUMNS if each not in line_rows.REQUIRED)
    ),
    "ported": Table(ported_rows.REQUIRED, ported_rows.OPTIONAL),
    "calls": Table(rate._CALL_COLUMNS, ()),
    **{name: Table(*columns) for name, columns in _TARIFFS.items()},
}
_CHOICES = {
    "lines": {
        "kind": Kind,
        "status": Status,
        "barring": Barring,
        "listing": Listing,
        "digest": ALGORITHMS,
        "language": get_args(Language),
    },
    "prices": {"per": Per},
    "short-numbers": {"per": Per},
    "international": {"per": Per, "line_type": LineType},
    "zones": {"line_type": LineType},
    "bands": {"days": Days},
    "fees": {"per": FeePer},
}


def describe(name):
    required, optional = TABLES[name]
    defaults = _DEFAULTS.get(name, dict)()
    rows = []
    for column, words in wording("columns", name, (*required, *optional)).items():
        default = words.default_or("required" if column in required else defaults.get(column, ""))
        rows.append((code(column), default or "none", f"{words.meaning} {_values(name, column)}"))
    return table(("Column", "Default", "Meaning"), rows)


def _values(name, column):
    if choices := _CHOICES.get(name, {}).get(column):
        return f"Values: {listed(choices, 'and')}."
    if name == "lines" and column in limits.LINE_COUNTS:
        least = next(each for each in count() if _accepts(line_rows._PARSERS[column], each))
        return f"From {span(least, limits.LINE_COUNTS[column])}."
    return ""


def _accepts(parser, value):
    try:
        parser(str(value))
    except ValueError:
        return False
    return True


def _cell(value):
    if isinstance(value, bool):
        return code("yes" if value else "no")
    if value in (None, "", (), frozenset()):
        return ""
    return code(value.value if isinstance(value, Enum) else value)


def _line_defaults():
    def read(number, **cells):
        row = Row("", 1, {"plan": "any", "password": "any", **cells})
        return line_rows.read_line(HUNGARY, row, number, None, "", ["any"])

    plain, nomadic, trunk = read("+3617070001"), read("+36213000001"), read("+3617070001", source="192.0.2.1")
    defaults = {column: _cell(getattr(plain, column, None)) for column in TABLES["lines"].optional}
    defaults["kind"] += (
        f"; {_cell(nomadic.kind)} for a nomadic number; {_cell(trunk.kind)} with a range or a source"
    )
    defaults["channels"] += f"; {_cell(trunk.channels)} for a trunk"
    return defaults


def _tariff_defaults(name, read, **cells):
    """What `read` makes of a row that has only its required cells. Each of those has a value of its own."""
    made = read(Row("", 1, cells), date.min)
    copied = {text: f"as {code(column)}" for column, text in cells.items()}
    values = {column: getattr(made, column, None) for column in TABLES[name].optional}
    return {column: copied.get(str(value)) or _cell(value) for column, value in values.items()}


def _price_defaults(name):
    return _tariff_defaults(name, _ROWS.price, price="7", source="any")


def _plan_defaults():
    numbers = {"monthly_fee": "7", "unit_seconds": "61", "max_call_seconds": "3601", "vat_percent": "26"}
    found = _tariff_defaults("plans", lambda *row: _ROWS.plan(*row)[1], plan="some", source="any", **numbers)
    return found | {"vat_percent": "", "spending_limit": ""}  # they depend on the country


_DEFAULTS = {
    "lines": _line_defaults,
    "plans": _plan_defaults,
    "prices": lambda: _price_defaults("prices") | {"band": code(ALL_DAY)},
    **{name: partial(_price_defaults, name) for name in ("short-numbers", "international")},
}
