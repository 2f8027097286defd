"""Reading ported.csv, which may have millions of rows in any order, into moves by shard."""

import marshal
import re
import sqlite3
from collections import Counter, defaultdict
from collections.abc import Iterator
from contextlib import closing, contextmanager
from functools import lru_cache, partial
from pathlib import Path
from zoneinfo import ZoneInfo

from countries.country import Country
from dialplan.porting import Move, holder_of, number_in, spans
from dialplan.range_ends import why_no_range
from switch.config.excess import too_many
from switch.errors import OperatorError
from switch.files import limits
from switch.files.cells import parse_time, refuse_scientific
from switch.files.reader import Row, read_table

REQUIRED = ("number", "network")
OPTIONAL = ("range_end", "routing_number", "effective_from")
UNDATED = -1
# RFC 4694 allows hexadecimal digits. Nothing else may get in, because it goes into a Request-URI.
_ROUTING_NUMBER = re.compile(r"\+?[0-9A-Fa-f]{1,20}")
_DECIMAL = re.compile(r"(?P<whole>[0-9]+)[.,](?P<fraction>[0-9]+)")
_NETWORK = re.compile(r"\w[\w .&+-]{0,63}")
_MOVES_IN_MEMORY = 400_000
_REMEMBERED = 20_000


class FileMoves:
    """The moves wait on disk, so that a longer file needs no more memory."""

    def __init__(self, country: Country, path: Path, spool: sqlite3.Connection) -> None:
        self.path = path
        self.shards: set[str] = set()
        self._spool = spool
        self._numbers: Counter[str] = Counter()  # by shard
        spool.execute("CREATE TABLE moves (shard TEXT, moves BLOB)")
        self._read(country)
        spool.execute("CREATE INDEX by_shard ON moves (shard)")

    def of_shard(self, name: str) -> list[Move]:
        parts = self._spool.execute("SELECT moves FROM moves WHERE shard = ? ORDER BY rowid", (name,))
        return [move for (part,) in parts for move in marshal.loads(part)]

    def _read(self, country: Country) -> None:
        waiting: dict[str, list[Move]] = defaultdict(list)
        holders: dict[tuple[str, str], str] = {}
        national, seconds = partial(_national, country), partial(_seconds, country.zone)
        count = 0
        for row in read_table(self.path, REQUIRED, OPTIONAL, within=limits.PORTED):
            first = row.parse("number", national)
            last = _range_end(country, row, first) if row["range_end"] else first
            since = row.parse("effective_from", seconds)
            if (holder := holders.get(cells := (row["network"], row["routing_number"]))) is None:
                holder = holders[cells] = holder_of(
                    row.parse("network", parse_network), row.parse("routing_number", parse_routing_number)
                )
            for shard, low, high in spans(first, last):
                waiting[shard].append((low, high, since, holder, row.number))
                count += 1
            if len(holders) > _REMEMBERED:
                holders.clear()
            if count > _MOVES_IN_MEMORY:
                self._spill(waiting)
                count = 0
        self._spill(waiting)

    def _spill(self, waiting: dict[str, list[Move]]) -> None:
        self._count(waiting)
        parts = ((shard, marshal.dumps(moves)) for shard, moves in waiting.items())
        self._spool.executemany("INSERT INTO moves VALUES (?, ?)", parts)
        self.shards.update(waiting)
        waiting.clear()

    def _count(self, waiting: dict[str, list[Move]]) -> None:
        """Merging a shard cuts each range at the ends of all the others, so overlaps multiply the work."""
        for shard, moves in waiting.items():
            self._numbers[shard] += len(moves) + sum([move[1] - move[0] for move in moves])
            if self._numbers[shard] > limits.PORTED_IN_SHARD:
                moved = f"moves of the 10,000 numbers from {number_in(shard, 0)}"
                raise OperatorError(f"{self.path}: {too_many(moved, limits.PORTED_IN_SHARD)}")
        if self._numbers.total() > limits.PORTED_NUMBERS:
            raise OperatorError(f"{self.path}: {too_many('numbers in its ranges', limits.PORTED_NUMBERS)}")


@contextmanager
def read_moves(country: Country, path: Path) -> Iterator[FileMoves]:
    try:
        # A database with no name is a private temporary file.
        with closing(sqlite3.connect("")) as spool:
            yield FileMoves(country, path, spool)
    except sqlite3.OperationalError as error:
        raise OperatorError(f"{path}: cannot sort it in $TMPDIR or /var/tmp: {error}") from None


def parse_network(text: str) -> str:
    if not _NETWORK.fullmatch(text):
        raise ValueError("write the name of the network that holds the number")
    return text.lower()


def parse_routing_number(text: str) -> str:
    # Data tools write a column of numbers that has gaps as 999001.0, and that zero is no digit.
    if decimal := _DECIMAL.fullmatch(text):
        if decimal["fraction"] != "0":
            raise ValueError("it looks like a decimal fraction; write its digits with no point")
        text = decimal["whole"]
    digits = re.sub(r"[\s().-]", "", refuse_scientific(text) if "+" in text[1:] else text)
    if digits and not _ROUTING_NUMBER.fullmatch(digits):
        raise ValueError("a routing number is digits, with or without a leading +")
    return digits


def _national(country: Country, text: str) -> str:
    number = country.numbering.parse(text)
    if not country.numbering.is_national(number):
        raise ValueError(f"only numbers of {country.name} are ported")
    return number


def _range_end(country: Country, row: Row, first: str) -> str:
    last = row.parse("range_end", partial(_national, country))
    if why := why_no_range(country.numbering, first, last):
        raise row.error("range_end", why)
    # Where numbers are long, one row's shards could fill the memory before they are counted.
    if int(last) - int(first) >= limits.PORTED_NUMBERS:
        raise row.error("range_end", too_many("numbers in its ranges", limits.PORTED_NUMBERS))
    return last


@lru_cache(_REMEMBERED)
def _seconds(zone: ZoneInfo, text: str) -> int:
    return max(0, int(parse_time(zone, text).timestamp())) if text else UNDATED
