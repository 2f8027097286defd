"""Several nodes on one store and one archive, behind Kamailio with the shipped configuration."""

from contextlib import ExitStack
from pathlib import Path

from tests.rig.postgres import Postgres
from tests.rig.programs import program
from tests.system.live.installation import CONFIG, SOFTSWITCH, Installation
from tests.system.live.sentinel import Sentinels
from tests.system.live.waiting import until

KAMAILIO_CFG = Path(__file__).parents[3] / "containers/kamailio/kamailio.cfg"


class Cluster(Installation):
    """`sip` is the front door. The commands and the store are used as on one installation."""

    def __init__(self, folder, size, *, lines, toml="", sentinel=False):
        self.sentinels = Sentinels() if sentinel else None
        config = CONFIG + "health_seconds = 0\n"
        super().__init__(folder, lines=lines, toml=toml, config=config, own_redis=True)
        if self.sentinels:
            self._config = f'{config}\n{toml}\n[store]\nurl = "{self.sentinels.url}"\n'
        self._size, self._stack = size, ExitStack()

    def __enter__(self):
        self._config += f'[archive]\nurl = "{self._stack.enter_context(Postgres()).new_database()}"\n'
        door = 'front_door = "udp:{}:{}"\nkeepalive_seconds = 0'.format(*self.sip)
        shared = self._config.replace("[sip]", f"[sip]\n{door}")
        self.nodes = [Installation(self.folder / f"node{each}", config=shared) for each in range(self._size)]
        for node in self.nodes:
            node.carrier = self.carrier
        return super().__enter__()

    def __exit__(self, *_):
        try:
            self._stack.close()
        finally:
            super().__exit__()

    def start_redis(self):
        if self.sentinels:
            self.sentinels.start(self)
        else:
            super().start_redis()

    def start(self):
        for node in self.nodes:
            self._stack.enter_context(node)
            node.switch = node.spawn(SOFTSWITCH, "serve")
        for node in self.nodes:
            until(lambda node=node: node.switch.poll() is not None or node.is_ready(), "a node")
            assert node.switch.poll() is None, node.log
        self.kamailio = start_front_door(self, self.sip, self.nodes)
        until(lambda: self.kamailio.poll() is not None or self._is_probed(), "Kamailio")
        assert self.kamailio.poll() is None, self.kamailio.err.read_text()
        return self

    def _is_probed(self):
        return self.nodes[0].metric("softswitch_sip_received_total")


def start_front_door(site, address, nodes):
    """Kamailio's process, which ends with `site`."""
    rows = [
        "{} sip:{}:{} {}\n".format(group, *node.sip, flags)
        for group, flags in ((1, 8), (2, 0))
        for node in nodes
    ]
    listed, door = site.write("dispatcher.list", "".join(rows)), "{}:{}".format(*address)
    return site.spawn(
        program("kamailio"), "-DD", "-E", "-f", KAMAILIO_CFG, "-A", f'NODES="{listed}"', "-m", 128,
        "-l", f"udp:{door}", "-l", f"tcp:{door}", "-Y", site.folder, "-w", site.folder,
    )  # fmt: skip
