"""What a call needs of any way of reaching its callee."""

from abc import ABC, abstractmethod
from typing import TYPE_CHECKING

from dialplan.destinations import Destination
from switch.clock import Alarm
from switch.sip.message import Response
from switch.store.ledger.calls import Claim

if TYPE_CHECKING:
    from switch.calls.setup.pending import Call


class Delivery(ABC):
    def __init__(self, call: "Call", destination: Destination) -> None:
        self._call = call
        self._context = call.context
        self._destination = destination
        self._alarm = Alarm(call.context.clock)

    @abstractmethod
    def start(self, payer: list[Claim]) -> None:
        """The payer's claims come along, so that one trip to the store admits both ends."""

    @abstractmethod
    def responded(self) -> None: ...

    @abstractmethod
    def ringing(self, status: int, has_audio: bool) -> None: ...

    @abstractmethod
    def failed(self, response: Response | None) -> None: ...

    def try_elsewhere(self) -> bool:
        """The callee's answer is of no use. Only an emergency is worth ringing anybody twice."""
        return False

    def stop(self) -> None:
        self._alarm.cancel()
