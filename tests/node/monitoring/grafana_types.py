"""Holding a dashboard to the types that Grafana generates from its schemas.

Its SDK loads anything: it drops the keys that it does not know and checks no value. So both are done here.
"""

import enum
import json
import types
import typing
from functools import cache

from grafana_foundation_sdk.cog.encoder import JSONEncoder
from grafana_foundation_sdk.cog.plugins import register_default_plugins
from grafana_foundation_sdk.models.dashboard import Dashboard

register_default_plugins()
_fields = cache(typing.get_type_hints)


def faults(dashboard):
    model = Dashboard.from_json(dashboard)
    return [*_dropped(dashboard, json.loads(JSONEncoder().encode(model)), ""), *_mistyped(model)]


def _dropped(written, kept, path):
    if isinstance(written, dict):
        for key, value in written.items():
            if key in kept:
                yield from _dropped(value, kept[key], f"{path}.{key}")
            elif value is not None:
                yield f"{path}.{key} is unknown"
    elif isinstance(written, list):
        for index, pair in enumerate(zip(written, kept, strict=True)):
            yield from _dropped(*pair, f"{path}[{index}]")
    elif written != kept:
        yield f"{path} is read as {kept!r}"


def _mistyped(model):
    if isinstance(model, list | dict):
        for each in model.values() if isinstance(model, dict) else model:
            yield from _mistyped(each)
    elif hasattr(model, "to_json"):
        for name, kind in _fields(type(model)).items():
            value = getattr(model, name)
            if not _fits(value, kind):
                yield f"{type(model).__name__}.{name} cannot be {value!r}"
            yield from _mistyped(value)


def _fits(value, kind):
    origin, options = typing.get_origin(kind), typing.get_args(kind)
    if origin in (typing.Union, types.UnionType):
        return any(_fits(value, option) for option in options)
    if origin is typing.Literal:
        return value in options
    if origin is list:
        return isinstance(value, list) and all(_fits(each, options[0]) for each in value)
    if isinstance(kind, enum.EnumType):
        return value in list(kind)
    return isinstance(value, int | float if kind is float else origin or kind)
