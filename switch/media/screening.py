"""Taking a withheld number out of a body. Adapters put theirs in SDP's origin, name and SSRC lines."""

import re

from switch.sip.message import SDP, Body

_DIGIT_RUN = re.compile(rb"[0-9]{6,}")
# A bare CR ends a line too, for some readers.
_OWNER = re.compile(rb"(?<![^\r\n])o=[^ \r\n]*")
_NAME = re.compile(rb"(?<![^\r\n])s=[^\r\n]*")
_CONTACT_DETAILS = re.compile(rb"(?<![^\r\n])[iuep]=[^\r\n]*\r?\n?")


def screen(body: Body, numbers: tuple[str, ...]) -> Body:
    data = body.data
    if body.media_type == SDP:
        data = _CONTACT_DETAILS.sub(b"", _NAME.sub(b"s=-", _OWNER.sub(b"o=-", data)))
    # Every spelling of a number, local or international, ends in the same six digits.
    endings = [number[-6:].encode() for number in numbers if number]

    def blank(run: re.Match[bytes]) -> bytes:
        return b"0" if any(ending in run[0] for ending in endings) else run[0]

    return Body(body.media_type, _DIGIT_RUN.sub(blank, data))
