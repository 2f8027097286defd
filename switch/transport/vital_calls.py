"""The emergency calls that a connection carries, so that a bad message does not close it under them."""

import re
from collections.abc import Callable

from switch.sip.mending import is_sent_to

_MOST_CALLS = 256
_CALL_ID = re.compile(rb"\n(?:call-id|i)[ \t]*+:\s*+([^\r\n]*+)", re.IGNORECASE)
_FINAL = re.compile(rb"SIP/2\.0 ++([2-6][0-9][0-9])", re.IGNORECASE)
_METHOD = re.compile(rb"\ncseq[ \t]*+:\s*+[0-9]++\s++([a-z]++)", re.IGNORECASE)


class VitalCalls:
    """A call whose end is not seen stays in it. That errs on the side of keeping the connection."""

    __slots__ = ("_answered", "_is_vital")

    def __init__(self, is_vital: Callable[[str], bool]) -> None:
        self._is_vital = is_vital
        self._answered: dict[bytes, bool] = {}  # by Call-ID

    def need_connection(self, head: bytes) -> bool:
        """Whether a call is live, or these headers are themselves of one."""
        return bool(self._answered) or is_sent_to(head, self._is_vital)

    def received(self, message: bytes) -> None:
        if message.startswith((b"INVITE", b"invite", b"Invite")):
            self._begin(message, b"".join(message[: message.find(b"\n")].split()[1:-1]))
        elif self._answered:
            self._conclude(message)

    def sent(self, message: bytes) -> None:
        if message.startswith(b"INVITE"):  # by To, as the Request-URI may have the carrier's prefix
            self._begin(message, message.partition(b"\r\nTo: <")[2].partition(b">")[0])
        elif self._answered:
            self._conclude(message)

    def _begin(self, invite: bytes, target: bytes) -> None:
        if self._is_vital(target.decode("latin-1")) and len(self._answered) < _MOST_CALLS:
            self._answered.setdefault(_call_id(invite), False)

    def _conclude(self, message: bytes) -> None:
        final = _FINAL.match(message)
        cseq = _METHOD.search(message) if final else None
        if not final or not cseq or (call_id := _call_id(message)) not in self._answered:
            return
        method, status = cseq[1].upper(), int(final[1])
        if method == b"INVITE" and (status < 300 or self._answered[call_id]):
            self._answered[call_id] = True
        elif method == b"INVITE" or (method == b"BYE" and (status < 300 or status == 481)):
            del self._answered[call_id]


def _call_id(message: bytes) -> bytes:
    """Without blanks, as mending leaves it."""
    found = _CALL_ID.search(message)
    return b"".join(found[1].split()) if found else b""
