"""How large a table and its cells may be. docs/reference/limits.md states each."""

from collections.abc import Mapping
from dataclasses import dataclass, field

MIB = 2**20

# Every table.
ROW_LENGTH = MIB
COLUMNS = 16_384  # a spreadsheet saves them all once a whole row is formatted
NAMED_COLUMNS = 1_000
DIGITS = 12
HEADER_WITHIN = 50  # rows
# Padding, beyond what the rows with values earn.
BLANK_ROWS, BLANK_ROWS_EARNED = 2_000_000, 2
EMPTY_CELLS, EMPTY_CELLS_EARNED = 50_000_000, 100

# Workbooks. The sizes are those of the unpacked parts.
SHEETS = 256
SHEET_ROWS = 1_048_576
ZIP_DIRECTORY = MIB
SHEET_SIZE = 1024 * MIB
TEXTS_SIZE = 256 * MIB
TEXTS = 6_000_000
PART_SIZE = 32 * MIB
PACKING = 100  # of a part above PART_SIZE; real sheets are packed 5 to 30 times
# Markup, beyond what the cells with values earn.
ELEMENTS, ELEMENTS_EARNED = 2_000_000, 30
MARKUP, MARKUP_EARNED = 128 * MIB, 2_000


@dataclass(frozen=True, slots=True)
class TableLimits:
    size: int
    rows: int  # blank ones included, so that they can be counted before any is read
    cell: int = 255
    longer_cells: Mapping[str, int] = field(default_factory=dict)

    def length_of(self, column: str) -> int:
        return self.longer_cells.get(column, self.cell)


LINES = TableLimits(512 * MIB, 2_000_000, longer_cells={"address": 500})
# Numbers that stand for "no limit", such as 999999999, pass.
LINE_COUNTS = dict.fromkeys(
    ("channels", "no_answer_seconds", "max_forwards", "max_international", "max_call_seconds"), 1_000_000_000
)
TRUNK_NUMBERS = 100_000

PORTED = TableLimits(1024 * MIB, 20_000_000)
# A number counts once for each row that takes it in.
PORTED_NUMBERS = 500_000_000
PORTED_IN_SHARD = 300_000

# No cell of these is stored, and a bad one fails only its own row.
CALLS = TableLimits(2048 * MIB, 50_000_000, cell=32_767)

TARIFF = TableLimits(
    64 * MIB,
    1_100_000,
    longer_cells={
        **dict.fromkeys(("name", "title", "source"), 1_000),
        **dict.fromkeys(("countries", "prefixes", "included_calls", "note"), 32_767),
    },
)
TARIFF_FOLDER_ENTRIES = 1_000
TARIFF_ROWS = 150_000
TARIFF_TERMS = 2_000  # plans and bands are checked against every other row
TARIFF_ROWS_IN_FORCE = 5_000_000  # each edition holds all the rows in force on its first day
TARIFF_SECONDS = 1_000_000_000
TARIFF_AMOUNT = 1_000_000_000
