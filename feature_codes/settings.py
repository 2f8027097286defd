"""What a subscriber has set from the keypad, and the rules for changing it."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from dialplan.destinations import CallClass, Destination
from feature_codes.commands import Forward, Setting, SetWithholding

MAX_FORWARD_HOPS = 5
_NEVER_FORWARDED_TO = (CallClass.EMERGENCY, CallClass.PREMIUM, CallClass.DONATION)


@dataclass(frozen=True, slots=True)
class LineSettings:
    withhold: bool = False
    forwards: Mapping[Forward, str] = field(default_factory=dict)

    def after(self, command: Setting) -> "LineSettings":
        if isinstance(command, SetWithholding):
            return replace(self, withhold=command.withhold)
        forwards = {kind: target for kind, target in self.forwards.items() if kind is not command.kind}
        if command.target is not None:
            forwards[command.kind] = command.target
        return replace(self, forwards=forwards)


def why_not_offered(kind: Forward, *, nomadic: bool) -> str | None:
    if kind is Forward.UNREGISTERED and not nomadic:
        return "forwarding when not registered is for nomadic lines"
    return None


def why_not_forwardable(target: Destination, *, own_number: bool) -> str | None:
    if target.call_class in _NEVER_FORWARDED_TO:
        return f"calls cannot be forwarded to {target.call_class} numbers"
    if own_number:
        return "a line cannot forward to itself"
    return None
