"""What each party has sent, from rtpengine's reply to a query.

The query is in JSON, as msgspec reads that 2 KB reply far faster than Python reads bencode.
"""

import msgspec
from msgspec import Struct

# A party's packets, RTCP included, and the second of the last: since 1970, by the relay's clock.
Traffic = tuple[int, int]


class _Stats(Struct, gc=False):
    packets: int


class _Stream(Struct, gc=False, rename={"last_packet": "last packet"}):
    stats: _Stats
    last_packet: int


class _Media(Struct, gc=False):
    streams: tuple[_Stream, ...] = ()


class _Party(Struct, gc=False):
    medias: tuple[_Media, ...] = ()


class _Report(Struct, gc=False, rename={"error": "error-reason"}):
    tags: dict[str, _Party] | None = None
    error: str = ""


_decode = msgspec.json.Decoder(_Report).decode
_NOBODY = _Party()


def traffic_of(reply: bytes, tags: tuple[str, str]) -> tuple[Traffic, Traffic] | None:
    """None if it tells nothing. A call that the relay has forgotten has no more traffic."""
    try:
        report = _decode(reply)
    except ValueError:
        return None
    if report.tags is None:
        return ((0, 0), (0, 0)) if report.error == "Unknown call-id" else None
    return _sum(report.tags.get(tags[0], _NOBODY)), _sum(report.tags.get(tags[1], _NOBODY))


def _sum(party: _Party) -> Traffic:
    packets = latest = 0
    for media in party.medias:
        for stream in media.streams:
            if stream.stats.packets:
                packets, latest = packets + stream.stats.packets, max(latest, stream.last_packet)
    return packets, latest
