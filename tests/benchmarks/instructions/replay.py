"""The process that is counted: `replay FOLDER KIND...` prints each kind with the ids of three marks.

A mark is a child that exits at once. It inherits valgrind's count, and leaves it in a file under its id.
So one slow start serves every kind, and cancels out exactly.
"""

import gc
import os
import pickle
import sys
import traceback
from functools import partial
from pathlib import Path

from tests.benchmarks.instructions.player import Player
from tests.rig.exchange import shipped_tariffs

_AS_A_NODE_COLLECTS = 2000, 2**30, 2**30


def main(folder, names):
    shipped_tariffs()
    for name in names:
        # Apart, so that no kind's count depends on which others ran.
        _in_child(partial(_replay, folder, name))


def _replay(folder, name):
    tape = pickle.loads((folder / name / "tape").read_bytes())
    player, marks = Player(tape), []
    gc.freeze()
    gc.set_threshold(*_AS_A_NODE_COLLECTS)
    for period in tape.periods:
        player.play(period)
        marks.append(_in_child(lambda: None))
    player.finish()
    print(name, *marks, flush=True)


def _in_child(work):
    if (child := os.fork()) == 0:
        try:
            work()
        except BaseException:
            traceback.print_exc()
            os._exit(1)
        os._exit(0)
    if os.waitpid(child, 0)[1]:
        sys.exit(1)
    return child


if __name__ == "__main__":
    main(Path(sys.argv[1]), sys.argv[2:])
