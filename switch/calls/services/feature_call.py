"""A call to a feature code: the setting is stored, and only then confirmed."""

from dataclasses import replace
from datetime import datetime
from functools import partial

from feature_codes.commands import BadCode, Command, Setting, SetWithholding
from feature_codes.settings import why_not_offered
from switch.calls import causes
from switch.calls.causes import Cause
from switch.calls.charging.attempt import FEATURE_CODE, Direction
from switch.calls.charging.session import ChargingSession
from switch.calls.context import Context
from switch.calls.legs.caller import CallerLeg
from switch.calls.legs.leg import Leg
from switch.calls.lifecycle.scripted import Resume, Script, ScriptedCall
from switch.calls.lifecycle.states import CallEvent, CallState
from switch.calls.routing.identity import Caller
from switch.calls.routing.router import Route, Router, RouteRequest, why_no_services
from switch.clock import to_wall
from switch.lines.line import Kind, Line
from switch.media.player import Player
from switch.sip.message import Body
from switch.sip.sdp import decline
from switch.store.ledger.calls import CREDIT, Claim


def check_command(
    router: Router, line: Line, command: Command, at: datetime
) -> tuple[Setting, tuple[Claim, ...]] | Cause:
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
    route = router.decide(RouteRequest(command.target, line, at, diversions=()))
    if route.refusal:
        cause = causes.CODE_INCOMPLETE if route.refusal.status == 484 else causes.CODE_NOT_ALLOWED
        return cause.because(route.refusal.text)
    assert route.destination
    credit = tuple(claim for claim in route.claims if claim.role == CREDIT)
    return replace(command, target=route.destination.number), credit


class FeatureCall(ScriptedCall):
    origin: Line

    def __init__(self, context: Context, leg: CallerLeg, line: Line) -> None:
        super().__init__(context, leg, line, ChargingSession(context, leg.invite), CallState.ROUTING)
        self._player: Player | None = None

    @property
    def lines(self) -> list[str]:
        return []  # it is over in a moment

    def carry_out(self, caller: Caller, dialled: str, command: Command) -> Script:
        attempt = self.charging.open(Direction.OUTGOING, self.origin, caller, dialled, Route(None))
        attempt.call_class = FEATURE_CODE
        checked = check_command(self.context.router, self.origin, command, self.context.now())
        if isinstance(checked, Cause):
            return checked
        change, credit = checked
        self.advance(CallEvent.ADMIT)
        if refused := (yield partial(self.charging.admit, credit)):
            return refused if isinstance(refused, Cause) else causes.SPENDING_LIMIT
        self.advance(CallEvent.SERVE)
        if not (yield partial(self._store, change)):
            return causes.STORE_DOWN
        self._confirm()
        return None

    def acknowledged(self, leg: Leg, answer: Body | None) -> None:
        if self._player and (answer is None or self._player.accept(answer)):
            spoken = ["code_accepted"] if self.context.config.media.announcements else []
            self._player.play(["tone:confirmation", *spoken], lambda: self.end(causes.COMPLETED))
        else:
            self.end(causes.COMPLETED)

    def ended(self, leg: Leg, cause: Cause) -> None:
        self.charging.note_setup()
        self.end(cause)

    def lost(self, leg: Leg, cause: Cause) -> None:
        self.end(cause, leg.heard_at)

    def _store(self, command: Setting, resume: Resume) -> None:
        def stored() -> None:
            self.context.directory.note_setting(self.origin, command)  # even if the caller has gone
            resume(True)

        self.context.ledger.change_setting(self.origin.number, command, stored, partial(resume, False))

    def _confirm(self) -> None:
        leg = self.leg
        self._player = self.context.players.open(leg.invite, leg.offer, self.origin.language)
        answer = partial(leg.answer, on_sent=self._note_own_answer)
        if self._player:
            self._player.answer(answer)
        else:  # with no common codec the code has still taken effect, so it is answered without audio
            answer(leg.offer and decline(leg.offer))

    def _clear(self, cause: Cause) -> None:
        if self._player:
            self._player.close()
