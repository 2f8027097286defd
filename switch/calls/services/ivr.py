"""Runs a service's script against a caller. A script is a generator that yields what to wait for."""

import re
from collections.abc import Callable, Generator, Iterable
from typing import Any

from switch.calls.context import Context
from switch.calls.legs.events import LegListener, MidCallRequest
from switch.calls.legs.leg import Leg
from switch.clock import SECOND, Alarm
from switch.media.player import Player
from switch.media.rtp_receiver import RtpReceiver
from switch.sip.message import Body

Resume = Callable[[Any], None]
Step = Callable[[Resume], None]
Script = Generator[Step, Any, None]

_PATIENCE = 6 * SECOND
_INFO_KEY = re.compile(rb"(?:Signal\s*=\s*|^)(1[01]|[0-9*#])\s*$", re.IGNORECASE | re.MULTILINE)


class IvrCall(LegListener[Leg]):
    def __init__(self, context: Context, player: Player, on_done: Callable[[], None]) -> None:
        self.context = context
        self.player = player
        self.receiver = RtpReceiver(player, self._on_key)
        self.script: Script | None = None
        self._on_done = on_done
        self._alarm = Alarm(context.clock)
        self._started = False
        self._wants_key: Resume | None = None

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

    # From the call

    def acknowledged(self, leg: Leg, answer: Body | None) -> None:
        if answer and not self.player.accept(answer):
            self._on_done()
        elif not self._started:
            self._started = True
            self._resume(None)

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

    def close(self) -> None:
        script, self.script = self.script, None
        self._wants_key = None
        self._alarm.cancel()
        self.player.close()
        if script:
            script.close()
        del self.receiver  # which points back here

    def _await_key(self, patience: int) -> None:
        self.player.idle()
        self._alarm.set(patience, lambda: self._on_key(None))

    def _on_key(self, key: str | None) -> None:
        resume, self._wants_key = self._wants_key, None
        if resume:
            self._alarm.cancel()
            resume(key)

    def _resume(self, value: object) -> None:
        if self.script is None:
            return
        try:
            step = self.script.send(value)
        except StopIteration:
            self._on_done()
        else:
            step(self._resume)
