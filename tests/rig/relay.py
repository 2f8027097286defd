"""A real rtpengine, and a link to it that keeps in step with the virtual clock."""

import json
import socket
import subprocess
from contextlib import contextmanager, suppress
from itertools import count

from tests.rig.programs import program
from tests.system.live.ports import free_port
from tests.system.live.waiting import until

_PORTS = 2500


class Relay:
    _cookies = count()

    def __init__(self, address):
        self.address = address

    def exchange(self, data, patience=5):
        with socket.socket(type=socket.SOCK_DGRAM) as control:
            control.settimeout(patience)
            control.sendto(data, self.address)
            return control.recv(65535)

    def ask(self, command, patience=5, **fields):
        text = json.dumps({"command": command, **fields})
        return json.loads(
            self.exchange(f"test{next(self._cookies)} {text}".encode(), patience).partition(b" ")[2]
        )

    def responds(self):
        try:
            return self.ask("ping", patience=0.1)["result"] == "pong"
        except TimeoutError:
            return False

    def calls(self):
        return self.ask("list", limit=10000)["calls"]


def _reserve_ports(guard):
    """Relays that run side by side would share ports in silence, and each would get some of the packets."""
    for first in range(40500, 60000, _PORTS):
        with suppress(OSError):
            guard.bind(("127.0.0.1", first - 1))
            return [f"--port-min={first}", f"--port-max={first + _PORTS - 3}"]
    raise AssertionError("every range of ports has a relay")


@contextmanager
def running_relay(folder):
    guard = socket.socket()
    relay = Relay(("127.0.0.1", free_port()))
    options = ["--foreground", "--table=-1", "--interface=127.0.0.1", "--config-file=none", "--log-stderr"]
    options += _reserve_ports(guard)
    with (folder / "rtpengine.log").open("ab") as log:
        command = [program("rtpengine"), *options, "--listen-ng={}:{}".format(*relay.address)]
        relay.process = subprocess.Popen(command, stdout=log, stderr=log)
    try:
        until(relay.responds, "rtpengine")
        yield relay
    finally:
        relay.process.kill()
        relay.process.wait()
        guard.close()


class SteppedRelaySocket:
    def __init__(self, relay, clock):
        self.relay, self.clock = relay, clock
        self.down = False
        self.latency = 0

    def listen(self, receive):
        self.receive = receive

    def send(self, data):
        if not self.down:
            reply = self.relay.exchange(data)
            self.clock.after(self.latency, lambda: self.receive(reply))
