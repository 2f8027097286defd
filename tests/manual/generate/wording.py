"""The meanings in meanings/*.toml, held against the names that the code has.

An entry is a sentence, or a table with `meaning` and `default`. That `default` is for a value that the code
leaves unset, and says in words what then applies.
"""

import tomllib
from pathlib import Path
from typing import NamedTuple

from tests.manual.generate.markdown import ManualError

FOLDER = Path(__file__).parent / "meanings"


class Wording(NamedTuple):
    place: str
    meaning: str
    default: str = ""

    def default_or(self, in_code):
        if in_code and self.default:
            raise ManualError(f"{self.place} states a default, but the code has its own: {in_code}")
        return in_code or self.default


def wording(file, part, names):
    """By name, in the order of the file."""
    path = FOLDER / f"{file}.toml"
    entries = tomllib.loads(path.read_text("utf-8")).get(part, {})
    place = f"{path}: [{part}]"
    if missing := [name for name in names if not entries.get(name)]:
        raise ManualError(f"{place} has no meaning for {', '.join(missing)}")
    if unknown := [name for name in entries if name not in names]:
        raise ManualError(f"{place} explains {', '.join(unknown)}, which the code does not have")
    return {
        name: Wording(f"{place} {name}", **(entry if isinstance(entry, dict) else {"meaning": entry}))
        for name, entry in entries.items()
    }
