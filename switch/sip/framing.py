"""Finding the messages in a TCP or TLS byte stream (RFC 3261 §18.3)."""

import re
from collections.abc import Callable, Iterator

from switch.sip.flow import Flow
from switch.sip.parser import MAX_LINE_BYTES, MAX_MESSAGE_BYTES, MalformedError, parse

PING = b"\r\n\r\n"
PONG = b"\r\n"
_MustGoOn = Callable[[bytes], bool]
# A bare LF ends a line here, as it does for the edge proxy: else a body could pass for a message.
_BLANK_LINE = re.compile(rb"\n\r?\n")
_CONTENT_LENGTH = re.compile(rb"\n(?:[Cc](?i:ontent-length)|[Ll])[ \t]*+:((?:[^\n]++|\n[ \t])*+)")
# Anywhere in a line, because a body need not end with a line break.
_START = re.compile(
    rb"SIP/2\.0 [1-6][0-9][0-9] "
    rb"|(?:INVITE|ACK|BYE|CANCEL|OPTIONS|REGISTER|PRACK|UPDATE|INFO|REFER|SUBSCRIBE|NOTIFY)"
    rb" ++(?:sips?|tel|urn):",
    re.IGNORECASE,
)


class FramingError(MalformedError):
    """The stream cannot be followed past `head`."""

    def __init__(self, fault: str, head: bytes, status: int) -> None:
        super().__init__(fault, None, status)
        self.head = head

    def answerable(self, flow: Flow) -> MalformedError:
        """With its request, if enough of one can be read."""
        try:
            parse(self.head, flow)
        except MalformedError as error:
            return MalformedError(str(self), error.request, self.status)
        return self


class Framer:
    def __init__(self) -> None:
        self._buffer = bytearray()
        self._searched = 0  # so that a message fed byte by byte is still scanned only once
        self._length: int | None = None
        self._resyncing = False

    @property
    def unfinished(self) -> bool:
        """Whether a message has begun. `feed` leaves no line break before one."""
        return bool(self._buffer) and not self._buffer.startswith(b"\r") and not self._resyncing

    def feed(self, data: bytes, must_go_on: _MustGoOn = lambda head: False) -> Iterator[bytes]:
        """Yields messages and PINGs. After FramingError the stream cannot be followed any further.

        `must_go_on` is asked about headers with no clear length. If it agrees they are passed on alone,
        to be refused, and reading goes on at the next start line.
        """
        self._buffer += data
        while True:
            if self._length is None:
                self._length = self._skip_body(must_go_on) if self._resyncing else self._measure(must_go_on)
            if self._length is None or len(self._buffer) < self._length:
                return
            frame = bytes(self._buffer[: self._length])
            del self._buffer[: self._length]
            self._length, self._searched = None, 0
            yield frame

    def _measure(self, must_go_on: _MustGoOn) -> int | None:
        buffer = self._buffer
        while buffer.startswith((b"\r", b"\n")):
            if PING.startswith(buffer[:4]):
                return len(PING) if len(buffer) >= len(PING) else None
            del buffer[:1]
        blank_line = _BLANK_LINE.search(buffer, self._searched, MAX_MESSAGE_BYTES)
        if blank_line is None:
            self._searched = max(0, len(buffer) - 2)
            if len(buffer) > MAX_MESSAGE_BYTES:
                raise FramingError("message too large", b"", 513)
            return None
        end = blank_line.end()
        stated = _CONTENT_LENGTH.findall(buffer, 0, end)
        length = _read_length(stated[0]) if stated else 0
        if length is None or (len(stated) > 1 and any(_read_length(each) != length for each in stated)):
            head = bytes(buffer[:end])
            if not must_go_on(head):
                raise FramingError("bad Content-Length", head, 400)
            self._resyncing = True
            return end
        if end + length > MAX_MESSAGE_BYTES:
            raise FramingError("message too large", bytes(buffer[:end]), 513)
        return end + length

    def _skip_body(self, must_go_on: _MustGoOn) -> int | None:
        """A line at a time. A ping is still due its pong, or the peer would close the connection."""
        buffer = self._buffer
        while not PING.startswith(buffer[:4]):
            end = buffer.find(b"\n", 0, MAX_LINE_BYTES) + 1 or MAX_LINE_BYTES
            if end > len(buffer):
                return None
            if start := _START.search(buffer, 0, end):
                del buffer[: start.start()]
                self._resyncing = False
                return self._measure(must_go_on)
            # The line break stays, as it may be the first half of a ping.
            del buffer[: end - 2 if end > 2 and buffer.startswith(PONG, end - 2) else end]
        return len(PING) if len(buffer) >= len(PING) else None


def _read_length(value: bytes) -> int | None:
    digits = value.strip(b" \t\r\n")
    return int(digits) if digits.isdigit() and len(digits) <= 18 else None
