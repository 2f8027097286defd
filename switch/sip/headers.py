"""The structured headers: addresses and Via."""

import re
from functools import lru_cache

from msgspec import Struct
from msgspec.structs import replace

from switch.sip import grammar
from switch.sip.grammar import BLANKS, TOKEN, SipSyntaxError
from switch.sip.uri import Uri, parse_uri

_BARE_URI = re.compile(r"(?:sips?|tel|urn):", re.IGNORECASE)
# The usual spellings, each read in one step. Anything else takes the general way, with the same result.
# Ranges of characters are matched much faster than `\s` is.
_PLAIN_VALUE = r"[!#-+\--:=-~]"
PLAIN_ADDRESS = re.compile(
    rf'(?:"([^"\\]*+)" ?|([A-Za-z0-9+.-]++) ?)?<([!-;=?-~]*+)>(?:;tag=({_PLAIN_VALUE}++))?'
)
_PLAIN_VIA = re.compile(
    rf'([^;,"]++)(?:;(?:branch=({_PLAIN_VALUE}*+)|(rport)(?:=[0-9]++)?|received=[0-9a-f.:]++|alias))*'
)
_VIA = re.compile(rf"SIP[ \t]*+/[ \t]*+2\.0[ \t]*+/[ \t]*+({TOKEN})[ \t]++([^;]++)", re.IGNORECASE)
_VIA_VERSION = re.compile(r"\ASIP[ \t]*+/[ \t]*+[0-9.]++", re.IGNORECASE)
# Only the shape, as a later hop's Via is merely echoed. One last semicolon or comma hides nothing.
_PARAMETER = rf';[ \t]*+[^;,"=]++[^;,"]*+(?:{grammar.QUOTED.pattern}[^;,"]*+)*+'
_HOP = rf'(?:SIP/2\.0/|[^;,"/]++/[^;,"/]++/)[^;,"]++(?:{_PARAMETER})*+(?:;[ \t]*+)?'
TIDY_VIAS = re.compile(rf"{_HOP}(?:,{_HOP})*+,?")
_ANOTHER_ADDRESS = re.compile(r",[ \t]*+(?:sips?|tel|urn):|<", re.IGNORECASE)


class Address(Struct, frozen=True):
    """From, To, Contact, Route and their like. The URI is parsed only when it is read."""

    name: str
    target: str
    parameters: dict[str, str]

    @property
    def uri(self) -> Uri:
        return parse_uri(self.target)

    def __str__(self) -> str:
        name = f"{grammar.quote(self.name)} " if self.name else ""
        return f"{name}<{self.target}>{grammar.format_parameters(self.parameters)}"


def parse_address(text: str) -> Address:
    if plain := PLAIN_ADDRESS.fullmatch(text):
        quoted_name, name, target, tag = plain.groups("")
        return Address(quoted_name or name, target, {"tag": tag} if tag else {})
    if _BARE_URI.match(text):
        target, _, parameters = text.partition(";")
        return Address("", target.strip(BLANKS), grammar.parse_parameters(parameters))
    quoted = grammar.QUOTED.match(text)
    opening = text.find("<", quoted.end() if quoted else 0)
    closing = text.find(">", opening + 1)
    if opening < 0 or closing < 0:
        raise SipSyntaxError("bad address")
    name = grammar.unquote(text[:opening].strip(BLANKS))
    target = text[opening + 1 : closing].strip(BLANKS)
    return Address(name, target, grammar.parse_parameters(text[closing + 1 :]))


def is_one_address(text: str) -> bool:
    """Of a From or To that can be read: no second address follows, and no quote is left open."""
    if "," not in text and '"' not in text:
        return text.count("<") < 2
    if not _BARE_URI.match(text):
        quoted = grammar.QUOTED.match(text)
        text = text[quoted.end() if quoted else 0 :].partition("<")[2].partition(">")[2]
    return grammar.closes_its_quotes(text) and not _ANOTHER_ADDRESS.search(grammar.QUOTED.sub("", text))


class Via(Struct, frozen=True):
    text: str
    host: str
    port: int | None
    branch: str
    rport: bool
    plain: bool = False  # the whole header is this value, in the usual spelling

    @property
    def parameters(self) -> dict[str, str]:
        return grammar.parse_parameters(self.text.partition(";")[2])


def parse_via(header: str) -> Via:
    """The first of the header's values."""
    if plain := _PLAIN_VIA.fullmatch(header):
        sent_by, branch, rport = plain.groups("")
        host, port = _parse_sent_by(sent_by)
        return Via(header, host, port, branch, rport != "", True)
    text = next(iter(grammar.split_list(header)), "")
    sent_by, _, rest = text.partition(";")
    parameters = grammar.parse_parameters(rest)
    return Via(text, *_parse_sent_by(sent_by), parameters.get("branch", ""), "rport" in parameters)


def parse_via_of_any_version(header: str) -> Via:
    """Enough to send a 505."""
    text = next(iter(grammar.split_list(header)), "")
    return replace(parse_via(_VIA_VERSION.sub("SIP/2.0", text)), text=text)


@lru_cache(maxsize=256)
def _parse_sent_by(text: str) -> tuple[str, int | None]:
    match = _VIA.fullmatch(text)
    if match is None:
        raise SipSyntaxError("bad Via")
    return grammar.parse_host_port(match[2].rstrip(BLANKS))
