"""The process that is not counted: `record FOLDER CALLS KIND...` leaves a tape of each kind in FOLDER."""

import pickle
import sys
from pathlib import Path

import redis

import switch
from switch.store.embedded.server import EmbeddedStore
from tests.benchmarks.instructions.kinds import KINDS
from tests.benchmarks.instructions.traffic import record


def main(folder, calls, names):
    # An installed copy would otherwise be compared with itself, and always pass.
    assert Path(switch.__file__).resolve().is_relative_to(Path.cwd()), f"{switch.__file__} is of another tree"
    with (
        EmbeddedStore(folder) as store,
        redis.Redis.from_url(store.url, decode_responses=True, protocol=2) as client,
    ):
        client.config_set("appendonly", "no")
        for name in names:
            (folder / name).mkdir()
            tape = record(KINDS[name], calls, client, folder / name)
            (folder / name / "tape").write_bytes(pickle.dumps(tape))


if __name__ == "__main__":
    main(Path(sys.argv[1]), int(sys.argv[2]), sys.argv[3:])
