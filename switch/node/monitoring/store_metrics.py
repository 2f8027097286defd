"""What only the store knows: channels in use, and the archive's lag. Every node reports the same values.

The scrape's own thread asks for them, on a connection of its own.
"""

import logging
import threading
from collections.abc import Iterator
from typing import Any, NamedTuple

from prometheus_client.core import Metric
from prometheus_client.registry import Collector
from redis.exceptions import RedisError

from switch.calls.switchboard import Switchboard
from switch.node.monitoring.families import gauge
from switch.store import keys
from switch.store.cdr.archive_progress import archive_lag
from switch.store.ledger.calls import Claim

log = logging.getLogger(__name__)

MOST_TRUNKS = 20
_PAGE = 200  # calls wait for the store while it works through one

# One page of the trunks in service: the next cursor, the sums, and the fullest few.
# It has no `#!lua` line because it must run on a full server.
_SURVEY = """
local cursor, page, prefix, now, most = ARGV[1], ARGV[2], ARGV[3], tonumber(ARGV[4]), tonumber(ARGV[5])
local scanned = redis.call('HSCAN', KEYS[1], cursor, 'COUNT', page)
local rows, trunks, used, licensed, full = scanned[2], {}, 0, 0, 0
for i = 1, #rows, 2 do
  local line = cjson.decode(rows[i + 1])
  if line.kind == 'trunk' and (line.starts_at or 0) <= now and now < (line.ends_at or math.huge) then
    local held, channels = redis.call('SCARD', prefix .. rows[i]), line.channels or 1
    trunks[#trunks + 1] = {rows[i], held, channels}
    used, licensed, full = used + held, licensed + channels, full + (held >= channels and 1 or 0)
  end
end
table.sort(trunks, function(a, b)
  if a[2] * b[3] ~= b[2] * a[3] then return a[2] * b[3] > b[2] * a[3] end
  if a[3] ~= b[3] then return a[3] > b[3] end
  return a[1] < b[1]
end)
return {scanned[1], {used, licensed, full}, {unpack(trunks, 1, math.min(most, #trunks))}}
"""


class _Trunk(NamedTuple):
    number: str
    used: int
    licensed: int


class StoreMetrics(Collector):
    def __init__(self, board: Switchboard, client: Any) -> None:
        self._board = board
        self._client = client
        self._one_at_a_time = threading.Lock()

    def collect(self) -> list[Metric]:
        """Nothing while the store is away: a stale number would pass for a true one."""
        with self._one_at_a_time:
            try:
                if self._board.lease.store_up:
                    return [*self._trunks(), *self._carriers(), *self._archive()]
            except RedisError as error:
                log.debug("cannot read the store's metrics: %s", error)
            return []

    def _trunks(self) -> Iterator[Metric]:
        prefix = keys.PREFIX + Claim.channel("", "", 0).key
        arguments = _PAGE, prefix, self._board.context.clock.wall(), MOST_TRUNKS
        cursor, sums, trunks = None, [], list[_Trunk]()
        while cursor != "0":
            cursor, page_sums, fullest = self._client.eval(_SURVEY, 1, keys.TRUNKS, cursor or 0, *arguments)
            sums.append(page_sums)
            trunks += map(_Trunk._make, fullest)
            trunks.sort(key=lambda trunk: (-trunk.used / trunk.licensed, -trunk.licensed, trunk.number))
            del trunks[MOST_TRUNKS:]
        used, licensed, full = map(sum, zip(*sums, strict=True))
        yield gauge("all_trunks_channels_used", "Channels in use, on all trunks together.", used)
        yield gauge("all_trunks_channels_licensed", "Licensed channels of all trunks in service.", licensed)
        yield gauge("full_trunks", "Trunks with no free channel.", full)
        used_by = {trunk.number: trunk.used for trunk in trunks}
        yield gauge("trunk_channels_used", "Channels in use on the fullest trunks.", used_by, "trunk")
        licences = {trunk.number: trunk.licensed for trunk in trunks}
        yield gauge("trunk_channels_licensed", "Licensed channels of the fullest trunks.", licences, "trunk")

    def _carriers(self) -> Iterator[Metric]:
        carriers = self._board.context.carriers.carriers
        caps = {carrier.name: carrier.config.channels for carrier in carriers if carrier.config.channels}
        used = {name: self._client.scard(keys.PREFIX + Claim.carrier("", name, 0).key) for name in caps}
        yield gauge("carrier_channels_used", "Channels in use at a carrier that has a cap.", used, "carrier")
        yield gauge("carrier_channels_max", "A carrier's cap on channels.", caps, "carrier")

    def _archive(self) -> Iterator[Metric]:
        lag = archive_lag(self._client)
        yield gauge("archive_lag_records", "CDRs that are not yet archived.", lag.records)
        yield gauge("archive_lag_seconds", "The age of the oldest CDR that is not yet archived.", lag.seconds)
