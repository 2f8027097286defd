"""A client of rtpengine's ng protocol: a cookie, a space and a bencoded dictionary, over UDP."""

import logging
from collections import Counter, deque
from collections.abc import Callable, Mapping
from functools import partial
from random import Random
from typing import Protocol

from switch.clock import SECOND, Alarm, Clock
from switch.media import bencode
from switch.media.bencode import Value

log = logging.getLogger(__name__)

Reply = dict[bytes, bytes]
# Called with None for silence.
OnReply = Callable[[Reply | None], None]
_OnBytes = Callable[[bytes | None], None]

# The waits after each copy. rtpengine knows a copy by its cookie, and only repeats its reply.
_WAITS = (100, 200, 400)
_PING_EVERY = 2 * SECOND
_GONE_AFTER = 6 * SECOND
_MOST_UNDELETED = 100_000  # beyond this, rtpengine's own timeout frees the oldest
_DELETES_AT_ONCE = 200
_AT_ONCE = bencode.entries({"delete delay": 0})


def blames_sdp(reply: Reply | None) -> bool:
    """The relay is working, and has refused what it was given."""
    return reply is not None and b"SDP" in reply.get(b"error-reason", b"")


class RelaySocket(Protocol):
    def listen(self, receive: Callable[[bytes], None]) -> None: ...
    def send(self, data: bytes) -> None: ...


class Rtpengine:
    def __init__(self, socket: RelaySocket, clock: Clock, rng: Random) -> None:
        self.up = True
        self.counts: Counter[str] = Counter(fallbacks=0)
        self.sessions: dict[str, Callable[[], None]] = {}  # what to do for each when the relay has gone
        self._socket = socket
        self._clock = clock
        self._rng = rng
        self._heard_at = clock.now()
        self._waiting: dict[bytes, tuple[Alarm, _OnBytes]] = {}
        self._queues: dict[str, deque[Callable[[], None]]] = {}
        self._undeleted: deque[str] = deque(maxlen=_MOST_UNDELETED)
        socket.listen(self._receive)
        clock.every(_PING_EVERY, self._ping)

    @property
    def busy(self) -> bool:
        return bool(self._waiting)

    def command(self, command: str, call: str, fields: Mapping[str, Value], on_reply: OnReply) -> None:
        self._enqueue(command, call, bencode.entries(fields), lambda reply: on_reply(_decode(reply)))

    def query(self, call: str, on_report: _OnBytes) -> None:
        """For `traffic.py` to read. It changes nothing, so it need not wait its turn.

        No reply is no sign that the relay is down: one call's report may be too large for a datagram.
        """
        self._request(f'{{"command":"query","call-id":"{call}"}}'.encode(), on_report)

    def _enqueue(self, command: str, call: str, fields: bytes, on_reply: _OnBytes) -> None:
        """A call's commands go one at a time, or a repeated offer could follow its delete and leak."""
        queue = self._queues.setdefault(call, deque())

        def finished(reply: bytes | None) -> None:
            if reply is None:
                self._note_silence()
            queue.popleft()
            if queue:
                queue[0]()
            else:
                del self._queues[call]
            on_reply(reply)

        queue.append(partial(self._request, _command(command, call, fields), finished))
        if len(queue) == 1:
            queue[0]()

    def delete(self, call: str) -> None:
        """Frees a call's ports. If the relay is down, that is done when it returns."""

        def deleted(reply: bytes | None) -> None:
            if reply is None:
                self._undeleted.append(call)

        self.sessions.pop(call, None)
        self._enqueue("delete", call, _AT_ONCE, deleted)

    def _request(self, message: bytes, on_reply: _OnBytes) -> None:
        cookie = self._rng.randbytes(8).hex().encode()
        self._send(cookie, cookie + b" " + message, 0, on_reply)

    def _send(self, cookie: bytes, data: bytes, copy: int, on_reply: _OnBytes) -> None:
        if copy == len(_WAITS):
            del self._waiting[cookie]
            on_reply(None)
            return
        timer = self._clock.after(_WAITS[copy], lambda: self._send(cookie, data, copy + 1, on_reply))
        self._waiting[cookie] = timer, on_reply
        self._socket.send(data)

    def _note_silence(self) -> None:
        if self.up:
            log.error("rtpengine does not respond: new calls get direct media")
        self.up = False

    def _receive(self, data: bytes) -> None:
        cookie, _, encoded = data.partition(b" ")
        if cookie not in self._waiting:
            return
        timer, on_reply = self._waiting.pop(cookie)
        timer.cancel()
        if not self.up:
            log.info("rtpengine is back")
        self.up, self._heard_at = True, self._clock.now()
        on_reply(encoded)

    def _ping(self) -> None:
        self._request(b"d7:command4:pinge", self._pinged)

    def _pinged(self, reply: bytes | None) -> None:
        if reply is not None:
            for _ in range(min(len(self._undeleted), _DELETES_AT_ONCE)):
                self.delete(self._undeleted.popleft())
            return
        self._note_silence()
        if self._clock.now() - self._heard_at > _GONE_AFTER:
            for rescue in list(self.sessions.values()):
                rescue()


def _command(name: str, call: str, entries: bytes) -> bytes:
    return f"d7:command{len(name)}:{name}7:call-id{len(call)}:{call}".encode() + entries + b"e"


def _decode(encoded: bytes | None) -> Reply | None:
    if encoded is None:
        return None
    reply = bencode.decode(encoded)
    if reply.get(b"result") != b"ok":
        log.warning("rtpengine refused a command: %r", reply.get(b"error-reason", encoded[:80]))
    return reply
