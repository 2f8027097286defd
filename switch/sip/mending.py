"""Rewriting a sloppily written request, for the few that are too important to send back.

Only its spelling is mended. Nothing is made up or left out, so a damaged one still gets its 400.
"""

import re
from collections.abc import Callable

from switch.sip.parser import COMPACT, MAX_MESSAGE_BYTES

_START = re.compile(rb"\s*+([a-z]++)[ \t]++([^\r\n]{1,500}?)[ \t](SIP/[0-9.]++)[ \t]*+(?=[\r\n])", re.I)
_RECIPIENT = re.compile(rb"\nto?[ \t]*+:[ \t]*+(?:[^<\r\n]*+<)?([^>\r\n]*+)", re.IGNORECASE)
_BLANK_LINE = re.compile(r"\n\r?\n")
# Not a bare CR: the front door reads past one, so it could hide a forged Via from it.
_LINE_END = re.compile(r"\r?\n|\r\Z")
_SINGLE = ("from", "to", "call-id", "cseq", "content-length")


def mend(data: bytes, matters: Callable[[str], bool]) -> bytes | None:
    """None unless its Request-URI or To `matters`."""
    start = _START.match(data) if len(data) <= MAX_MESSAGE_BYTES else None
    if start is None:
        return None
    method, target, version = (each.decode("latin-1") for each in start.groups())
    method, target = method.upper(), "".join(target.split())
    # The ACK and BYE of such a device are no better than its INVITE, and name the number only in To.
    recipient = _RECIPIENT.search(data) if method != "INVITE" else None
    if not matters(target) and not (recipient and matters(recipient[1].decode("latin-1").replace(" ", ""))):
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
        lines.append(line.upper() if name == "cseq" else line)
    return ("\r\n".join(lines) + "\r\n\r\n" + "".join(body)).encode("latin-1")
