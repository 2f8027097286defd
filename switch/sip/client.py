"""Client transactions: RFC 3261 §17.1, with RFC 6026's Accepted state."""

from collections.abc import Callable
from enum import Enum, auto

from msgspec.structs import replace

from switch.sip.flow import Flow
from switch.sip.message import Headers, Response
from switch.sip.timing import T2, T4, TIMEOUT, Retransmitter
from switch.sip.transport import Transport
from switch.sip.writer import Draft, write_request

# Called with None when no final response came, by timeout or transport failure.
OnResponse = Callable[[Response | None], None]


def ignore(response: Response | None) -> None:
    """For a request whose outcome changes nothing."""


class State(Enum):
    CALLING = auto()
    PROCEEDING = auto()
    ACCEPTED = auto()
    COMPLETED = auto()
    TERMINATED = auto()


class ClientTransaction:
    """Any request but INVITE and ACK. Only the final response is passed up."""

    __slots__ = (
        "_data",
        "_on_response",
        "_retransmitter",
        "_transport",
        "_was_repeated",
        "flow",
        "key",
        "state",
    )
    _LONGEST_INTERVAL = T2

    def __init__(
        self, transport: Transport, draft: Draft, flow: Flow, branch: str, on_response: OnResponse
    ) -> None:
        self.key = (branch, draft.method)
        self.flow = flow
        self.state = State.CALLING
        self._was_repeated = False
        self._transport = transport
        self._on_response = on_response
        self._data = write_request(draft, transport.via(flow, branch))
        resend = None if flow.reliable else self._resend
        # Timers A and B, or E and F.
        self._retransmitter: Retransmitter | None = Retransmitter(
            transport.clock, resend, self.fail, self._LONGEST_INTERVAL
        )
        transport.clients[self.key] = self
        transport.send(flow, self._data)

    @property
    def size(self) -> int:
        """Of the request, until it has a final response."""
        return len(self._data)

    def receive(self, response: Response) -> None:
        if self._retransmitter is None:
            return
        if response.status < 200:
            self.state = State.PROCEEDING
            self._retransmitter.slow_down()
        else:
            self._data = b""
            # Timer K absorbs the responses to copies, so a request that went only once can do without it.
            self._complete(T4 if self._was_repeated else 0)(response)

    def fail(self) -> None:
        if self.state in (State.CALLING, State.PROCEEDING):
            self._complete(0)(None)

    def _resend(self) -> None:
        self._was_repeated = True
        self._transport.resend(self.flow, self._data)

    def _stop_retransmitting(self) -> None:
        if self._retransmitter:
            self._retransmitter.cancel()
            self._retransmitter = None

    def _complete(self, linger: int) -> OnResponse:
        """Hands over the callback, so that a lingering transaction keeps no call alive."""
        self._stop_retransmitting()
        self.state = State.COMPLETED
        on_response, self._on_response = self._on_response, ignore
        if linger and not self.flow.reliable:
            self._transport.clock.tidy_after(linger, self._terminate)
        else:
            self._terminate()
        return on_response

    def _terminate(self) -> None:
        self.state = State.TERMINATED
        self._on_response = ignore
        del self._transport.clients[self.key]


class InviteClientTransaction(ClientTransaction):
    """Passes up every provisional response, one failure, or every copy of every 2xx."""

    __slots__ = ("_cancel", "_draft")
    _LONGEST_INTERVAL = TIMEOUT

    def __init__(
        self, transport: Transport, draft: Draft, flow: Flow, branch: str, on_response: OnResponse
    ) -> None:
        super().__init__(transport, draft, flow, branch, on_response)
        self._draft = Draft(
            "INVITE", draft.target, draft.sender, draft.recipient, draft.call_id, draft.cseq, draft.routes
        )
        self._cancel: Draft | None = None

    def report_to(self, on_response: OnResponse) -> None:
        """From now on."""
        if self._on_response is not ignore:
            self._on_response = on_response

    def cancel(self, headers: Headers = ()) -> None:
        """The CANCEL waits for a provisional response, as §9.1 demands."""
        if self._cancel is None:
            self._cancel = replace(self._draft, method="CANCEL", headers=headers)
            if self.state is State.PROCEEDING:
                self._send_cancel(self._cancel)

    def receive(self, response: Response) -> None:
        status = response.status
        if self.state is State.ACCEPTED:
            if 200 <= status < 300:
                self._on_response(response)
        elif self.state is State.COMPLETED:
            if status >= 300:
                self._resend()
        elif status < 200:
            self._proceed(response)
        elif status < 300:
            self._stop_retransmitting()
            self.state, self._data = State.ACCEPTED, b""
            self._transport.clock.tidy_after(TIMEOUT, self._terminate)  # timer M
            self._on_response(response)
        else:
            ack = replace(self._draft, method="ACK", recipient=response.headers["to"][0])
            self._data = write_request(ack, self._transport.via(self.flow, self.key[0]))
            self._transport.send(self.flow, self._data)
            self._complete(TIMEOUT)(response)  # timer D

    def _proceed(self, response: Response) -> None:
        if self.state is State.CALLING:
            self._stop_retransmitting()
            self.state = State.PROCEEDING
            if self._cancel:
                self._send_cancel(self._cancel)
        self._on_response(response)

    def _send_cancel(self, cancel: Draft) -> None:
        ClientTransaction(self._transport, cancel, self.flow, self.key[0], ignore)
        self._transport.clock.tidy_after(TIMEOUT, self.fail)  # §9.1: the 487 may never come
