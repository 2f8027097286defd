"""How large a request or a command's argument may be. docs/reference/limits.md states each."""

# A value for a column of lines.csv has that column's limit instead.
TEXT = 1_000
# A Call-ID is the caller's choice, and a path the system's.
LONGER_TEXTS = dict.fromkeys(("call", "config", "file", "output", "tariffs"), 4_096)
JSON_BODY = 65_536
FILE_BODY = 2**30
PAGE = 1_000
TAIL = 1_000_000_000


def length_of(name: str) -> int:
    return LONGER_TEXTS.get(name, TEXT)
