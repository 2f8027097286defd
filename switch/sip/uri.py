"""sip:, sips:, tel: and urn: URIs."""

import re
from functools import lru_cache
from urllib.parse import quote, unquote

from msgspec import Struct

from switch.sip.flow import host_port
from switch.sip.grammar import SipSyntaxError, format_parameters, parse_host_port, parse_parameters

_VISIBLE = re.compile(r"[!#-;=?-~\x80-\xff]+")
_SCHEME = re.compile(r"[A-Za-z][A-Za-z0-9+.-]*")
_PLAIN = re.compile(r"sip:(?:([+0-9]++)@)?([a-z0-9.:-]++)")
_PLAIN_USER = re.compile(r"[+0-9]*")
_SIPS = re.compile(r"(?:^|<)sips:", re.IGNORECASE)
# RFC 3261 §25.1 lets these stand in a user part. "#" is not among them.
_SAFE_IN_USER = "-_.!~*'()&=+$,;/"


class UnsupportedSchemeError(SipSyntaxError):
    pass


class Uri(Struct, frozen=True):
    scheme: str
    user: str  # percent-decoded, once
    host: str
    port: int | None
    parameters: dict[str, str]

    @property
    def subscriber(self) -> str:
        """The dial string: the user part without telephone parameters such as `;npdi`."""
        return f"urn:{self.user}" if self.scheme == "urn" else self.user.partition(";")[0]

    def __str__(self) -> str:
        parameters = format_parameters(self.parameters)
        if not self.host:
            return f"{self.scheme}:{quote(self.user, _SAFE_IN_USER + ':', 'latin-1')}{parameters}"
        user = f"{escape_user(self.user)}@" if self.user else ""
        return f"{self.scheme}:{user}{host_port(self.host, self.port)}{parameters}"


def loosely_dialled(target: str) -> str:
    """The dial string of a Request-URI, even one in brackets or with no host. Empty if it cannot be read."""
    try:
        uri = parse_uri(target.strip("<>"))
    except SipSyntaxError:
        return ""
    return uri.subscriber or ("" if "." in uri.host else uri.host)


def is_sips(text: str) -> bool:
    """Of a URI, or of an address with one."""
    return _SIPS.search(text) is not None


def escape_user(user: str) -> str:
    return user if _PLAIN_USER.fullmatch(user) else quote(user, _SAFE_IN_USER, "latin-1")


@lru_cache(maxsize=256)  # several steps of a call read the same few
def parse_uri(text: str) -> Uri:
    if plain := _PLAIN.fullmatch(text):
        return Uri("sip", plain[1] or "", *parse_host_port(plain[2]), {})
    scheme, colon, rest = text.partition(":")
    if not colon or not _SCHEME.fullmatch(scheme) or not _VISIBLE.fullmatch(rest):
        raise SipSyntaxError("bad URI")
    scheme = scheme.lower()
    if scheme in ("tel", "urn"):
        user, _, parameters = rest.partition(";")
        if not user:
            raise SipSyntaxError("empty URI")
        return Uri(scheme, unquote(user, "latin-1"), "", None, parse_parameters(parameters))
    if scheme not in ("sip", "sips"):
        raise UnsupportedSchemeError("unsupported URI scheme")
    credentials, _, location = rest.rpartition("@")
    address, _, parameters = location.partition("?")[0].partition(";")
    host, port = parse_host_port(address)
    user = unquote(credentials.partition(":")[0], "latin-1")
    return Uri(scheme, user, host, port, parse_parameters(parameters))
