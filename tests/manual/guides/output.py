"""Comparing a command's output with what a page shows.

They must be the same but for padding and for what `_VARIES` lists. A line `...` stands for any lines.
"""

import re

FOLDER = "/srv/trial"  # where the pages seem to have been typed

_ID = r"(?=\d*[a-f])[0-9a-f]{12,}"
_CLOCK = r"[T ]\d\d:\d\d:\d\d(?:[.,]\d{3})?(?:Z|\+0[12]:00)?"
# A date before 2026 is one that the page chose, or a tariff's. A later one came from the clock.
_YEAR = r"20(?:2[6-9]|[3-9]\d)"
_VARIES = {  # on the page: in the output
    rf"\b{_YEAR}-\d\d-\d\d{_CLOCK}": rf"\d{{4}}-\d\d-\d\d{_CLOCK}",
    rf"\b{_YEAR}-\d\d-\d\d\b": r"\d{4}-\d\d-\d\d",
    rf"\b{_YEAR}-\d\d(?!\d)": r"\d{4}-\d\d",
    r"(?<= 200 )\d+(?= \d+\.\d\d )": r"\d+",  # an answered call's seconds, in `cdr search`
    r"(?<= on )sip1(?=: )": r"\S+",  # the host's name
    r"(?<=^store )\w+ [\d.]+, \d+ MB": r"\w+ [\d.]+, \d+ MB",
    r"(?<=^softswitch )\d[\w.]+$": r"\d[\w.]+",
}
_VARYING = re.compile("|".join(f"({each})" for each in [rf"\b{_ID}\b", *_VARIES]))
_COLOUR = re.compile(r"\x1b\[[\d;]*[A-Za-z]")


def match(shown, real):
    """None if they differ. Else each id that the page shows, with the real one in its place."""
    ids = []
    pattern = "".join(r"(?:.*\n)*?" if line == "..." else _pattern(line, ids) for line in _lines(shown))
    found = re.fullmatch(pattern, "".join(f"{line}\n" for line in _lines(_COLOUR.sub("", real))))
    return found and dict(zip(ids, found.groups(), strict=True))


def _lines(text):
    return [" ".join(line.split()) for line in text.splitlines() if line.strip()]


def _pattern(line, ids):
    parts, position = [], 0
    for found in _VARYING.finditer(line):
        if found[1]:
            ids.append(found[1])
        real = f"([0-9a-f]{{{len(found[1])}}})" if found[1] else [*_VARIES.values()][found.lastindex - 2]
        parts += [re.escape(line[position : found.start()]), real]
        position = found.end()
    return "".join(parts) + re.escape(line[position:]) + "\n"
