"""The manual names everything that an operator can set or run, and its links lead somewhere."""

import pkgutil
import re
from pathlib import Path

import pytest

from switch.cli import commands
from switch.config.model import Config
from switch.config.toml_file import _keys
from switch.office.provisioning.lines import COLUMNS
from switch.store.cdr.record import FIELDS

ROOT = Path(__file__).parents[2]
PAGES = [
    ROOT / "README.md",
    ROOT / "CONTRIBUTING.md",
    ROOT / "sipp_scenarios/README.md",
    *sorted((ROOT / "docs").rglob("*.md")),
]


def missing(names, *pages):
    text = "".join((ROOT / "docs/reference" / f"{page}.md").read_text() for page in pages)
    return [name for name in names if not re.search(rf"[`.\n]{re.escape(name)}\b", text)]


def test_every_key_column_command_and_field_is_described():
    keys = [key.rpartition(".")[2] for key in _keys(Config, "") if "." in key]
    assert missing(keys, "configuration") == []
    assert missing(COLUMNS, "columns") == []
    assert missing([each.name for each in pkgutil.iter_modules(commands.__path__)], "commands") == []
    assert missing(FIELDS, "cdr") == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_leads_to_a_file_and_a_heading(page):
    for target in re.findall(r"\]\((?!https?:)([^)]+)\)", page.read_text()):
        name, _, anchor = target.partition("#")
        path = page.parent / name if name else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"(?m)^#+ (.+)", path.read_text())
            assert anchor in [re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in headings], (
                target
            )


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_source_file_that_a_page_names_exists(page):
    roots = (
        "",
        "switch",
        "switch/calls",
        "switch/calls/setup",
        "switch/store/link/lua",
        "containers",
    )
    named = re.findall(r"`([\w/]+\.(?:py|lua)|(?:switch|tests)/[\w/.-]*)`", page.read_text())
    assert [name for name in named if not any((ROOT / root / name).exists() for root in roots)] == []


def test_every_page_that_the_code_names_exists():
    sources = [each for folder in ("switch", "containers") for each in (ROOT / folder).rglob("*.*")]
    texts = [each.read_text() for each in sources if each.suffix in (".py", ".toml", ".yml", ".yaml", ".cfg")]
    named = {name for text in texts for name in re.findall(r"docs/[\w/-]+\.md", text)}
    assert named and [name for name in named if not (ROOT / name).exists()] == []


def test_the_readme_lists_every_page():
    assert [page.name for page in PAGES[1:] if str(page.relative_to(ROOT)) not in PAGES[0].read_text()] == []
