"""One target under atheris. The arguments are its name, its folder, a store's URL, and libFuzzer's own."""

import sys
from pathlib import Path
from random import Random

import atheris
import redis

from tests.fuzz.damage import damaged


def mutate(data, largest, seed):
    rng = Random(seed)
    return damaged(data, rng)[:largest] if rng.random() < 0.7 else atheris.Mutate(data, largest)


def main(name, folder, store_url, *options):
    with atheris.instrument_imports(
        include=["switch", "countries", "dialplan", "feature_codes"], enable_loader_override=False
    ):
        if name == "switch":
            from tests.fuzz.whole_switch import SEEDS, WholeSwitch
            from tests.rig.exchange import Exchange

            client = redis.Redis.from_url(store_url, decode_responses=True, protocol=2)
            client.config_set("appendonly", "no")
            target, seeds = WholeSwitch(Exchange(client, Path(folder))), SEEDS
        else:
            from tests.fuzz.targets import TARGETS

            target, seeds = TARGETS[name]
    corpus = Path(folder, "corpus")
    corpus.mkdir(exist_ok=True)
    for index, seed in enumerate(seeds):
        (corpus / f"seed-{index}").write_bytes(seed)
    inputs = [] if any(not each.startswith("-") for each in options) else [str(corpus)]
    atheris.Setup([name, *options, *inputs], lambda data: target(data), custom_mutator=mutate)
    atheris.Fuzz()


if __name__ == "__main__":
    main(*sys.argv[1:])
