"""The little of bencode that rtpengine's commands need. A library costs a relayed call a tenth more."""

import re
from collections.abc import Mapping

Value = str | bytes | int | list[str]

_LENGTH = re.compile(rb"([0-9]{1,9}):")


def entries(fields: Mapping[str, Value]) -> bytes:
    """A dictionary's, without its ends. Texts are ASCII, and rtpengine takes the keys in any order."""
    text = ""
    for key, value in fields.items():
        if isinstance(value, bytes):
            value = value.decode("latin-1")
        if isinstance(value, str):
            text += f"{len(key)}:{key}{len(value)}:{value}"
        elif isinstance(value, int):
            text += f"{len(key)}:{key}i{value}e"
        else:
            text += f"{len(key)}:{key}l{''.join([f'{len(each)}:{each}' for each in value])}e"
    return text.encode("latin-1")


def decode(data: bytes) -> dict[bytes, bytes]:
    """A dictionary's own texts. Its numbers, lists and dictionaries are passed over, as is any damage."""
    found: dict[bytes, bytes] = {}
    at, depth, key = 1, int(data.startswith(b"d")), None
    while depth and at < len(data):
        if length := _LENGTH.match(data, at):
            at = length.end() + int(length[1])
            if depth == 1 and key is None:
                key = data[length.end() : at]
            elif depth == 1 and key is not None and at <= len(data):
                found[key], key = data[length.end() : at], None
        elif data[at] == ord("i"):
            at, key = data.find(b"e", at) + 1 or len(data), None
        else:
            depth += 1 if data[at] in b"ld" else -1
            at, key = at + 1, None
    return found
