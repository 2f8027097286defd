"""Availability, from the bit that a ready node sets for each second."""

import json
import re
from bisect import bisect_right
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

from redis.client import NEVER_DECODE

from switch.clock import SECOND
from switch.office.quality.targets import AVAILABILITY, Measure
from switch.store import keys

_UPTIME = keys.PREFIX + "uptime:"
_DAY = 86400
# A renewal that is a little late skips a second or two.
_TOLERATED = 2


class Outage(NamedTuple):
    start: int  # seconds since 1970
    seconds: int


def availability(client: Any, since: int, until: int) -> tuple[Measure, list[Outage]]:
    """Between two times in seconds. What lies before the installation's first start is not measured."""
    first = _first_second(client)
    if first is None or (since := max(since, first)) >= until:
        return Measure(AVAILABILITY, None, 0), []
    outages = [
        Outage(max(start, since), end - max(start, since))
        for start, end in _gaps(client, since - _TOLERATED, until)
        if end - start > _TOLERATED and end > since
    ]
    lines_at = _lines_in_service(client) if outages else lambda second: 1
    # The contract's mean number of subscribers is that of the period's two ends.
    mean = (lines_at(since) + lines_at(until)) / 2
    lost = sum(each.seconds * (lines_at(each.start) / mean if mean else 1) for each in outages)
    return Measure(AVAILABILITY, max(0, 100 - 100 * lost / (until - since)), until - since), outages


def _first_second(client: Any) -> int | None:
    days = [int(key.removeprefix(_UPTIME)) for key in client.scan_iter(_UPTIME + "*", count=1000)]
    return min(days) * _DAY + int(client.bitpos(f"{_UPTIME}{min(days)}", 1)) if days else None


def _gaps(client: Any, since: int, until: int) -> Iterator[tuple[int, int]]:
    up_to = since
    for day in range(since // _DAY, (until - 1) // _DAY + 1):
        stored = client.execute_command("GET", f"{_UPTIME}{day}", **{NEVER_DECODE: True}) or b""
        bits, midnight = f"{int.from_bytes(stored):0{8 * len(stored)}b}", day * _DAY
        for run in re.compile("1+").finditer(bits, max(0, since - midnight), until - midnight):
            yield up_to, midnight + run.start()
            up_to = midnight + run.end()
    yield up_to, until


def _lines_in_service(client: Any) -> Callable[[int], int]:
    starts, ends = [], []
    for _, text in client.hscan_iter(keys.LINES, count=1000):
        line = json.loads(text)
        starts.append((line.get("starts_at") or 0) // SECOND)
        if line.get("ends_at") is not None:
            ends.append(line["ends_at"] // SECOND)
    starts.sort()
    ends.sort()
    return lambda second: bisect_right(starts, second) - bisect_right(ends, second)
