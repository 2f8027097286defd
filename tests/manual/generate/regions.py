"""A region is what stands between a line `<!-- generated: NAME -->` and a line `<!-- end -->`."""

import re
from pathlib import Path

from tests.manual.generate.markdown import ManualError

ROOT = Path(__file__).parents[3]
PAGES = sorted([*ROOT.glob("*.md"), *(ROOT / "docs").rglob("*.md")])

_START = re.compile(r"(?m)^<!-- generated: (.+) -->$")
_REGION = re.compile(_START.pattern + r"\n(?:(?!<!-- generated: ).*\n)*?<!-- end -->$")


def stale_pages(pages, regions):
    """The new text of each page that needs one."""
    old = {page: page.read_text("utf-8") for page in pages}
    for page, text in old.items():
        _check_markers(page, text, regions)
    placed = {name for text in old.values() for name in _START.findall(text)}
    if unplaced := [name for name in regions if name not in placed]:
        raise ManualError(f"no page has the lines <!-- generated: {unplaced[0]} --> and <!-- end -->")

    def filled(found):
        return f"<!-- generated: {found[1]} -->\n\n{regions[found[1]]().strip()}\n\n<!-- end -->"

    return {page: new for page, text in old.items() if (new := _REGION.sub(filled, text)) != text}


def _check_markers(page, text, regions):
    for start in _START.finditer(text):
        if start[1] not in regions:
            raise ManualError(f"{page}: tests/manual/generate/registry.py has no region {start[1]!r}")
        if not _REGION.match(text, start.start()):
            raise ManualError(f"{page}: the region {start[1]!r} has no <!-- end -->")
