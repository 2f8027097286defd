"""The rig's exchange, with a tape at the edge of its switch."""

from copy import deepcopy
from types import SimpleNamespace

from msgspec.structs import replace

from switch.clock import Alarm
from tests.benchmarks.instructions.tape import PACKET, RELAY, STORE, TIMERS, Tape, TapeClock, build_switch
from tests.rig.device import SWITCH
from tests.rig.exchange import Exchange
from tests.rig.store import SteppedLink
from tests.rig.wire import Socket


class TapedExchange(Exchange):
    def start_node(self, name):
        self.tape = Tape(self.folder / "softswitch.toml", self.clock.now(), self.clock.wall())
        edge = _Edge(self.tape, self.clock)
        link, socket = _Link(edge, self.client), _Socket(edge, self.wire)
        board = build_switch(self.tape, edge.clock, link, socket, _Relay(edge, self.relay))
        edge.await_timers()
        return board, link, socket


class _Edge:
    def __init__(self, tape, world):
        self.tape, self.world, self.clock = tape, world, TapeClock(tape)
        self._alarm = Alarm(world)

    def way_in(self, way, receive):
        def enter(*arguments):
            self.clock.time = self.world.now()
            # A copy, since the switch may change a reply that it is given.
            self.tape.periods[-1].append((self.clock.time, way, deepcopy(arguments)))
            receive(*arguments)
            self.await_timers()

        return enter

    def await_timers(self):
        if (due := self.clock.next_due()) is not None:
            self._alarm.set(max(0, due - self.world.now()), self.way_in(TIMERS, self.clock.run_due))


class _Socket(Socket):
    def __init__(self, edge, wire):
        super().__init__(wire, *SWITCH)
        self._edge = edge

    def attach(self, endpoint):
        super().attach(SimpleNamespace(receive=self._edge.way_in(PACKET, endpoint.receive)))

    def send(self, flow, data):
        self._edge.tape.outputs.append((flow, data))
        super().send(flow, data)


class _Link(SteppedLink):
    def __init__(self, edge, client):
        super().__init__(_NotingClient(client, edge.tape.tables), edge.world)
        self.refresh()
        self.client, self._edge = client, edge

    def submit(self, operation):
        self._edge.tape.outputs.append((operation.script, operation.arguments))
        done = self._edge.way_in(STORE, operation.done or (lambda result: None))
        super().submit(replace(operation, done=done))


class _NotingClient:
    def __init__(self, client, replies):
        self._client, self._replies = client, replies

    def __getattr__(self, command):
        def ask(*arguments, **options):
            reply = getattr(self._client, command)(*arguments, **options)
            self._replies.append(deepcopy(reply))
            return reply

        return ask


class _Relay:
    def __init__(self, edge, socket):
        self._edge, self._socket = edge, socket

    def listen(self, receive):
        self._socket.listen(self._edge.way_in(RELAY, receive))

    def send(self, data):
        self._edge.tape.outputs.append(data)
        self._socket.send(data)
