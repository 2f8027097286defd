"""A consumer group of ours on a Redis stream, and trimming a stream behind all its groups."""

from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import redis

# Every node reads under this one name, so a node that is gone leaves no consumer behind.
_CONSUMER = "softswitch"
_NEARLY_FULL = 0.9
_PAGE = 100  # calls wait for the store while it writes one out

# A full server refuses the plain command, and then nothing would ever drain it.
_CREATE = "#!lua flags=allow-oom\nredis.call('XGROUP', 'CREATE', KEYS[1], ARGV[1], 0, 'MKSTREAM')"

# One script, so that no group is made or rewound between the look and the cut. It has no `#!lua` line
# because it must run on a full server. With `~`, LIMIT is an upper bound on the entries removed.
_TRIM = """
local excess = math.min(redis.call('XLEN', KEYS[1]) - ARGV[1], 20000)
if excess <= 0 then return 0 end
local function before(a, b)
  local a_ms, a_serial = string.match(a, '(%d+)-(%d+)')
  local b_ms, b_serial = string.match(b, '(%d+)-(%d+)')
  if a_ms == b_ms then return tonumber(a_serial) < tonumber(b_serial) end
  return tonumber(a_ms) < tonumber(b_ms)
end
local floor
for _, flat in ipairs(redis.call('XINFO', 'GROUPS', KEYS[1])) do
  local group = {}
  for i = 1, #flat, 2 do group[flat[i]] = flat[i + 1] end
  local needed = group['last-delivered-id']
  local pending = redis.call('XPENDING', KEYS[1], group.name)[2]
  if pending and before(pending, needed) then needed = pending end
  if not floor or before(needed, floor) then floor = needed end
end
if not floor then return 0 end
return redis.call('XTRIM', KEYS[1], 'MINID', '~', floor, 'LIMIT', excess)
"""


@dataclass(frozen=True, slots=True)
class Group:
    client: Any
    stream: str
    name: str

    def create(self) -> None:
        try:
            self.client.eval(_CREATE, 1, self.stream, self.name)
        except redis.ResponseError as error:
            if "BUSYGROUP" not in str(error):
                raise

    def rewind(self) -> None:
        if (info := self.info()) and info["last-delivered-id"] != "0-0":
            self.client.xgroup_setid(self.stream, self.name, "0")

    def take(self, count: int) -> list[tuple[str, dict[str, str]]]:
        """Whatever is unacknowledged, whoever read it; else new entries. The work must be safe to repeat."""
        entries = self.client.xautoclaim(self.stream, self.name, _CONSUMER, 0, count=count)[1]
        if not entries:
            while (wanted := min(_PAGE, count - len(entries))) > 0:
                found = self.client.xreadgroup(self.name, _CONSUMER, {self.stream: ">"}, count=wanted)
                page = found[0][1] if found else []
                entries += page
                if len(page) < wanted:
                    break
        return list(entries)

    def info(self) -> dict[str, Any] | None:
        with suppress(redis.ResponseError):  # there is no stream yet
            groups = self.client.xinfo_groups(self.stream)
            return next((each for each in groups if each["name"] == self.name), None)
        return None

    def unfinished_from(self) -> str:
        """An XRANGE start that leaves out only what has been acknowledged."""
        info = self.info()
        if info is None:
            return "-"
        oldest: str | None = self.client.xpending(self.stream, self.name)["min"] if info["pending"] else None
        after: str = info["last-delivered-id"]
        return oldest if oldest and entry_order(oldest) <= entry_order(after) else "(" + after

    def oldest_unfinished(self) -> str | None:
        found = self.client.xrange(self.stream, self.unfinished_from(), count=1)
        return found[0][0] if found else None

    def trim(self, keep: int) -> int:
        """Removes some of what every group has acknowledged, except the newest `keep`. Returns how many."""
        memory = self.client.info("memory")
        if 0 < memory["maxmemory"] * _NEARLY_FULL < memory["used_memory"]:
            keep = 0  # the room is needed for new calls
        return int(self.client.eval(_TRIM, 1, self.stream, keep))


def entry_order(entry_id: str) -> list[int]:
    return [int(part) for part in entry_id.split("-")]
