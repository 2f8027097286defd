"""The kinds of call that are counted."""

from typing import NamedTuple


class Kind(NamedTuple):
    title: str
    seconds: int = 1
    trunk: bool = False
    inbound: bool = False
    relayed: bool = False


KINDS = {
    "digest": Kind("a line with digest to a carrier"),
    "trunk": Kind("a fixed trunk to a carrier", trunk=True),
    "inbound": Kind("a carrier to a line", inbound=True),
    "long": Kind("three minutes, a line to a carrier", seconds=180),
    "relayed": Kind("three minutes, through the relay", seconds=180, relayed=True),
}
# Each line has one call in this many, so that no limit is met.
CALLS_A_LINE = 10
MOST_CALLS = 2000
