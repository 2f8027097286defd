"""The memorable numbers that cost extra (D 1.1.16.3)."""

import re
from collections.abc import Mapping


def pattern_of(number: str, patterns: Mapping[str, re.Pattern[str]]) -> str | None:
    """The name of the first that its last four digits have."""
    return next((name for name, ending in patterns.items() if ending.fullmatch(number[-4:])), None)
