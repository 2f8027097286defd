"""A call to a feature code: the setting is stored, and only then confirmed."""

from dataclasses import replace
from datetime import datetime

from feature_codes.commands import BadCode, Command, SetForwarding, SetWithholding
from feature_codes.settings import why_not_offered
from switch.calls import causes
from switch.calls.causes import Cause
from switch.calls.charging.attempt import FEATURE_CODE, Direction
from switch.calls.charging.session import ChargingSession
from switch.calls.context import Context
from switch.calls.legs.caller import CallerLeg
from switch.calls.legs.events import LegListener
from switch.calls.legs.leg import Leg
from switch.calls.lifecycle.refusal import refuse
from switch.calls.routing.identity import Caller
from switch.calls.routing.router import Route, Router, why_no_services
from switch.clock import to_datetime, to_wall
from switch.lines.line import Kind, Line
from switch.media.player import Player
from switch.sip.message import Body
from switch.sip.sdp import decline
from switch.store import codec
from switch.store.ledger.calls import CREDIT, Claim


def check_command(
    router: Router, line: Line, command: Command, at: datetime
) -> tuple[SetWithholding | SetForwarding, tuple[Claim, ...]] | Cause:
    """The command, with its target in E.164, and the credit that it needs. Or the reason to refuse it."""
    if isinstance(command, BadCode):
        return (causes.CODE_INCOMPLETE if command.incomplete else causes.CODE_NOT_ALLOWED).because(
            command.why
        )
    if refusal := why_no_services(line, "feature codes", to_wall(at)):
        return refusal
    if isinstance(command, SetWithholding):
        return command, ()
    if why := why_not_offered(command.kind, nomadic=line.kind is Kind.NOMADIC):
        return causes.CODE_NOT_ALLOWED.because(why)
    if command.target is None:
        return command, ()
    route = router.forwarded(line, command.target, at)
    if route.refusal:
        cause = causes.CODE_INCOMPLETE if route.refusal.status == 484 else causes.CODE_NOT_ALLOWED
        return cause.because(route.refusal.text)
    assert route.destination
    credit = tuple(claim for claim in route.claims if claim.role == CREDIT)
    return replace(command, target=route.destination.number), credit


class FeatureCall(LegListener[Leg]):
    lines = ()  # it is over in a moment

    def __init__(self, context: Context, leg: CallerLeg, line: Line) -> None:
        self._context = context
        self._leg = leg
        self._line = line
        self._charging = ChargingSession(context, leg.invite)
        self._player: Player | None = None
        leg.listener = self
        context.live[self._charging.call] = self

    def run(self, caller: Caller, dialled: str, command: Command) -> None:
        self._charging.open(
            Direction.OUTGOING, self._line, caller, dialled, Route(None)
        ).call_class = FEATURE_CODE
        checked = check_command(
            self._context.router, self._line, command, to_datetime(self._context.clock.wall())
        )
        if isinstance(checked, Cause):
            self.end(checked)
            return
        change, credit = checked
        self._charging.admit(
            credit,
            lambda spent: self.end(causes.SPENDING_LIMIT) if spent else self._store(change),
            self._store_down,
        )

    def end(self, cause: Cause, until: int | None = None) -> None:
        if self._charging.settled:
            return
        self._charging.note_setup()
        self._charging.settle(cause, until)
        del self._context.live[self._charging.call]
        if self._player:
            self._player.close()
        refuse(self._context, self._leg, self._line, cause)

    def acknowledged(self, leg: Leg, answer: Body | None) -> None:
        if self._player and (answer is None or self._player.accept(answer)):
            spoken = ["code_accepted"] if self._context.config.media.announcements else []
            self._player.play(["tone:confirmation", *spoken], lambda: self.end(causes.COMPLETED))
        else:
            self.end(causes.COMPLETED)

    def ended(self, leg: Leg, cause: Cause) -> None:
        self.end(cause)

    def lost(self, leg: Leg, cause: Cause) -> None:
        self.end(cause, leg.heard_at)

    def _store(self, command: SetWithholding | SetForwarding) -> None:
        directory, line = self._context.directory, self._line

        def stored() -> None:
            directory.note_setting(line, command)
            if not self._charging.settled:
                self._confirm()

        self._context.ledger.change_setting(line.number, command, stored, self._store_down)

    def _store_down(self) -> None:
        self.end(causes.STORE_DOWN)

    def _confirm(self) -> None:
        leg = self._leg
        self._player = self._context.players.open(leg.invite, leg.offer, self._line.language)

        def answer(sdp: Body | None) -> None:
            leg.answer(sdp, lambda: self._charging.answer(codec.dump({"caller": leg.dump()}), self.end))

        if self._player:
            self._player.answer(answer)
        else:  # with no common codec the code has still taken effect, so it is answered without audio
            answer(leg.offer and decline(leg.offer))
