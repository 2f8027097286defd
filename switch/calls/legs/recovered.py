"""A leg that another process set up."""

from typing import Any

from switch.calls.causes import Cause
from switch.calls.legs.dialog_sender import DialogSender
from switch.calls.legs.leg import Leg, LegTable
from switch.calls.legs.peer import Peer
from switch.calls.legs.states import LegState
from switch.sip.dialog import Dialog
from switch.sip.message import Request

# A dialog is not stored after every request, so this jump is past any that was sent since.
_CSEQ_JUMP = 1_000_000


class RecoveredLeg(Leg):
    __slots__ = ()

    def __init__(
        self, table: LegTable, peer: Peer, hung_up: Cause, stored: dict[str, Any], takes: int
    ) -> None:
        """`takes` is how many processes have had it since it was stored."""
        super().__init__(table, peer, hung_up, LegState.CONFIRMED)
        dialog = Dialog.load(stored["dialog"])
        dialog.local_cseq += _CSEQ_JUMP * takes
        self.sender = DialogSender(self.endpoint, dialog, peer)
        registered = self.sender.registered
        if registered and registered.expires != stored.get("registered_until", registered.expires):
            self.sender.registered = None  # it has registered since, perhaps from elsewhere
        self.negotiation.load(stored["negotiation"])
        self._listen_on(dialog.call_id, dialog.local_tag)

    def sender_for(self, request: Request) -> DialogSender | None:
        return self.sender if request.from_tag == self.sender.dialog.remote_tag else None

    def _abandon(self, cause: Cause) -> None:
        raise AssertionError("only answered calls are recovered")
