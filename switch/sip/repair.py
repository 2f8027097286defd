"""Rewriting a sloppily written request, for the few that are too important to send back.

Only its spelling is repaired. Nothing is made up or left out, so a damaged one still gets its 400.
What is untidy but can be read, such as an empty Via parameter, stays as it is: the parser lets it pass.
"""

import re
from collections.abc import Callable

from switch.sip.parser import COMPACT, MAX_MESSAGE_BYTES, Repaired

_START = re.compile(rb"\s*+([a-z]++)[ \t]++([^\r\n]{1,8192}?)[ \t](SIP/[0-9.]++)[ \t]*+(?=[\r\n])", re.I)
_RECIPIENT = re.compile(rb"\nto?[ \t]*+:[ \t]*+(?:[^<\r\n]*+<)?([^>\r\n]*+)", re.IGNORECASE)
_BLANK_LINE = re.compile(r"\n\r?\n")
# Not a bare CR: the edge proxy reads past one, so it could hide a forged Via from it.
_LINE_END = re.compile(r"\r?\n|\r\Z")
_SINGLE = ("from", "to", "call-id", "cseq", "content-length")


def is_sent_to(data: bytes, matters: Callable[[str], bool]) -> bool:
    """Whether it is a request whose Request-URI or To `matters`, however it is spelt."""
    start = _START.match(data)
    return start is not None and (matters(_target(start)) or _recipient_matters(data, matters))


def _target(start: re.Match[bytes]) -> str:
    return "".join(start[2].decode("latin-1").split())


def _recipient_matters(data: bytes, matters: Callable[[str], bool]) -> bool:
    recipient = _RECIPIENT.search(data)
    return recipient is not None and matters(recipient[1].decode("latin-1").replace(" ", ""))


def repair(data: bytes, matters: Callable[[str], bool]) -> bytes | None:
    """None unless its Request-URI or To `matters`."""
    start = _START.match(data) if len(data) <= MAX_MESSAGE_BYTES else None
    if start is None:
        return None
    method, target, version = start[1].decode().upper(), _target(start), start[3].decode()
    # The ACK and BYE of such a device are no better than its INVITE, and name the number only in To.
    if not matters(target) and (method == "INVITE" or not _recipient_matters(data, matters)):
        return None
    head, *body = _BLANK_LINE.split(data[start.end() :].decode("latin-1"), 1)
    lines, seen = [f"{method} {target} {version}"], set[tuple[str, str]]()
    for line in filter(None, _LINE_END.split(head)):
        written, _, value = line.partition(":")
        name = COMPACT.get(written.rstrip().lower(), written.rstrip().lower())
        if name in _SINGLE and (name, value.strip()) in seen:
            continue
        seen.add((name, value.strip()))
        if name == "call-id":
            line = f"{written}: {''.join(value.split())}"
        elif name == "cseq" and line.isascii():  # the capitals of some letters are beyond Latin-1
            line = line.upper()
        lines.append(line)
    return Repaired(("\r\n".join(lines) + "\r\n\r\n" + "".join(body)).encode("latin-1"))
