"""How large softswitch.toml and its values may be. docs/reference/limits.md states each.

They hold for every key. A key with a narrower range of its own has that in its model.
"""

from switch.config.excess import at_most, too_long, too_many

FILE_SIZE = 2 * 2**20
NESTING = 32
VALUES = 200_000
LISTED_FAULTS = 100

TEXT = 255
_PATHS = ("data_dir", "certificate", "key", "ca_file", "sounds_dir", "tariffs_dir", "profile")
_PATTERNS = ("pattern", "premium", "donation", "always_open")
LONGER_TEXTS = dict.fromkeys(
    (*_PATHS, *_PATTERNS, "url", "webhook_url", "smtp_url", "password", "issuer"), 4_096
)
LIST = 50_000
SHORTER_LISTS = dict.fromkeys(
    ("carriers", "listen", "servers", "ranges", "emergency_numbers", "numbers", "prefixes"), 1_000
)
# Numbers that stand for "no limit", such as 999999999, pass.
NUMBER = 2**32 - 1
NUMBERS_BY_UNIT = {"seconds": 1_000_000_000, "hours": 1_000_000}


def check_size(key: str, value: object) -> None:
    """Of a value as TOML gives it, before anything parses it."""
    items = value if isinstance(value, list) else [value]
    if len(items) > (most := SHORTER_LISTS.get(key, LIST)):
        raise ValueError(too_many("entries", most))
    longest = LONGER_TEXTS.get(key, TEXT)
    if any(isinstance(each, str) and len(each) > longest for each in items):
        raise ValueError(too_long(longest))


def check_number(key: str, value: int) -> None:
    at_most(abs(value), NUMBERS_BY_UNIT.get(key.rpartition("_")[2], NUMBER))
