"""The party at the other end of a leg."""

from collections.abc import Callable
from typing import NamedTuple

from switch.lines.directory import Binding
from switch.sip.digest import Account


class Peer(NamedTuple):
    party: str = ""  # a line's number or a carrier's name
    host: str = ""  # its address, if the dialog runs through the edge proxy
    line: str = ""  # a line may move to another address by giving its password
    owns_host: Callable[[str], bool] | None = None  # a carrier may have several addresses
    account: Account | None = None
    registration: Callable[[], Binding | None] | None = None  # a line may move by registering, too
