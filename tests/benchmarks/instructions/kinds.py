"""The kinds of call that are counted."""

from typing import NamedTuple


class Country(NamedTuple):
    code: str
    prefix: str
    national_prefix: str
    lines: str  # the first digits of a line's number, before five more
    far: str  # of the far end's, before seven more


HUNGARY = Country("HU", "36", "06", "170", "30")


class Kind(NamedTuple):
    title: str
    seconds: int = 1
    trunk: bool = False
    inbound: bool = False
    relayed: bool = False
    country: Country = HUNGARY


KINDS = {
    "digest": Kind("a line with digest to a carrier"),
    "trunk": Kind("a fixed trunk to a carrier", trunk=True),
    "inbound": Kind("a carrier to a line", inbound=True),
    "long": Kind("three minutes, a line to a carrier", seconds=180),
    "relayed": Kind("three minutes, through the relay", seconds=180, relayed=True),
    # Numbers that `phonenumbers` must judge, and net prices with six decimals.
    "germany": Kind("as digest, in Germany", country=Country("DE", "49", "0", "30231", "221")),
    "usa": Kind("as digest, in the United States", country=Country("US", "1", "1", "20255", "212")),
}
# Each line has one call in this many, so that no limit is met.
CALLS_A_LINE = 10
MOST_CALLS = 2000
