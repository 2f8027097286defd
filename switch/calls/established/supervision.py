"""When an answered call is over though nobody has hung up, and who pays for the silence."""

from collections.abc import Callable
from functools import partial
from typing import Protocol

from switch.calls import causes
from switch.calls.causes import Cause
from switch.calls.charging.session import ChargingSession, Silence
from switch.calls.legs.leg import Leg
from switch.clock import SECOND, Alarm
from switch.media.activity import Activity, Sender
from switch.media.path import MediaPath
from switch.sip.streams import is_on_hold
from switch.sip.timing import T2, TIMEOUT

# No longer than rtpengine keeps a silent session, or the time of its last packet would be lost.
_LONGEST_BETWEEN_SAMPLES = 60 * SECOND
_KEEP_OPEN_EVERY = 20 * SECOND
_PAUSE = 15 * SECOND  # audio with shorter gaps is flowing
_STOPPED = 30 * SECOND


class Supervised(Protocol):
    caller: Leg
    callee: Leg
    media: MediaPath
    charging: ChargingSession

    @property
    def is_over(self) -> bool: ...
    def present(self, leg: Leg) -> None: ...
    def end(self, cause: Cause, until: int | Silence | None = None) -> None: ...


class Supervision:
    __slots__ = (
        "_audio", "_call", "_clock", "_described", "_next_sample", "_period", "_reprieves", "_unheld_at",
    )  # fmt: skip

    def __init__(self, call: Supervised) -> None:
        self._call = call
        self._clock = clock = call.caller.endpoint.clock
        self._unheld_at = call.charging.answered_at or 0
        self._audio = Activity(call.media, clock, self._unheld_at)
        self._next_sample = Alarm(clock)
        self._reprieves: dict[Leg, Alarm] = {}  # of the legs that only their audio speaks for
        self._described = call.caller.negotiation.theirs, call.callee.negotiation.theirs
        self._period = min(call.caller.table.probe_interval, _LONGEST_BETWEEN_SAMPLES)

    def watch_audio(self, first: int | None) -> None:
        if self._call.charging.is_priority:
            self._period = min(self._period or _KEEP_OPEN_EVERY, _KEEP_OPEN_EVERY)
        self._next_sample.set(self._period if first is None else first, self._sample)

    def note_change(self) -> None:
        call = self._call
        if self._held:
            self._unheld_at = self._clock.now()
        self._described = call.caller.negotiation.theirs, call.callee.negotiation.theirs

    def close(self) -> None:
        self._next_sample.cancel()
        for reprieve in self._reprieves.values():
            reprieve.cancel()

    def silent(self, leg: Leg) -> None:
        """It has not answered a probe."""
        self._after_sample(partial(self._judge_silent, leg))

    def lost(self, leg: Leg, cause: Cause) -> None:
        """It has left out something that SIP demands: an ACK, a refresh or a response."""
        charging = self._call.charging
        conclude = partial(self._after_sample, partial(self._conclude, leg, cause, self._clock.now()))
        if charging.is_priority:
            leg.check(TIMEOUT, lambda alive: None if alive else self.silent(leg))
        elif self._is_payers(leg) and self._is_in_doubt(self._other(leg)):
            self._other(leg).check(0, lambda alive: conclude())
        elif cause is causes.DIALOG_GONE or charging.is_free or self._is_payers(leg):
            conclude()
        else:  # the payer may have brought it about, with a request that cannot arrive
            leg.check(T2, lambda alive: conclude())

    @property
    def _held(self) -> bool:
        return any(map(is_on_hold, self._described))

    def _after_sample(self, then: Callable[[], None]) -> None:
        self._audio.sample(lambda: None if self._call.is_over else then())

    def _sample(self) -> None:
        self._next_sample.set(self._period, self._sample)
        self._audio.sample(self._judge_audio)

    def _judge_audio(self) -> None:
        audio, charging = self._audio, self._call.charging
        if audio.sampled_at - audio.last_packet < _PAUSE or self._call.is_over:
            return
        if charging.is_priority:
            self._call.media.keep_open()
        if charging.is_priority or audio.noticed is None or self._held:
            return
        stopped = self._audio_stopped_at()
        if stopped is not None and audio.sampled_at - stopped >= _STOPPED:
            self._call.end(causes.AUDIO_LOST, stopped)
        else:
            self._next_sample.set(min(self._period, _PAUSE), self._sample)

    def _audio_stopped_at(self) -> int | None:
        audio, still = self._audio, self._audio.noticed
        if still is None or self._held or self._clock.now() - audio.sampled_at > _PAUSE:
            return None  # there never was any, none is due, or the relay has stopped telling
        if audio.sampled_at - max(still, self._unheld_at) < _PAUSE:
            return None
        return max(self._unheld_at, audio.last_packet)

    def _judge_silent(self, leg: Leg) -> None:
        call, other = self._call, self._other(leg)
        if leg.responsive:
            return
        if left := self._audio_vouches_for(leg):
            if (self._sender(leg).noticed or 0) > (self._audio.first_sampled or 0):
                call.present(leg)
            self._reprieves.setdefault(leg, Alarm(self._clock)).set(left, partial(self.silent, leg))
        elif call.charging.is_priority:  # audio can outlive signalling, so one end is enough
            if not other.responsive and not self._audio_vouches_for(other):
                self._conclude(leg, causes.PEER_LOST)
        elif self._is_payers(leg) and self._is_in_doubt(other):
            other.check(0, partial(self._after_outage, leg, self._clock.now()))
        else:
            self._conclude(leg, causes.PEER_LOST)

    def _after_outage(self, leg: Leg, given_up: int, other_is_back: bool) -> None:
        """Both ends were silent together, so the fault may have been in our own network."""
        if other_is_back:
            leg.check(T2, lambda back: None if back else self._conclude(leg, causes.PEER_LOST, given_up))
        else:
            self._conclude(self._other(leg), causes.PEER_LOST)

    def _conclude(self, leg: Leg, cause: Cause, at: int | None = None) -> None:
        other, stopped = self._other(leg), self._audio_stopped_at()
        heard, far_leg_up = self._last_sign_of(leg), self._clock.now() if at is None else at
        if self._is_in_doubt(other):
            far_leg_up = self._last_sign_of(other)
        if stopped is not None:
            heard = far_leg_up = stopped
        self._call.end(cause, Silence(leg is self._call.caller, heard, far_leg_up))

    def _audio_vouches_for(self, leg: Leg) -> int:
        """For how much longer. Only its own counts: the other end may be talking to nobody."""
        noticed = self._sender(leg).noticed
        return 0 if noticed is None else max(0, noticed + _PAUSE - self._clock.now())

    def _is_in_doubt(self, leg: Leg) -> bool:
        return leg.is_overdue and not self._audio_vouches_for(leg)

    def _last_sign_of(self, leg: Leg) -> int:
        return max(leg.heard_at, self._sender(leg).last_packet or leg.heard_at)

    def _is_payers(self, leg: Leg) -> bool:
        return self._call.charging.is_paid_from(calling=leg is self._call.caller)

    def _sender(self, leg: Leg) -> Sender:
        return self._audio.caller if leg is self._call.caller else self._audio.callee

    def _other(self, leg: Leg) -> Leg:
        return self._call.callee if leg is self._call.caller else self._call.caller
