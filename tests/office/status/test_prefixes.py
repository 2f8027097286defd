"""What `config check` says of prefixes, in prices and in a carrier's `serves`."""

import json

import pytest

from switch.office.status.config_check import check_config
from tests.system.live.installation import Installation


def serving(site, *rules, more=""):
    serves = f"serves = {json.dumps(['emergency', *rules])}\n"
    site.config_path.write_text(site.config_path.read_text() + serves + more)
    return [each for each in check_config(site.config_path).remarks if each.kind in ("carriers", "tariffs")]


@pytest.fixture
def site(tmp_path):
    with Installation(tmp_path) as made:
        yield made


def test_a_price_for_prefix_1_is_a_doubt_and_the_check_passes(site):
    (site.folder / "tariffs/2025-01-01").mkdir(parents=True)
    site.write("tariffs/2025-01-01/prices.csv", "plan,destination,price,source\n*,prefix:1,99,board\n")
    (remark,) = serving(site, more='[rating]\ntariffs_dir = "tariffs"\n')
    assert (remark.level, remark.kind) == ("doubt", "tariffs")
    assert "prefix:+1 " in site.run("config", "check").stdout
    assert "prefix:+1 " in site.run("config", "check", "--json").stdout


@pytest.mark.parametrize(
    ("rule", "effect", "meant"),
    [
        ("1", "no number", '"+1" or "+361"'),
        ("49", "no number", '"+49"'),
        ("0049", "no number", '"+49"'),
        ("0630", "no number", '"+3630"'),
        ("3630", "no number", '"+3630"'),
        ("+36 30", "no number", '"+3630"'),
        ("prefix:+49", "no number", '"+49"'),
        ("+999", "no number", "a prefix as"),
        ("1876", "only a short number", '"+1876"'),
    ],
)
def test_digits_that_a_carrier_cannot_be_meant_to_serve_are_a_doubt(site, rule, effect, meant):
    (remark,) = serving(site, rule)
    assert remark.level == "doubt" and f'serves "{rule}", which matches {effect}' in remark.cause
    assert meant in remark.remedy


def test_sound_entries_and_the_packaged_tariff_raise_no_doubt(site):
    assert serving(site, "*", "mobile", "yettel", "4ig", "112", "1272", "116123", "+1", "+36", "+3630") == []
