"""The public surface as plain data, and what of an earlier one is lost. As a script, it prints `declared`."""

import csv
import io
import json
import re
from pathlib import Path
from typing import Literal, get_args, get_origin

import typer
from pydantic import BaseModel

from switch.cli.main import build_app
from switch.config.model import Config


def lost(old, new, place=""):
    """`new` may have more keys and may require less. Nothing else may differ."""
    if isinstance(old, dict) and isinstance(new, dict):
        for key, value in old.items():
            if key not in new:
                yield f"{place}/{key} is gone"
            elif key == "(required)":
                yield from (f"{place}/{each} is now required" for each in new[key] if each not in value)
            else:
                yield from lost(value, new[key], f"{place}/{key}")
    elif isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        for index, pair in enumerate(zip(old, new, strict=True)):
            yield from lost(*pair, f"{place}/{index}")
    elif old != new or type(old) is not type(new):
        yield f"{place} was {old!r}, and is {new!r}"


def records(output):
    """Of a command that prints one JSON document, JSON lines or CSV."""
    if output.startswith(("[", "{\n")):
        return json.loads(output)
    if output.startswith("{"):
        return [json.loads(line) for line in output.splitlines()]
    return list(csv.DictReader(io.StringIO(output)))


def field_names(value):
    """Those of a list's items are merged."""
    if isinstance(value, list):
        return {name: inner for each in value for name, inner in field_names(each).items()}
    if not isinstance(value, dict):
        return {}
    # The keys under a port order's `due` are its open steps, which change with the day.
    return {name: {} if name == "due" else field_names(each) for name, each in value.items()}


def streams(client):
    """As a billing system finds them, with what its group has yet to confirm."""
    found = {name: dict(client.xrange(f"softswitch:{name}")) for name in ("cdr", "events")}
    pending = client.xpending_range("softswitch:cdr", "billing", "-", "+", 100)
    return found | {"pending": [each["message_id"] for each in pending]}


def declared():
    return {
        "commands": dict(_commands(typer.main.get_command(build_app()), "softswitch")),
        "config": _section(Config),
    }


def _plain(value):
    if type(value) in (tuple, list, frozenset):
        return sorted(map(_plain, value))
    return value if value is None or type(value) in (bool, int, float) else str(value)


def _commands(command, name):
    parameters, position = {"(required)": []}, 0
    for each in command.params:
        position += each.param_type_name == "argument"
        names = each.opts + each.secondary_opts if each.param_type_name == "option" else [f"#{position}"]
        about = {"default": _plain(each.default), "takes_value": not getattr(each, "is_flag", False)}
        # From the help, because Typer's versions keep them in different places.
        usage, _ = each.get_help_record(command.context_class(command)) or ("", "")
        if choices := re.search(r"[a-z0-9_-]+(\|[a-z0-9_-]+)+", usage):
            about["choices"] = dict.fromkeys(choices[0].split("|"), True)
        if each.required:
            parameters["(required)"].append(names[0])
            del about["default"]
        parameters |= dict.fromkeys(names, about)
    yield name, parameters
    for word, child in getattr(command, "commands", {}).items():
        yield from _commands(child, f"{name} {word}")


def _section(model):
    keys = {"(required)": [name for name, field in model.model_fields.items() if field.is_required()]}
    for name, field in model.model_fields.items():
        kinds = (field.annotation, *get_args(field.annotation))
        if inner := [each for each in kinds if isinstance(each, type) and issubclass(each, BaseModel)]:
            keys[name] = _section(inner[0])
            continue
        keys[name] = {} if field.is_required() else {"default": _plain(field.default)}
        if get_origin(field.annotation) is Literal:
            keys[name]["choices"] = dict.fromkeys(get_args(field.annotation), True)
    return keys


def routes(openapi):
    def resolved(schema):
        return openapi["components"]["schemas"][Path(schema["$ref"]).name] if "$ref" in schema else schema

    def fields(schema):
        schema = resolved(schema)
        found = {name: fields(each) for name, each in schema.get("properties", {}).items()}
        for each in filter(None, (schema.get("items"), *schema.get("anyOf", ()), *schema.get("allOf", ()))):
            found |= fields(each)
        if schema.get("type", "null") != "null":
            found[f"({schema['type']})"] = True
        return found

    def content(message):
        return {kind: fields(each.get("schema", {})) for kind, each in message.get("content", {}).items()}

    def route(operation):
        parameters, body = operation.get("parameters", []), operation.get("requestBody", {})
        keys = resolved(body.get("content", {}).get("application/json", {}).get("schema", {}))
        return {
            "(required)": [each["name"] for each in parameters if each["required"]]
            + keys.get("required", []),
            "parameters": {
                each["name"]: {"in": each["in"], "default": each["schema"].get("default")}
                for each in parameters
            },
            "body": content(body),
            "responses": {
                status: content(each) for status, each in operation["responses"].items() if status < "3"
            },
        }

    return {
        f"{method.upper()} {path}": route(operation)
        for path, operations in openapi["paths"].items()
        for method, operation in operations.items()
    }


def metrics(families):
    return {
        family.name: {
            "type": family.type,
            "labels": {label: True for sample in family.samples for label in sample.labels},
        }
        for family in families
    }


if __name__ == "__main__":
    print(json.dumps(declared()))
