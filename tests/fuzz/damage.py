"""Mutations that know SIP's lines and separators. Coverage cannot see into a regular expression."""

import re

from tests.fuzz.seeds import HEADERS, PIECES

_WORD = re.compile(rb"[\w.$]+|[^\w\r\n]")


def damaged(data, rng):
    for _ in range(rng.choice([1, 1, 2, 3])):
        data = rng.choice([_in_a_word, _in_a_word, _anywhere, _in_the_lines])(data, rng)
    return data


def _anywhere(data, rng):
    at = rng.randint(0, len(data))
    return data[:at] + rng.choice(PIECES) + data[at + rng.choice([0, 0, 1, 5]) :]


def _in_a_word(data, rng):
    start, end = rng.choice([each.span() for each in _WORD.finditer(data)] or [(0, 0)])
    start, end = rng.choice([(start, end), (start, start), (end, end)])
    return data[:start] + rng.choice(PIECES) + data[end:]


def _in_the_lines(data, rng):
    lines = data.split(b"\r\n")
    at = rng.randrange(len(lines))
    header = rng.choice(HEADERS)
    lines[at : at + 1] = rng.choice(
        [[], [lines[at]] * 2, [lines[at], header], [lines[at], _in_a_word(header, rng)]]
    )
    return b"\r\n".join(lines)
