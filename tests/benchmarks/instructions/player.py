"""A switch driven by a tape, with no peer, store or relay. All of this is counted, so it does little."""

from collections import deque

from tests.benchmarks.instructions.tape import PACKET, RELAY, STORE, TIMERS, TapeClock, build_switch
from tests.rig.device import SWITCH
from tests.rig.store import SteppedLink
from tests.rig.wire import Socket, Wire


class StrayedError(BaseException):
    """The switch left the tape. Not an Exception, which the switch may catch to spare a call."""

    def __init__(self, made, recorded):
        super().__init__(f"the switch made\n  {made!r}\nwhere the tape has\n  {recorded!r}")


class Player:
    def __init__(self, tape):
        self._outputs, self._clock = iter(tape.outputs), TapeClock(tape)
        link, relay = _Link(self._outputs, tape.tables, self._clock), _Relay(self._outputs)
        self.board = build_switch(tape, self._clock, link, _Socket(self._outputs, self._clock), relay)
        self._ways_in = {
            PACKET: self.board.endpoint.receive,
            STORE: link.reply,
            RELAY: relay.receive,
            TIMERS: self._clock.run_due,
        }

    def play(self, period):
        clock, ways_in = self._clock, self._ways_in
        for clock.time, way, arguments in period:
            ways_in[way](*arguments)

    def finish(self):
        if (recorded := next(self._outputs, None)) is not None:
            raise StrayedError(None, recorded)


class _Socket(Socket):
    def __init__(self, outputs, clock):
        super().__init__(Wire(clock), *SWITCH)
        self._outputs = outputs

    def send(self, flow, data):
        if (flow, data) != (recorded := next(self._outputs, None)):
            raise StrayedError((flow, data), recorded)


class _Link(SteppedLink):
    def __init__(self, outputs, tables, clock):
        super().__init__(_RepeatingClient(tables), clock)
        self.refresh()
        self._outputs, self._unanswered = outputs, deque()

    def submit(self, operation):
        if (made := (operation.script, operation.arguments)) != (recorded := next(self._outputs, None)):
            raise StrayedError(made, recorded)
        self._unanswered.append(operation.done)

    def reply(self, result):
        if done := self._unanswered.popleft():
            done(result)


class _RepeatingClient:
    def __init__(self, replies):
        self._replies = iter(replies)

    def __getattr__(self, command):
        return lambda *arguments, **options: next(self._replies)


class _Relay:
    receive = None

    def __init__(self, outputs):
        self._outputs = outputs

    def listen(self, receive):
        self.receive = receive

    def send(self, data):
        if data != (recorded := next(self._outputs, None)):
            raise StrayedError(data, recorded)
