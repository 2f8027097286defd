"""The generated parts of the manual are current, and the examples beside them load."""

import re
import tomllib
from datetime import UTC, datetime

import pytest

from switch.config.loader import load_config
from switch.office.porting.ported import import_ported
from switch.office.provisioning.lines import import_lines
from tests.manual.generate import config, wording
from tests.manual.generate.markdown import ManualError, table
from tests.manual.generate.regions import PAGES, ROOT, stale_pages
from tests.manual.generate.registry import REGIONS
from tests.rig.countries import hungarian_tariffs


def example(page, heading):
    text = (ROOT / f"docs/reference/{page}.md").read_text("utf-8")
    section = text.partition(f"\n## {heading}\n")[2].partition("\n## ")[0]
    return re.search(r"(?s)```(?:toml|csv)\n(.*?)```", section)[1]


def saved(path, text):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text, "utf-8")
    return path


def test_no_page_is_stale():
    stale = [str(page.relative_to(ROOT)) for page in stale_pages(PAGES, REGIONS)]
    assert stale == [], "run `make docs`, and commit the pages that it rewrites"


@pytest.mark.parametrize("name", [*config.TOP_LEVEL, *config.SECTIONS])
def test_each_part_of_the_config_has_an_example_that_loads(name, tmp_path):
    heading = f"`{config.header(name)}`" if name in config.SECTIONS else "Top-level keys"
    text = example("configuration", heading)
    assert name in tomllib.loads(text)
    least = "" if name == "sip" else example("configuration", "softswitch.toml")
    assert name in load_config(saved(tmp_path / "softswitch.toml", text + least)).model_fields_set


def test_the_examples_of_tables_load(store_client, tmp_path):
    settings = load_config(saved(tmp_path / "softswitch.toml", example("configuration", "softswitch.toml")))
    saved(tmp_path / "tariffs/2025-01-01/prices.csv", example("columns", "Tariff files"))
    plans = hungarian_tariffs(tmp_path / "tariffs").plans
    lines, ported = (saved(tmp_path / name, example("columns", name)) for name in ("lines.csv", "ported.csv"))
    outcome = import_lines(store_client, settings, plans, lines)
    assert (outcome.added, outcome.warnings) == (["+3617070001", "+3617071000"], [])
    assert import_ported(store_client, settings.country, ported, datetime.now(UTC)).added


def test_only_the_regions_are_rewritten(tmp_path):
    text = "Write `<!-- generated: a -->`.\n<!-- generated: a -->\n{}<!-- end -->\nprose\n"
    page, regions = saved(tmp_path / "page.md", text.format("old\n") * 2), {"a": lambda: r"new \1"}
    assert stale_pages([page], regions) == {page: text.format("\nnew \\1\n\n") * 2}
    assert stale_pages([saved(page, text.format("\nnew \\1\n\n"))], regions) == {}


@pytest.mark.parametrize(
    ("text", "error"),
    [
        ("prose\n", "no page has the lines <!-- generated: a -->"),
        ("<!-- generated: b -->\n<!-- end -->\n", "has no region 'b'"),
        ("<!-- generated: a -->\nprose\n<!-- generated: a -->\n<!-- end -->\n", "has no <!-- end -->"),
    ],
)
def test_the_markers_must_fit_the_registry(text, error, tmp_path):
    with pytest.raises(ManualError, match=error):
        stale_pages([saved(tmp_path / "page.md", text)], {"a": str})


@pytest.mark.parametrize(
    ("entries", "error"),
    [
        ("", "has no meaning for refill_seconds"),
        ('refill_seconds = "So."\ngone = "So."', "explains gone, which the code does not have"),
        ('refill_seconds = { meaning = "So.", default = "60" }', "the code has its own: `600`"),
    ],
)
def test_the_meanings_must_fit_the_code(entries, error, tmp_path, monkeypatch):
    saved(tmp_path / "config.toml", f"[recovery]\n{entries}")
    monkeypatch.setattr(wording, "FOLDER", tmp_path)
    with pytest.raises(ManualError, match=error):
        config.section("recovery")


def test_a_cell_cannot_break_its_table():
    assert table("ab", [("LINE|CALL", "two\nlines")]).splitlines()[-1] == r"| LINE\|CALL | two lines |"
