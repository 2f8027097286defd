"""All that crosses the edge of a switch in one run, and the switch that both ends of the tape build."""

from dataclasses import dataclass, field
from pathlib import Path
from random import Random

from switch.calls.switchboard import Switchboard
from switch.config.loader import load_config
from switch.files.tariff_files import load_tariffs
from switch.media.prompts import Prompts
from switch.store.ledger.calls import Ledger
from tests.rig.clock import VirtualClock
from tests.rig.exchange import shipped_tariffs
from tests.rig.wire import Names, RtpPorts

# The ways into a switch.
PACKET, STORE, RELAY, TIMERS = range(4)


@dataclass
class Tape:
    config: Path
    now: int
    wall: int
    # The store's replies while the switch loads its tables.
    tables: list = field(default_factory=list)
    # Stretches of inputs, each input as (time, way in, arguments).
    periods: list = field(default_factory=lambda: [[]])
    # Packets, store operations and relay commands, in the order made.
    outputs: list = field(default_factory=list)


class TapeClock(VirtualClock):
    """Holds the switch's timers alone, so that each run of them is an input like any other."""

    def __init__(self, tape):
        super().__init__()
        self.time, self._ahead = tape.now, tape.wall - tape.now

    def now(self):
        return self.time

    def wall(self):
        return self.time + self._ahead


def build_switch(tape, clock, link, socket, relay):
    config = load_config(tape.config)
    return Switchboard(
        config,
        link.replica,
        load_tariffs(config.country, config.rating) if config.rating.tariffs_dir else shipped_tariffs(),
        Prompts(config.media.sounds_dir),
        clock=clock,
        network=socket,
        rtp=RtpPorts(clock),
        relay=relay if config.media.rtpengine else None,
        resolver=Names(clock),
        hep=None,
        ledger=Ledger(link, clock, "counted:0"),
        rng=Random(0),
    )
