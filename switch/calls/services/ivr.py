"""A call that the switch answers and talks to. A service is a script, made of the steps here."""

import re
from collections.abc import Generator, Iterable
from functools import partial
from typing import Any

from switch.calls import causes
from switch.calls.causes import Cause
from switch.calls.legs.events import MidCallRequest
from switch.calls.legs.leg import Leg
from switch.calls.lifecycle.scripted import Resume, Script, ScriptedCall, Step
from switch.clock import SECOND, Alarm
from switch.media.player import Player
from switch.media.rtp_receiver import RtpReceiver
from switch.sip.message import Body

_PATIENCE = 6 * SECOND
_LONGEST_SERVICE = 1800 * SECOND
_INFO_KEY = re.compile(rb"(?:Signal\s*=\s*|^)(1[01]|[0-9*#])\s*$", re.IGNORECASE | re.MULTILINE)


class IvrCall(ScriptedCall):
    def __init__(self, call: ScriptedCall, player: Player) -> None:
        super().__init__(call.context, call.leg, call.origin, call.charging, call.state)
        self.player = player
        self.receiver = RtpReceiver(player, self._on_key)
        self._key_timer = Alarm(call.context.clock)
        self._unstarted: Script | None = None
        self._wants_key: Resume | None = None

    def answer(self, script: Script) -> None:
        """The script starts at the ACK."""

        def answered() -> None:
            self._note_own_answer()
            longest = min(self.charging.time_left or _LONGEST_SERVICE, _LONGEST_SERVICE)
            self.deadline.set(longest, lambda: self.end(causes.MAX_DURATION))

        self._unstarted = script
        self.player.answer(partial(self.leg.answer, on_sent=answered))

    # Steps

    def say(self, *prompts: str | bytes) -> Step:
        return lambda resume: self.player.play(prompts, lambda: resume(None))

    def ask(self, *prompts: str | bytes, patience: int = _PATIENCE) -> Step:
        """Gives the key that was pressed during the prompts or soon after, or None."""

        def step(resume: Resume) -> None:
            self._wants_key = resume
            self.player.play(prompts, lambda: self._await_key(patience))

        return step

    def digits(self, prompts: Iterable[str], most: int) -> Generator[Step, Any, str]:
        """Up to # or a pause."""
        keyed, key = "", (yield self.ask(*prompts))
        while key not in (None, "#") and len(keyed) < most:
            keyed, key = keyed + key, (yield self.ask(patience=_PATIENCE // 2))
        return keyed

    # From the leg

    def acknowledged(self, leg: Leg, answer: Body | None) -> None:
        if answer and not self.player.accept(answer):
            self.end(causes.COMPLETED)
        elif script := self._unstarted:
            self._unstarted = None
            self.run(script)

    def moved(self, leg: Leg) -> None:
        if leg.negotiation.theirs:
            self.player.accept(leg.negotiation.theirs)

    def requested(self, leg: Leg, request: MidCallRequest) -> None:
        if request.method == "INFO":
            request.reply(200, None)
            if (
                request.body
                and "dtmf" in request.body.media_type
                and (key := _INFO_KEY.search(request.body.data))
            ):
                self._on_key({b"10": "*", b"11": "#"}.get(key[1], key[1].decode()))
        elif request.body is None or self.player.accept(request.body):
            request.reply(200, self.player.sdp)
        else:
            request.reply(488, None)

    def _clear(self, cause: Cause) -> None:
        self._wants_key = self._unstarted = None
        self._key_timer.cancel()
        self.player.close()
        del self.receiver  # which points back here

    def _await_key(self, patience: int) -> None:
        self.player.idle()
        self._key_timer.set(patience, lambda: self._on_key(None))

    def _on_key(self, key: str | None) -> None:
        resume, self._wants_key = self._wants_key, None
        if resume:
            self._key_timer.cancel()
            resume(key)
