"""The instruction count's recording and replay, without valgrind."""

import pickle

import pytest

from tests.benchmarks.instructions import counting, traffic
from tests.benchmarks.instructions.__main__ import report
from tests.benchmarks.instructions.kinds import KINDS
from tests.benchmarks.instructions.player import Player, StrayedError
from tests.benchmarks.instructions.tape import PACKET
from tests.rig.programs import program


@pytest.mark.parametrize("names", [[name for name in KINDS if name != "relayed"], ["relayed"]])
def test_each_kind_replays_in_another_process_as_it_was_recorded(tmp_path, names):
    if "relayed" in names:
        program("rtpengine")
    counting.record(counting.ROOT, tmp_path, names, 3)
    marks = counting.replay(counting.ROOT, tmp_path, names)
    assert {name: len(each) for name, each in marks.items()} == dict.fromkeys(names, 3)


@pytest.fixture
def tape(store_client, tmp_path):
    return pickle.loads(pickle.dumps(traffic.record(KINDS["trunk"], 1, store_client, tmp_path)))


def test_a_switch_that_sends_other_bytes_is_not_counted(tape):
    tape.periods[0] = [
        (at, way, (given[0].replace(b"s=call", b"s=ring"), given[1]) if way == PACKET else given)
        for at, way, given in tape.periods[0]
    ]
    with pytest.raises(StrayedError, match="s=ring"):
        Player(tape).play(tape.periods[0])


def test_a_switch_that_stops_short_is_not_counted(tape):
    player = Player(tape)
    player.play(tape.periods[0])
    with pytest.raises(StrayedError):
        player.finish()


@pytest.mark.parametrize(("inbound", "exit_code"), [(900, 0), (1050, 0), (1051, 1)])
def test_one_kind_above_the_limit_fails_the_comparison(inbound, exit_code):
    now, then = {"trunk": 500, "inbound": inbound}, {"trunk": 1000, "inbound": 1000}
    assert report(now, then, revision="main", most=1.05) == exit_code
