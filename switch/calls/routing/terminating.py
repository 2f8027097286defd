"""What a line does with a call that reaches it: refuse it, ring, forward it or take a message."""

from typing import NamedTuple

from dialplan.barring import Status
from feature_codes.commands import Forward
from switch.calls import causes
from switch.calls.causes import Cause
from switch.calls.routing.identity import Diversion
from switch.config import model
from switch.lines.directory import Directory
from switch.lines.line import Kind, Line

_REASONS = {
    Forward.ALWAYS: "unconditional",
    Forward.BUSY: "user-busy",
    Forward.NO_ANSWER: "no-answer",
    Forward.UNREGISTERED: "unavailable",
}


class Divert(NamedTuple):
    reason: str  # RFC 5806's
    target: str | None  # None for voicemail


class TerminatingServices:
    __slots__ = ("_directory", "_forwards", "_line", "_takes_message", "binding", "is_callback")

    def __init__(
        self, directory: Directory, services: model.Services, line: Line, wall: int, carrier: str = ""
    ) -> None:
        """`carrier` is the one that the call comes from, unless it was forwarded here."""
        self.is_callback = bool(carrier) and carrier in directory.may_call_back(line.number, wall)
        # A new password must not cut off a person who has just called for help.
        self.binding = (
            directory.last_binding(line.number, wall)
            if self.is_callback
            else directory.binding_of(line, wall)
        )
        self._directory = directory
        self._line = line
        self._forwards = {} if self.is_callback else directory.settings_of(line).forwards
        wants_message = line.voicemail and not self.is_callback
        self._takes_message = wants_message and len(directory.mailbox_of(line)) < services.voicemail_messages

    @property
    def is_reachable(self) -> bool:
        return bool(self._line.source or self.binding)

    @property
    def has_same_password(self) -> bool:
        """As when the device was rung."""
        return self._directory.lines.get(self._line.number, self._line).password_id == self._line.password_id

    def refusal(self, *, withheld: bool) -> Cause | None:
        if self.is_callback:
            return None
        if self._line.status is Status.SUSPENDED:
            return causes.OUT_OF_SERVICE
        return causes.ANONYMOUS if withheld and self._line.reject_anonymous else None

    def at_once(self) -> Divert | Cause | None:
        """What happens without the line being rung."""
        if Forward.ALWAYS in self._forwards:
            return self._first_of(Forward.ALWAYS)
        if self.is_reachable:
            return None
        # *76# is not offered to trunks, so for them a PBX that is away is one that does not answer.
        is_trunk = self._line.kind is Kind.TRUNK
        return (
            self.when_silent() if is_trunk else self._first_of(Forward.UNREGISTERED)
        ) or causes.NOT_REGISTERED

    def when_busy(self) -> Divert | None:
        return self._first_of(Forward.BUSY)

    def when_unanswered(self) -> Divert | None:
        return self._first_of(Forward.NO_ANSWER)

    def when_silent(self) -> Divert | None:
        return self._first_of(Forward.UNREGISTERED, Forward.NO_ANSWER)

    def diversion(self, number: str, reason: str) -> Diversion:
        return Diversion(number, reason, self._directory.settings_of(self._line).withhold)

    def _first_of(self, *kinds: Forward) -> Divert | None:
        for kind in kinds:
            if kind in self._forwards:
                return Divert(_REASONS[kind], self._forwards[kind])
        return Divert(_REASONS[kinds[0]], None) if self._takes_message else None
