"""Ending a caller's leg so that a person on an analog phone hears why."""

from functools import partial

from switch.calls.causes import Cause
from switch.calls.context import Context
from switch.calls.legs.caller import CallerLeg
from switch.calls.legs.events import LegListener
from switch.calls.legs.leg import Leg
from switch.calls.legs.states import LegState
from switch.lines.line import Kind, Line
from switch.media.player import Player


def refuse(context: Context, leg: CallerLeg, line: Line | None, cause: Cause) -> None:
    """A PBX or a carrier makes its own sounds from the SIP code, though it could not say a new number."""
    wanted = (
        context.config.media.announcements and cause.prompts and leg.state is LegState.EARLY and leg.offer
    )
    if (
        wanted
        and not context.is_overloaded
        and (cause.status == 410 or (line and line.kind is not Kind.TRUNK))
    ):
        player = context.players.open(leg.invite, leg.offer, line.language if line else None)
        if player:
            player.answer(partial(leg.progress, 183))
            player.play(cause.prompts, _Announcement(context, leg, player, cause).end)
            return
    leg.hang_up(cause)


class _Announcement(LegListener[Leg]):
    """Early media, so it is free. The call's CDR has already been written."""

    lines = ()

    def __init__(self, context: Context, leg: CallerLeg, player: Player, cause: Cause) -> None:
        self._context = context
        self._leg = leg
        self._player = player
        self._cause = cause
        leg.listener = self
        self._key = leg.sender.dialog.local_tag
        context.live[self._key] = self

    def end(self, cause: Cause | None = None) -> None:
        """However it ends, the caller gets the cause of the refusal."""
        del self._context.live[self._key]
        self._player.close()
        self._leg.hang_up(self._cause)

    def ended(self, leg: Leg, cause: Cause) -> None:
        self.end()
