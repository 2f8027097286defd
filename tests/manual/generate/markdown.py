"""Markdown that is the same on every terminal."""

import textwrap

_WIDTH = 120


class ManualError(Exception):
    """The code and the manual's own words do not fit together."""


def code(value):
    return f"`{value}`"


def listed(values, last="or"):
    *others, final = map(code, values)
    return f"{', '.join(others)} {last} {final}" if others else final


def span(least, most):
    return f"{least:,} to {most:,}"


def paragraph(text):
    return textwrap.fill(" ".join(text.split()), _WIDTH, break_long_words=False, break_on_hyphens=False)


def table(header, rows):
    return "\n".join([_row(header), "|" + "---|" * len(header), *map(_row, rows)])


def _row(cells):
    return "|" + "".join(" ".join(["", *cell.replace("|", r"\|").split(), "|"]) for cell in cells)
