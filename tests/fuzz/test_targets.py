"""A short, seeded run of each fuzzing target, which needs no fuzzer."""

from random import Random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.fuzz.__main__ import SHARES
from tests.fuzz.damage import damaged
from tests.fuzz.targets import TARGETS
from tests.fuzz.whole_switch import SEEDS, WholeSwitch


def damaged_copies(seeds):
    return st.builds(damaged, st.sampled_from(seeds), st.integers(0, 2**32).map(Random))


def test_make_fuzz_runs_every_target():
    assert set(SHARES) == {*TARGETS, "switch"}


@pytest.mark.parametrize("name", TARGETS)
def test_a_parser_keeps_its_promises(name):
    target, seeds = TARGETS[name]
    for seed in seeds:
        target(seed)
    given(damaged_copies(seeds))(lambda data: target(data))()


def test_a_whole_switch_keeps_its_promises(exchange):
    target = WholeSwitch(exchange)
    for seed in SEEDS:
        target(seed)
        assert exchange.board.endpoint.counts["malformed"] == 0, seed  # else it would reach nothing
    settings(max_examples=30)(given(damaged_copies(SEEDS))(lambda data: target(data)))()
