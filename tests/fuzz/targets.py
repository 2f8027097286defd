"""The targets that need no store, each with its seeds. A target takes bytes, and raises at a finding."""

from tests.fuzz import bodies, logins, messages, seeds

_STREAMS = [b"\r\n\r\n".join(seeds.MESSAGES[index::6]) for index in range(6)]
_STREAMS += [seeds.MESSAGES[2].replace(b"Contact", b"l: 3\r\nContact") + b"\r\n\r\n" + seeds.MESSAGES[-1]]
_MULTIPART = [
    b"multipart/mixed;boundary=b\r\n" + seeds.PARTS,
    b'Multipart/Mixed; boundary="a"\r\n' + seeds.NESTED,
]

TARGETS = {
    "message": (messages.message, seeds.MESSAGES),
    "stream": (messages.stream, _STREAMS),
    "uri": (messages.uri, seeds.URIS),
    "address": (messages.address, seeds.ADDRESSES),
    "via": (messages.via, seeds.VIAS),
    "reason": (messages.reason, seeds.REASONS),
    "sdp": (bodies.description, [seeds.SDP, seeds.SRTP, seeds.FAX]),
    "multipart": (bodies.multipart, _MULTIPART),
    "challenge": (logins.challenge, [seeds.CHALLENGE]),
    "credentials": (logins.credentials, [seeds.CREDENTIALS]),
}
