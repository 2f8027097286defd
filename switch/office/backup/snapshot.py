"""The CDR stream, the archive's end and the monthly totals, as of one moment, while calls go on.

The moment is an entry of the stream. Every CDR up to it is in the backup, and none after it. Each page of
totals is read together with the stream's end, and what later calls have added to it is taken off again.
"""

import json
from collections import Counter, defaultdict
from collections.abc import Iterator
from decimal import Decimal
from typing import Any, NamedTuple

from switch.clock import to_datetime
from switch.office.archive.database import Archive
from switch.office.archive.schema import Chain
from switch.office.backup import scope, values
from switch.office.backup.file import Record
from switch.store import keys
from switch.store.cdr.months import month_of
from switch.store.cdr.record import load_charge

_STREAM_END = """#!lua flags=no-writes
local function stream_end()
  if redis.call('EXISTS', KEYS[1]) == 0 then return {'0-0', 0} end
  local flat, info = redis.call('XINFO', 'STREAM', KEYS[1]), {}
  for i = 1, #flat, 2 do info[flat[i]] = flat[i + 1] end
  return {info['last-generated-id'], info['entries-added']}
end
"""
_MARK = _STREAM_END + "return stream_end()"
# stream, totals; cursor, count, the prefix of keys if live calls count in these totals
_TOTALS = (
    _STREAM_END
    + """
local cursor, rows = unpack(redis.call('HSCAN', KEYS[2], ARGV[1], 'COUNT', ARGV[2]))
local P, live = ARGV[3], {}
for i = 1, P == '' and 0 or #rows, 2 do
  for _, claim in ipairs(redis.call('SUNION', P .. 'channels:' .. rows[i], P .. 'forwards:' .. rows[i])) do
    local attempt = redis.call('HMGET', P .. 'attempt:' .. string.match(claim, '[^:]*'), 'record', 'included')
    if attempt[2] then live[#live + 1] = attempt end
  end
end
return {cursor, rows, live, stream_end()}
"""
)


class OvertakenError(Exception):
    """Entries were trimmed off the stream before they had been read."""


class _Mark(NamedTuple):
    entry: str
    added: int  # how many entries the stream has ever had


class Snapshot:
    chain: Chain  # once the records have been read

    def __init__(self, client: Any, archive: Archive) -> None:
        self.streamed = 0
        self._client = client
        self._archive = archive
        self._read_to = _Mark("0-0", 0)
        self._later = defaultdict[tuple[str, str], Decimal](Decimal)  # by key and line, in the store's units

    def records(self) -> Iterator[Record]:
        yield from self._stream()
        for key in scope.lasting_keys(self._client):
            if scope.kind_of(key) in scope.TOTALS:
                yield from self._totals(key)

    def _stream(self) -> Iterator[Record]:
        name = scope.name_of(keys.CDR_STREAM)
        yield ["stream", name, values.groups_of(self._client, keys.CDR_STREAM)]
        # What is trimmed under the first two passes has reached the archive before its end is read.
        # The last pass covers all that can be in the archive by then, and must miss nothing.
        for is_last in False, False, True:
            if is_last:
                self.chain = self._archive.chain()
            mark = _Mark(*self._client.eval(_MARK, 1, keys.CDR_STREAM))
            for page in self._advance(mark, whole=is_last):
                self.streamed += len(page)
                yield ["entries", name, page]
        yield ["stream_end", name, self._read_to.entry]

    def _totals(self, key: str) -> Iterator[Record]:
        prefix, cursor = keys.PREFIX if scope.kind_of(key) == "allowance" else "", None
        while cursor != "0":
            arguments = keys.CDR_STREAM, key, cursor or 0, values.PAGE, prefix
            cursor, rows, live, mark = self._client.eval(_TOTALS, 2, *arguments)
            self._count_later_calls(_Mark(*mark))
            in_use = Counter[str]()
            for record, seconds in dict(live).items():
                attempt = json.loads(record)
                if key.endswith(self._archive.country.month_of(to_datetime(attempt["answered_at"]))):
                    in_use[attempt["line"]] += int(seconds)
            page = {
                line: f"{total.normalize():f}"
                for line, amount in zip(rows[::2], rows[1::2], strict=True)
                if (total := Decimal(amount) - self._later.get((key, line), 0) - in_use[line])
            }
            if page:
                yield ["hash", scope.name_of(key), page]

    def _count_later_calls(self, mark: _Mark) -> None:
        for page in self._advance(mark, whole=True):
            for _, cdr in page:
                month, line = month_of(self._archive.country, cdr), cdr["line"]
                self._later[f"{keys.PREFIX}spend:{month}", line] += load_charge(cdr["charge"]) * 100
                self._later[f"{keys.PREFIX}allowance:{month}", line] += int(cdr["allowance_seconds"])

    def _advance(self, mark: _Mark, *, whole: bool) -> Iterator[list[Any]]:
        missing = mark.added - self._read_to.added
        for page in values.entry_pages(self._client, keys.CDR_STREAM, self._read_to.entry, mark.entry):
            missing -= len(page)
            yield page
        if whole and missing:
            raise OvertakenError
        self._read_to = mark
