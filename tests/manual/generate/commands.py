"""Every command, from the Typer app. Typer's own rendering varies with its version and the terminal."""

import inspect
from enum import EnumType
from typing import Literal, get_args, get_origin, get_type_hints

from typer.main import get_command
from typer.models import ParameterInfo

from switch.cli.audit_log import leaves
from switch.cli.main import build_app
from tests.manual.generate.markdown import ManualError, code, listed, paragraph, span, table

_CONFIG = "config"  # the page describes --config once


def index():
    rows = [(f"[`{name}`](#{name})", _paragraphs(each)[0]) for name, each in _top_level().items()]
    return table(("Command", "Purpose"), rows)


def reference():
    root = get_command(build_app())
    without = [" ".join(words) for words, each in leaves(root) if _CONFIG not in _names(each)]
    (config,) = (each for each in root.params if each.name == _CONFIG)
    parts = [
        "## Common options",
        table(
            ("Option", "Default", "Meaning"),
            [
                (
                    code(_usage(root, config)),
                    config.show_default,
                    "The [configuration](configuration.md). It may stand before or after the command. "
                    f"Every command takes it except {listed(sorted(without), 'and')}.",
                ),
                *(_row(root, each) for each in _parameters(root)),
                ("`--help`", "", "Show the help of the command that it follows."),
            ],
        ),
    ]
    for name, top in _top_level().items():
        parts.append(f"## {name}")
        if hasattr(top, "commands"):
            parts += map(paragraph, _paragraphs(top))
        for words, command in leaves(top, (name,)):
            parts += [f"### {' '.join(words)}"] if words[1:] else []
            parts += _describe(words, command)
    return "\n\n".join(parts)


def _top_level():
    return dict(sorted(get_command(build_app()).commands.items()))


def _describe(words, command):
    parameters = _parameters(command)
    shown = [each for each in parameters if each.required or _is_argument(each)]
    synopsis = [_usage(command, each) if each.required else f"[{_usage(command, each)}]" for each in shown]
    synopsis += ["[OPTIONS]"] if len(shown) < len(parameters) else []
    yield from map(paragraph, _paragraphs(command))
    yield f"```text\n{' '.join(['softswitch', *words, *synopsis])}\n```"
    if parameters:
        yield table(("Parameter", "Default", "Meaning"), [_row(command, each) for each in parameters])


def _paragraphs(command):
    if not command.help:
        raise ManualError(f"the command {command.name} has no help text")
    return inspect.cleandoc(command.help).split("\n\n")


def _names(command):
    return [each.name for each in command.params]


def _parameters(command):
    own = [each for each in command.params if each.name != _CONFIG]
    return sorted(own, key=lambda each: not _is_argument(each))


def _is_argument(parameter):
    return parameter.param_type_name == "argument"


def _declared(command, parameter):
    """The parameter's type without `| None`, and its `typer.Option` or `typer.Argument`."""
    hint = get_type_hints(inspect.unwrap(command.callback), include_extras=True)[parameter.name]
    kind, *marks = get_args(hint) or (hint,)
    info = next((each for each in marks if isinstance(each, ParameterInfo)), None)
    return kind if get_origin(kind) is Literal else (get_args(kind) or (kind,))[0], info


def _usage(command, parameter):
    kind, info = _declared(command, parameter)
    metavar = ((info and info.metavar) or "").strip("[]")
    if _is_argument(parameter):
        return metavar or parameter.name.upper()
    flags = " / ".join([*parameter.opts, *parameter.secondary_opts])
    if kind is bool:
        return flags
    return f"{flags} {metavar or ('N' if kind is int else flags.rpartition('-')[2].upper())}"


def _row(command, parameter):
    if not parameter.help:
        raise ManualError(f"{parameter.opts[0]} of the command {command.name} has no help text")
    kind, info = _declared(command, parameter)
    meaning = parameter.help
    if isinstance(kind, EnumType):
        meaning += f" One of {listed(each.value for each in kind)}."
    elif get_origin(kind) is Literal:
        meaning += f" One of {listed(get_args(kind))}."
    if info.min is not None and info.max is not None:
        meaning += f" From {span(info.min, info.max)}."
    return code(_usage(command, parameter)), _default(parameter), meaning


def _default(parameter):
    if parameter.required:
        return "required"
    if isinstance(parameter.show_default, str):
        return parameter.show_default
    value = getattr(parameter.default, "value", parameter.default)
    return "" if value is None or value is False or value == "" else code(value)
