"""Every key of softswitch.toml, from its pydantic model."""

import json
from ipaddress import IPv4Network
from pathlib import Path
from types import NoneType, UnionType
from typing import Annotated, Literal, Union, get_args, get_origin

from switch.config import limits
from switch.config.addresses import CarrierAddress, HostPort, Listener, SipAddress
from switch.config.model import Config
from switch.config.office import MailServer
from switch.config.section import Section
from switch.node.reload import _RELOADED
from tests.manual.generate.markdown import ManualError, code, listed, span, table
from tests.manual.generate.wording import wording

_TYPES = {
    bool: "boolean",
    str: "string",
    Path: "path",
    HostPort: "IP and port",
    IPv4Network: "IP network",
    MailServer: "string",
    **dict.fromkeys((Listener, SipAddress, CarrierAddress), "SIP address"),
}
_BY_COUNTRY = ("media.language", "network.mobile_prefixes")  # the model has Hungary's default


def _unwrapped(kind, marks=()):
    """Without `Annotated` and `| None`, and with the constraints that were found on the way."""
    if get_origin(kind) is Annotated:
        inner, *more = get_args(kind)
        return _unwrapped(inner, [*marks, *(rule for m in more for rule in getattr(m, "metadata", [m]))])
    if get_origin(kind) in (Union, UnionType):
        return _unwrapped(next(each for each in get_args(kind) if each is not NoneType), marks)
    return kind, marks


def _model_of(field):
    kinds = (field.annotation, *get_args(field.annotation))
    return next((each for each in kinds if each in Section.__subclasses__()), None)


SECTIONS = {name: model for name, field in Config.model_fields.items() if (model := _model_of(field))}
TOP_LEVEL = {name: field for name, field in Config.model_fields.items() if name not in SECTIONS}


def index():
    words = wording("config", "sections", SECTIONS)
    rows = [(f"[`{header(name)}`](#{name})", _applied_by(name), words[name].meaning) for name in words]
    return table(("Section", "A change needs", "Sets"), rows)


def top_level():
    needs = (f"A change of `{name}` needs {_applied_by(name)}." for name in TOP_LEVEL)
    return f"{_keys('top level', TOP_LEVEL)}\n\n{' '.join(needs)}"


def section(name):
    field = Config.model_fields[name]
    note = f"A change needs {_applied_by(name)}."
    if field.default is None:
        note = f"The section may be left out as a whole. {note}"
    return f"{_keys(name, SECTIONS[name].model_fields)}\n\n{note}"


def header(name):
    return f"[[{name}]]" if get_origin(Config.model_fields[name].annotation) is tuple else f"[{name}]"


def _applied_by(name):
    return "a reload" if name in _RELOADED else "a restart"


def _keys(part, fields):
    rows = []
    for name, words in wording("config", part, fields).items():
        field = fields[name]
        kind = _type(name, field.annotation, field.metadata)
        default = "" if f"{part}.{name}" in _BY_COUNTRY else _default(field)
        rows.append((code(name), kind, words.default_or(default) or "none", words.meaning))
    return table(("Key", "Type", "Default", "Meaning"), rows)


def _type(name, annotation, marks=()):
    kind, marks = _unwrapped(annotation, marks)
    if get_origin(kind) is Literal:
        return listed(map(_toml, get_args(kind)))
    if get_origin(kind) in (tuple, frozenset):
        item, *others = get_args(kind)
        if others not in ([], [...]):
            return f"list of {1 + len(others)}: {_type(name, item)}"
        return f"{'non-empty ' if _rule(marks, 'min_length') else ''}list: {_type(name, item)}"
    if kind is int:
        return f"integer, {span(*_range(name, marks))}"
    if kind not in _TYPES:
        raise ManualError(f"{__file__} has no word for {kind}, the type of the key {name}")
    return _TYPES[kind]


def _range(name, marks):
    most = limits.NUMBERS_BY_UNIT.get(name.rpartition("_")[2], limits.NUMBER)
    lows = [-most, *_rule(marks, "ge"), *(each + 1 for each in _rule(marks, "gt"))]
    highs = [most, *_rule(marks, "le"), *(each - 1 for each in _rule(marks, "lt"))]
    return max(lows), min(highs)


def _rule(marks, name):
    return [value for each in marks if (value := getattr(each, name, None)) is not None]


def _default(field):
    if field.is_required():
        return "required"
    return "" if field.default in (None, "", (), frozenset()) else code(_toml(field.default))


def _toml(value):
    if type(value) in (tuple, frozenset):  # an address is a tuple too, but is written as a string
        return f"[{', '.join(map(_toml, value if isinstance(value, tuple) else sorted(value)))}]"
    return json.dumps(value if isinstance(value, int) else str(value))
