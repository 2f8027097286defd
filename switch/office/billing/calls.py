"""A month's calls as statements need them: summed for each line and, to be itemised, sorted."""

import sqlite3
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from datetime import datetime
from decimal import Decimal
from functools import lru_cache
from itertools import islice, starmap
from zoneinfo import ZoneInfo

from msgspec import Struct, msgpack

from countries.currency import VAT_DECIMALS, Percent, as_percent, rounded
from dialplan.destinations import CallClass
from rating.statement import NOTHING, Usage, add_call, connection_part, heading_of, is_listed, net_of
from rating.tariffs import NoPriceError, Tariffs
from switch.errors import OperatorError
from switch.office.archive.pricing import quote_of
from switch.store.cdr.record import Cdr, load_charge

_PAGE = 2000


class Call(Struct, frozen=True, array_like=True, gc=False):
    start: str  # the answer, by the country's clock: 2024-11-05T10:00:00+01:00
    number: str
    network: str
    heading: str
    forwarded: bool
    seconds: int
    billed_seconds: int
    band: str
    unit_price: str
    per: str
    allowance_seconds: int
    connection_fee: str
    charge: str  # with the connection fee


_pack, _unpack = msgpack.Encoder().encode, msgpack.Decoder(Call).decode


class Calls:
    def __init__(self, tariffs: Tariffs) -> None:
        self.usage: defaultdict[str, Usage] = defaultdict(dict)
        self.allowance_seconds = Counter[str]()
        self._tariffs, self._country = tariffs, tariffs.country
        # A database with no name is a private temporary file, and SQLite sorts it in bounded memory.
        self._spool = sqlite3.connect("")
        self._spool.execute("PRAGMA journal_mode=OFF")
        self._spool.execute("CREATE TABLE unsorted (line, answered_at, call)")
        self._spool.execute("CREATE TABLE calls (line, call)")
        self._spool.execute("CREATE INDEX by_line ON calls (line)")

    def close(self) -> None:
        self._spool.close()

    def gather(self, cdrs: Iterable[Cdr], *, itemised: bool) -> None:
        listed = filter(None, map(self._count, cdrs))
        while page := list(islice(listed, _PAGE)):
            if itemised:
                rows = [(line, at, _pack(call)) for line, at, call in page]
                self._spool.executemany("INSERT INTO unsorted VALUES (?, ?, ?)", rows)
        # One merge sort, after which each line's calls lie together on the disk.
        self._spool.execute("INSERT INTO calls SELECT line, call FROM unsorted ORDER BY line, answered_at")

    def of(self, line: str) -> Iterator[Call]:
        query = "SELECT call FROM calls WHERE line = ? ORDER BY rowid"
        return starmap(_unpack, self._spool.execute(query, [line]))

    def _count(self, cdr: Cdr) -> tuple[str, str, Call] | None:
        try:
            return self._listed(cdr) if cdr["answered_at"] else None
        except (KeyError, ValueError, ArithmeticError):
            raise OperatorError(f"CDR {cdr.get('id')} is damaged: run `softswitch audit`") from None

    def _listed(self, cdr: Cdr) -> tuple[str, str, Call] | None:
        line, call_class, direction, at = cdr["line"], cdr["class"], cdr["direction"], cdr["answered_at"]
        charge, allowance = load_charge(cdr["charge"]), int(cdr["allowance_seconds"])
        listed = (
            charge or call_class == CallClass.GREEN
            if direction == "incoming"
            else is_listed(call_class, charge, allowance)
        )
        if not listed:
            return None
        # The charge is always the CDR's. The tariff only says how it divides, which the CDR does not.
        try:
            quote = quote_of(cdr, self._tariffs)
        except NoPriceError:
            quote = None
        if quote:
            vat_percent, per, connection = quote.vat_percent, str(quote.per), connection_part(quote, charge)
        else:
            vat_percent, per, connection = _vat_percent(cdr, self._country.vat_rates), "", NOTHING
        heading = heading_of(self._country.numbering, call_class, cdr["callee"])
        seconds = int(cdr["duration_seconds"])
        add_call(self.usage[line], heading, vat_percent, seconds, charge, connection)
        if allowance:
            self.allowance_seconds[line] += allowance
        minute, offset = _local_minute(self._country.zone, at[:16])
        return line, at, Call(
            minute + at[16:19] + offset, cdr["callee"], cdr["network"], str(heading),
            direction == "forwarded", seconds, int(cdr["billed_seconds"]), cdr["band"],
            cdr["unit_price"], per, allowance, str(connection), cdr["charge"],
        )  # fmt: skip


@lru_cache(1024)
def _local_minute(zone: ZoneInfo, utc_minute: str) -> tuple[str, str]:
    local = datetime.fromisoformat(utc_minute + ":00Z").astimezone(zone).isoformat()
    return local[:16], local[19:]


def _vat_percent(cdr: Cdr, rates: tuple[Percent, ...]) -> Percent:
    """The rate that is nearest to the record's own figures. With none known, the roundest that gives them."""
    net, vat = Decimal(cdr["net"]), Decimal(cdr["vat"])
    if rates:
        return min(rates, key=lambda rate: abs(net * rate / 100 - vat))
    exact = vat * 100 / net if net else NOTHING
    guesses = [rounded(exact, decimals) for decimals in range(VAT_DECIMALS + 1)]
    return as_percent(next((each for each in guesses if net_of(net + vat, each) == net), guesses[-1]))
