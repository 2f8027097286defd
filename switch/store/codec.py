"""How lines, settings and registrations are written in the store: as JSON."""

from collections.abc import Callable
from dataclasses import fields
from decimal import Decimal
from typing import Any

import msgspec

from dialplan.barring import Barring, Status
from feature_codes.commands import Forward, Setting, SetWithholding
from feature_codes.settings import LineSettings
from switch.config.addresses import SipAddress
from switch.errors import OperatorError
from switch.lines.directory import Binding
from switch.lines.line import Kind, Line, Listing
from switch.lines.numbers import Callback, ChangedNumber, HostedGreen, VoiceMessage
from switch.sip.flow import Flow

_encode = msgspec.json.Encoder(enc_hook=str).encode
_decode: Callable[[str], Any] = msgspec.json.Decoder().decode
_USUAL = {field.name: getattr(Line("", ""), field.name) for field in fields(Line)}
_LINE_TYPES: dict[str, Callable[[Any], object]] = {
    "kind": Kind,
    "status": Status,
    "listing": Listing,
    "barring": lambda names: tuple(map(Barring, names)),
    "source": lambda parts: SipAddress(*parts),
    "spending_limit": Decimal,
    "earlier_plans": lambda pairs: tuple(map(tuple, pairs)),
    "earlier_channels": lambda pairs: tuple(map(tuple, pairs)),
}


class DamagedLineError(OperatorError, ValueError):
    pass


class _Outline(msgspec.Struct, gc=False):
    number: str


_outline = msgspec.json.Decoder(_Outline).decode


def dump(value: object) -> str:
    return _encode(value).decode()


def dump_line(line: Line) -> str:
    """Without what is at its default, so a default of `Line` can change only with a migration."""
    return dump({name: value for name, usual in _USUAL.items() if (value := getattr(line, name)) != usual})


def is_readable(text: str) -> bool:
    """A line's row, far more quickly than `load_line`. A disk can damage one inside a sound store file."""
    try:
        _outline(text)
    except ValueError:
        return False
    return True


def load_line(text: str) -> Line:
    try:
        values = _decode(text)
    except ValueError:
        raise DamagedLineError(
            f"the stored line that begins {text[:30]!a} is damaged: "
            "run `softswitch store refill`, or import that line again"
        ) from None
    for name in values.keys() & _LINE_TYPES.keys():
        if values[name] is not None:
            values[name] = _LINE_TYPES[name](values[name])
    return Line(**values)


def is_trunk(text: str) -> bool:
    """By its kind, or by a range or a source. A quote inside a value is escaped, so this is exact."""
    return '"range_end":' in text or '"source":' in text or '"kind":"trunk"' in text


def fits_realm(text: str, realm: str) -> bool:
    return '"realm":' not in text or f'"realm":"{realm}"' in text


def suspended(text: str) -> str:
    """Of two values for one name, the last counts."""
    return f'{text.removesuffix("}")},"status":"{Status.SUSPENDED}"}}'


def dump_number(entry: HostedGreen | ChangedNumber) -> str:
    return dump({"kind": "green" if isinstance(entry, HostedGreen) else "changed", **entry._asdict()})


def load_number(text: str) -> HostedGreen | ChangedNumber:
    values = _decode(text)
    if values.pop("kind") == "green":
        return HostedGreen(values["line"], Decimal(values["price"]))
    return ChangedNumber(**values)


def load_callback(text: str) -> Callback:
    carriers, until = _decode(text)
    return Callback(tuple(carriers), until)


def load_mailbox(text: str) -> tuple[VoiceMessage, ...]:
    return tuple(VoiceMessage(**each) for each in _decode(text))


def dump_setting(command: Setting) -> tuple[str, str]:
    """The name and value to change. Each stands alone, so two codes at once cannot undo each other."""
    if isinstance(command, SetWithholding):
        return "withhold", "yes" if command.withhold else ""
    return command.kind.value, command.target or ""


def load_settings(text: str) -> LineSettings:
    values = _decode(text)
    return LineSettings("withhold" in values, {kind: values[kind] for kind in Forward if kind in values})


def dump_binding(binding: Binding) -> str:
    """The password's id rides with the Call-ID: in an upgrade, older nodes would refuse a new field."""
    values = binding._asdict()
    values["call_id"] = f"{binding.call_id} {values.pop('password_id')}".rstrip()
    return dump(values)


def load_binding(text: str) -> Binding:
    values = _decode(text)
    source = values.get("source")
    values.update(flow=Flow(*values["flow"]), path=tuple(values["path"]), source=source and tuple(source))
    values["call_id"], _, values["password_id"] = values["call_id"].partition(" ")
    return Binding(**values)
