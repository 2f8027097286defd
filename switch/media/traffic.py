"""What each party has sent, from rtpengine's reply to a query."""

import re
from itertools import pairwise

# A party's packets, RTCP included, and the second of the last: since 1970, by the relay's clock.
Traffic = tuple[int, int]

_COUNT = b"5:statsd7:packetsi"
_LAST_PACKET = b"11:last packeti"
_AFTER_TAG = b"7:createdi"
_NUMBER = re.compile(rb"([0-9]{1,18})e")


def traffic_of(report: bytes, tags: tuple[str, str]) -> tuple[Traffic, Traffic]:
    """Searched for, because decoding a whole report would cost more than the rest of a call.

    A party's tag comes before its streams, and a stream's last packet before its count.
    """
    found = [(0, 0), (0, 0)]
    party = None
    for before, after in pairwise(report.split(_COUNT)):
        if (end := before.rfind(_AFTER_TAG)) > 0:
            tag = before[before.rfind(b":", 0, end) + 1 : end].decode("latin-1")
            party = tags.index(tag) if tag in tags else None
        if party is None or after.startswith(b"0"):
            continue
        count = _NUMBER.match(after)
        second = _NUMBER.match(before, before.rfind(_LAST_PACKET) + len(_LAST_PACKET))
        if count and second:
            packets, latest = found[party]
            found[party] = packets + int(count[1]), max(latest, int(second[1]))
    return found[0], found[1]
