from dialplan.number_patterns import pattern_of
from tests.rig.countries import HUNGARY

PATTERNS = HUNGARY.contract.number_patterns


def test_every_ending_has_the_contracts_pattern():
    nicest = {shape.replace("a", a) for shape in ("aaaa", "a000") for a in "0123456789"}
    nice = {shape.replace("a", a) for shape in ("a00a", "aa00") for a in "123456789"}
    found = {
        f"{each:04}": pattern
        for each in range(10_000)
        if (pattern := pattern_of(f"+361707{each:04}", PATTERNS))
    }
    assert found == dict.fromkeys(nicest, "nicest") | dict.fromkeys(nice, "nice")
