"""A received message. Its text is Latin-1, so that any bytes survive a round trip."""

from collections.abc import Sequence
from functools import lru_cache
from itertools import chain
from typing import NamedTuple

from msgspec import Struct

from switch.sip.flow import Flow
from switch.sip.grammar import SipSyntaxError, split_list
from switch.sip.headers import Address, Via, parse_address

SDP = "application/sdp"
Headers = Sequence[tuple[str, str]]


class Body(Struct, frozen=True, gc=False):
    content_type: str
    data: bytes

    @property
    def media_type(self) -> str:
        return self.content_type.partition(";")[0].strip().lower()


class Attachment(NamedTuple):
    """A body that goes beside the SDP, with the headers that refer to it."""

    content_id: str
    body: Body
    headers: Headers

    def beside(self, sdp: Body | None, boundary: str) -> Body:
        parts = [f"Content-Type: {sdp.content_type}\r\n\r\n".encode() + sdp.data] if sdp else []
        head = f"Content-Type: {self.body.content_type}\r\nContent-ID: <{self.content_id}>\r\n"
        parts.append(
            f"{head}Content-Disposition: by-reference;handling=optional\r\n\r\n".encode() + self.body.data
        )
        mark = f"--{boundary}".encode()
        data = b"".join(mark + b"\r\n" + part + b"\r\n" for part in parts) + mark + b"--\r\n"
        return Body(f"multipart/mixed;boundary={boundary}", data)


class Message:
    __slots__ = ("body", "branch", "call_id", "cseq", "flow", "from_tag", "headers", "method", "to_tag")

    headers: dict[str, tuple[str, ...]]  # by full lower-case name
    body: Body | None
    flow: Flow
    method: str  # of a response, the method that it answers
    call_id: str
    cseq: int
    branch: str
    from_tag: str
    to_tag: str

    @property
    def sender(self) -> Address:
        return parse_address(self.headers["from"][0])

    @property
    def recipient(self) -> Address:
        return parse_address(self.headers["to"][0])

    def header(self, name: str) -> str | None:
        values = self.headers.get(name)
        return values[0] if values else None

    def items(self, name: str) -> list[str]:
        """Every value of a list header, whether repeated or joined with commas."""
        values = self.headers.get(name)
        return [item for value in values for item in split_list(value)] if values else []

    def has_token(self, name: str, token: str) -> bool:
        return name in self.headers and any(item.lower() == token for item in self.items(name))

    def supports(self, option: str) -> bool:
        return self.has_token("supported", option) or self.has_token("require", option)

    def addresses(self, name: str) -> tuple[Address, ...]:
        """The header's usable addresses: a broken optional header must not fail a call."""
        return _usable_addresses(self.headers[name]) if name in self.headers else ()


@lru_cache(maxsize=256)  # a peer sends the same Contact and routes in call after call
def _usable_addresses(values: tuple[str, ...]) -> tuple[Address, ...]:
    found = []
    for item in chain.from_iterable(map(split_list, values)):
        try:
            address = parse_address(item)
            _ = address.uri
        except SipSyntaxError:
            continue
        found.append(address)
    return tuple(found)


class Request(Message):
    __slots__ = ("data", "echo", "hides_nat", "source", "source_via", "target", "via")

    target: str
    via: Via
    data: bytes
    # Whom it is really from. They differ from `flow` and `via` when it came through the edge proxy.
    source: Flow
    source_via: Via
    hides_nat: bool  # an earlier try of it showed one
    echo: str  # what each response to it repeats, once one has been written


class Response(Message):
    __slots__ = ("status",)

    status: int
