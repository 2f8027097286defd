"""The commands of a page of the manual, with the output that it shows for each.

A `console` block is run. A line that starts with `$ ` is a command, which goes on after a closing backslash
and to the end of a here-document. The lines up to the next command are its output.

An `sh` block is not run, and must follow a line `<!-- not run: WHY -->`.
"""

import re
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).parents[3]
PAGES = sorted([*(ROOT / "docs/tutorial").glob("*.md"), *(ROOT / "docs/how-to").glob("*.md")])

_BLOCK = re.compile(r"(?ms)^(<!-- not run: [^\n]+ -->\n)?( *)```(\w*)\n(.*?)^ *```$")
_COMMAND = re.compile(r"(?m)^\$ (.*<<'?(\w+)'?\n(?s:.*?)^\2$|(?:.*\\\n)*.*)\n((?:(?!\$ ).*\n)*)")
_SETTINGS = ("ini", "toml")


@dataclass(frozen=True)
class Step:
    line: int
    command: str
    output: str


def steps(text):
    return [
        Step(text.count("\n", 0, block.start(4) + found.start()) + 1, found[1], found[3])
        for block in _blocks(text, "console")
        for found in _COMMAND.finditer(block[4])
    ]


def not_run(text):
    return [line for block in _blocks(text, "sh") for line in block[4].replace("\\\n", "").splitlines()]


def quoted(text):
    """What the prose has between backticks."""
    return [" ".join(each.split()) for each in re.findall(r"`([^`]+)`", _BLOCK.sub("", text))]


def _blocks(text, wanted):
    for block in _BLOCK.finditer(text):
        mark, indent, language, body = block.groups()
        runs = language == "console" and body.startswith("$ ")
        if indent or not (language == "sh" if mark else runs or language in _SETTINGS):
            raise ValueError(f"this block is neither run nor marked as not run:\n{block[0]}")
        if language == wanted:
            yield block
