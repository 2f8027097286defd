"""The pieces of RFC 3261's grammar that many headers share. Every scan is linear in its input."""

import ipaddress
import re
from functools import lru_cache

# Not str.strip()'s default: in Latin-1 text that would also eat bytes of UTF-8 letters.
BLANKS = " \t"
TOKEN = r"[A-Za-z0-9.!%*_+`'~-]++"
QUOTED = re.compile(r'"(?:[^"\\]++|\\.)*+"')
_CLOSED_QUOTES = re.compile(rf'(?:[^"]++|{QUOTED.pattern})*+')
_LIST_ITEM = re.compile(r'(?:"(?:[^"\\]++|\\.?)*+"?|<[^>]*+>?|[^,"<]++)++')
_PARAMETER = re.compile(r'(?:"(?:[^"\\]++|\\.?)*+"?|[^;"]++)++')
_HOST_PORT = re.compile(r"(?:\[([0-9A-Fa-f:.]++)\]|([\w.-]++))(?:[ \t]*+:[ \t]*+([0-9]{1,5}))?", re.ASCII)
_ESCAPED = re.compile(r"\\(.)")
_CONTROLS = re.compile(r"[\x00-\x1f\x7f]")


class SipSyntaxError(ValueError):
    """Its text names the fault without quoting the input, so it is safe in a header or a log."""


def integer(text: str | None) -> int | None:
    if text and len(text) <= 18 and text.isascii() and text.isdigit():
        return int(text)
    return None


def split_list(value: str) -> list[str]:
    """The items of a comma-joined header. Commas inside quotes or <> do not count."""
    if "," not in value:
        return [only] if (only := value.strip(BLANKS)) else []
    return [stripped for item in _LIST_ITEM.findall(value) if (stripped := item.strip(BLANKS))]


def parse_parameters(text: str) -> dict[str, str]:
    """`;a=1;b` as {"a": "1", "b": ""}. Values keep their quotes."""
    parameters: dict[str, str] = {}
    if not text:
        return parameters
    for item in _PARAMETER.findall(text) if '"' in text else text.split(";"):
        name, _, value = item.partition("=")
        if name := name.strip(BLANKS):
            parameters[name.lower()] = value.strip(BLANKS)
    return parameters


def format_parameters(parameters: dict[str, str]) -> str:
    return "".join([f";{name}={value}" if value else f";{name}" for name, value in parameters.items()])


def split_value(value: str) -> tuple[str, dict[str, str]]:
    """`1800;refresher=uac` as its main value and its parameters."""
    main, _, parameters = value.partition(";")
    return main.strip(BLANKS), parse_parameters(parameters)


@lru_cache(maxsize=256)
def parse_host_port(text: str) -> tuple[str, int | None]:
    match = _HOST_PORT.fullmatch(text)
    if match is None or (match[3] and not 0 < int(match[3]) < 65536):
        raise SipSyntaxError("bad host or port")
    return _ipv6(match[1]) if match[1] else match[2].lower(), int(match[3]) if match[3] else None


def _ipv6(text: str) -> str:
    """In the one spelling that sockets report, so that addresses compare as text."""
    try:
        return str(ipaddress.IPv6Address(text))
    except ValueError:
        raise SipSyntaxError("bad IPv6 address") from None


def closes_its_quotes(text: str) -> bool:
    return _CLOSED_QUOTES.fullmatch(text) is not None


def quote(text: str, blanked: re.Pattern[str] = _CONTROLS) -> str:
    return '"' + blanked.sub(" ", text).replace("\\", "\\\\").replace('"', '\\"') + '"'


def unquote(text: str) -> str:
    if len(text) >= 2 and text[0] == text[-1] == '"':
        return _ESCAPED.sub(r"\1", text[1:-1]) if "\\" in text else text[1:-1]
    return text
