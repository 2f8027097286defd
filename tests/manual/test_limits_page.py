"""docs/reference/limits.md states the limits that the code has, and no others."""

import re
from itertools import groupby
from pathlib import Path

from countries.currency import PRICE_DECIMALS
from dialplan import block_patterns
from switch.config import limits as config
from switch.config.section import Section
from switch.files import limits as tables
from switch.media import prompts
from switch.node.transport import tls
from switch.office.api import limits as api
from switch.office.backup import file as backup
from switch.tracing import traces

PAGE = (Path(__file__).parents[2] / "docs/reference/limits.md").read_text().partition("## How soon")[0]


def stated():
    """By each row's first cell: the names and the numbers in the rest."""
    rows = re.findall(r"(?m)^\| (.+?) \| (.*) \|$(?!\n\|-)", PAGE)
    return {
        first: [
            name or int(digits.replace(",", "")) * (tables.MIB if unit else 1)
            for name, digits, unit in re.findall(r"`(\w+)`|([0-9][0-9,]*)( MiB)?", rest)
        ]
        for first, rest in rows
    }


def exceptions(limits):
    return [each for limit, names in groupby(limits, limits.get) for each in (*names, limit)]


def table(limits):
    return [limits.size, limits.rows, limits.cell, *exceptions(limits.longer_cells)]


def narrower_keys():
    keys = (each for section in Section.__subclasses__() for each in section.model_fields.items())
    return {f"`{name}`": [rule.le] for name, key in keys for rule in key.metadata if hasattr(rule, "le")}


def test_the_page_and_the_code_agree():
    assert stated() == {
        "Lines": table(tables.LINES),
        "Ported numbers": table(tables.PORTED),
        "Calls to rate": table(tables.CALLS),
        "A tariff file": table(tables.TARIFF),
        "Characters in a row": [tables.ROW_LENGTH],
        "Columns": [tables.COLUMNS, tables.NAMED_COLUMNS],
        "Digits before a decimal mark": [tables.DIGITS],
        "Blank rows and repeated headers": [tables.BLANK_ROWS, tables.BLANK_ROWS_EARNED],
        "Cells in blank rows or under no name": [tables.EMPTY_CELLS, tables.EMPTY_CELLS_EARNED],
        **{f"`{column}`": [most] for column, most in tables.LINE_COUNTS.items()},
        "`range_end`": [tables.TRUNK_NUMBERS],
        "Numbers": [tables.PORTED_NUMBERS],
        "Those that differ only in their last four digits": [tables.PORTED_IN_SHARD],
        "Entries in one folder": [tables.TARIFF_FOLDER_ENTRIES],
        "Rows with values, in all files": [tables.TARIFF_ROWS],
        "Plans or bands in one file": [tables.TARIFF_TERMS],
        "Rows in force, summed over the editions": [tables.TARIFF_ROWS_IN_FORCE],
        "A price or a fee": [tables.TARIFF_AMOUNT, PRICE_DECIMALS],
        "A unit, a pulse or a cutoff": [tables.TARIFF_SECONDS],
        "Sheets": [tables.SHEETS],
        "The last row": [tables.SHEET_ROWS],
        "The table's sheet": [tables.SHEET_SIZE],
        "Shared texts": [tables.TEXTS_SIZE, tables.TEXTS],
        "Styles, or any other part that is read": [tables.PART_SIZE],
        "A larger part, against its packed size": [tables.PACKING],
        "The zip's list of parts": [tables.ZIP_DIRECTORY],
        "XML elements": [tables.ELEMENTS, tables.ELEMENTS_EARNED],
        "XML text": [tables.MARKUP, tables.MARKUP_EARNED],
        "Characters in an argument, an option, a parameter or a JSON field": [
            api.TEXT,
            *exceptions(api.LONGER_TEXTS),
        ],
        "A JSON body": [api.JSON_BODY],
        "An uploaded file": [api.FILE_BODY],
        "`limit`, the size of a page": [api.PAGE],
        "`cdr tail --last`": [api.TAIL],
        "A trace's `minutes`": [traces.MOST_MINUTES],
        "A blocked range of short or foreign numbers": [block_patterns._MOST_LISTED],
        "The file": [config.FILE_SIZE, config.VALUES, config.NESTING],
        "Characters in a text": [config.TEXT, *exceptions(config.LONGER_TEXTS)],
        "Entries in a list": [config.LIST, *exceptions(config.SHORTER_LISTS)],
        "A number": [config.NUMBER, *exceptions(config.NUMBERS_BY_UNIT)],
        **narrower_keys(),
        "A certificate, key or `ca_file`": [tls._MOST_MEGABYTES * tables.MIB],
        "A [recording](audio.md)": [prompts.LARGEST_RECORDING],
        "`media.sounds_dir`": [prompts.LARGEST_FOLDER, prompts.MOST_ENTRIES],
        "One record of a [backup](backup.md)": [backup.LARGEST_RECORD, backup.MOST_VALUES],
        "A whole backup, unpacked": [backup.PACKING_FROM, backup.PACKING],
    }
