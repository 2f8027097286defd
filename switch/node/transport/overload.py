"""Overload control: the order in which messages are served. New work waits, and is then shed."""

import asyncio
import re
import time
from collections import OrderedDict
from collections.abc import Callable

from switch.sip.flow import Flow

# Below T1, so that a request is answered before it is repeated.
_LONGEST_WAIT = 0.35
_MOST_WAITING = 20_000
# Nobody listens to a registration, and refusing one costs as much as challenging it. Timer F is 32 s.
_LONGEST_REGISTRATION_WAIT = 20.0
_MOST_REGISTRATIONS = 150_000
_LARGEST_REGISTRATION = 1500
_TURN_SECONDS = 0.002
_SHED_IN_A_TURN = 16
_REMEMBER_SHED = 4.0
_MAY_WAIT = (b"INVITE", b"REGISTER", b"CANCEL")
_IN_DIALOG = re.compile(rb"\n(?:[Tt][Oo]?)[ \t]*+:[^\r]*;[ \t]*+tag", re.IGNORECASE)
_TARGET = re.compile(rb"INVITE ++([^\r\n ]{0,200}+)")

# The data, its flow, and whether it is to be shed.
Deliver = Callable[[bytes, Flow, bool], None]


class _Queue:
    """It holds a request once, however often that is repeated."""

    def __init__(self, longest_wait: float, room: int) -> None:
        self.waiting: OrderedDict[bytes, tuple[float, Flow]] = OrderedDict()  # each with its deadline
        self.longest_wait = longest_wait
        self.room = room


class OverloadControl:
    def __init__(self, deliver: Deliver, is_emergency: Callable[[str], bool]) -> None:
        """`is_emergency` is asked of a Request-URI."""
        self._is_emergency = is_emergency
        self._deliver = deliver
        # They take turns. An answer to a challenge has its own, as the challenge would else be wasted.
        self._calls = _Queue(_LONGEST_WAIT, _MOST_WAITING)
        self._logins = _Queue(_LONGEST_WAIT, _MOST_WAITING)
        self._registrations = _Queue(_LONGEST_REGISTRATION_WAIT, _MOST_REGISTRATIONS)
        self._turns = self._calls.waiting, self._logins.waiting, self._registrations.waiting
        self._scheduled = False
        # A 503 leaves no transaction, so a copy that crossed it would else start a call that nobody awaits.
        self._shed_recently: set[int] = set()
        self._shed_before: set[int] = set()
        self._forget_at = 0.0

    def take(self, data: bytes, flow: Flow) -> None:
        """Calls in progress and emergency calls are served at once. `work` must follow."""
        queue = None
        if not data.startswith(_MAY_WAIT):
            pass
        elif data.startswith(b"INVITE"):
            if not _IN_DIALOG.search(data) and not self._is_for_an_emergency(data):
                queue = self._logins if b"uthorization:" in data else self._calls
        elif data.startswith(b"REGISTER"):
            is_first = b"uthorization:" not in data and len(data) <= _LARGEST_REGISTRATION
            queue = self._registrations if is_first else self._logins
        elif flow.reliable:  # a CANCEL, which may have been sent before any response
            queue = self._logins if self._logins.waiting else self._calls
        if queue is None:
            self._deliver(data, flow, False)
        elif data in queue.waiting:
            pass
        elif len(queue.waiting) < queue.room:
            queue.waiting[data] = time.monotonic() + queue.longest_wait, flow
        else:
            self._shed(data, flow)

    def work(self) -> None:
        """For a short while, so that the sockets, the store's replies and the timers get their turn."""
        now = started = time.monotonic()
        while any(self._turns):
            if now - started > _TURN_SECONDS:
                if not self._scheduled:
                    self._scheduled = True
                    asyncio.get_running_loop().call_soon(self._go_on)
                return
            if now > self._forget_at:
                self._shed_before, self._shed_recently = self._shed_recently, set()
                self._forget_at = now + _REMEMBER_SHED
            for waiting in self._turns:
                if waiting:
                    self._serve_one(waiting, now)
            now = time.monotonic()

    def _serve_one(self, waiting: OrderedDict[bytes, tuple[float, Flow]], now: float) -> None:
        for _ in range(min(len(waiting), _SHED_IN_A_TURN)):
            data, (deadline, flow) = waiting.popitem(last=False)
            if now <= deadline:
                self._deliver(
                    data, flow, hash(data) in self._shed_recently or hash(data) in self._shed_before
                )
                return
            self._shed(data, flow)

    def _is_for_an_emergency(self, invite: bytes) -> bool:
        target = _TARGET.match(invite)
        return target is not None and self._is_emergency(target[1].decode("latin-1"))

    def _shed(self, data: bytes, flow: Flow) -> None:
        self._shed_recently.add(hash(data))
        self._deliver(data, flow, True)

    def _go_on(self) -> None:
        self._scheduled = False
        self.work()
