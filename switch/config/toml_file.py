"""Reading a TOML file into a model, with errors that name the line and the cause."""

import codecs
import difflib
import re
import tomllib
import typing
import unicodedata
from collections.abc import Iterator, Mapping
from pathlib import Path

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from switch.config import limits
from switch.config.excess import brief, too_large, too_many
from switch.errors import OperatorError

_LOOKALIKE = re.compile(r"[\u00a0\u200b\u202f\u2018\u2019\u201c\u201d\u201e]")
# tomllib takes quadratic time and memory over the parts of a dotted key.
_DEEP_KEY = re.compile(
    r"""(?:^|[\[{,])(?:[ \t]*+(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')[ \t]*+\.)"""
    f"{{{limits.NESTING}}}",
    re.MULTILINE,
)
_TOO_DEEP = f"nested too deeply; the limit is {limits.NESTING} levels"
_Location = tuple[int | str, ...]
_Model = typing.TypeVar("_Model", bound=BaseModel)


def load_model(path: Path, model: type[_Model], if_missing: str = "") -> _Model:
    text = _read(path, if_missing)
    try:
        # Paths are relative to the file, so that every command finds the same data from any folder.
        return model.model_validate(_parse(path, text), context=path.resolve().parent)
    except ValidationError as error:
        # A list with one bad item is also reported as too short, which would only mislead.
        faults = [each for each in error.errors() if each["type"] != "too_short" or not each["input"]]
        lines = _lines(text)
        told = [_describe(path, lines, fault, model) for fault in faults[: limits.LISTED_FAULTS]]
        if len(faults) > len(told):
            told.append(f"{path}: {len(faults) - len(told):,} more faults")
        raise OperatorError("\n".join(told)) from None


def load_document(path: Path) -> dict[str, object]:
    """With its keys unchecked."""
    return _parse(path, _read(path, ""))


def _parse(path: Path, text: str) -> dict[str, object]:
    if deep := _DEEP_KEY.search(text):
        line = text.count("\n", 0, deep.start()) + 1
        raise OperatorError(f"{path}, line {line}: {_TOO_DEEP}")
    try:
        document = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        cause = re.sub(r"^(.{200}).+(?= \(at )", r"\1...", str(error))  # it may repeat a key
        raise OperatorError(f"{path}: not valid TOML: {cause}{_lookalike(text, cause)}") from None
    except RecursionError:
        raise OperatorError(f"{path}: {_TOO_DEEP}") from None
    except ValueError:  # from int(), at thousands of digits
        raise OperatorError(f"{path}: a number is too large; the limit is {limits.NUMBER:,}") from None
    _check_shape(path, document)
    return document


def _check_shape(path: Path, document: dict[str, object]) -> None:
    level, count = list(document.values()), 0
    for _ in range(limits.NESTING):
        # Each could be a fault, and pydantic describes them all before any is counted.
        if (count := count + len(level)) > limits.VALUES:
            raise OperatorError(f"{path}: {too_many('values', limits.VALUES)}")
        nested = (each for each in level if isinstance(each, dict | list))
        level = [value for each in nested for value in (each.values() if isinstance(each, dict) else each)]
    if level:
        raise OperatorError(f"{path}: {_TOO_DEEP}")


def _read(path: Path, if_missing: str) -> str:
    try:
        with path.open("rb") as file:
            data = file.read(limits.FILE_SIZE + 1)
    except FileNotFoundError:
        raise OperatorError(f"{path}: no such file{if_missing}") from None
    except OSError as error:
        raise OperatorError(f"{path}: {error.strerror}") from None
    if len(data) > limits.FILE_SIZE:
        raise OperatorError(f"{path}: {too_large(limits.FILE_SIZE)}")
    try:
        return data.decode(
            "utf-16" if data[:2] in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE) else "utf-8-sig"
        )
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise OperatorError(f"{path}, line {line}: not UTF-8 text; save the file as UTF-8") from None


def _lookalike(text: str, error: str) -> str:
    """Text pasted from a web page brings spaces and quotes that the eye cannot tell from plain ones."""
    place = re.search(r"at line (\d+)", error)
    found = place and _LOOKALIKE.search(text.split("\n")[int(place[1]) - 1])
    return f"; the line has a {unicodedata.name(found[0]).lower()}, so type it again" if found else ""


def _describe(path: Path, lines: Mapping[_Location, int], fault: ErrorDetails, model: type[BaseModel]) -> str:
    location = fault["loc"]
    key = ".".join(_spelt(part) for part in location if isinstance(part, str))
    if fault["type"] == "extra_forbidden":
        cause = f"unknown key; the nearest known one is {_nearest(key, model)}"
    elif fault["type"] == "missing":
        cause = "this key is required"
    elif fault["type"] in ("tuple_type", "frozen_set_type"):
        is_section = isinstance(fault["input"], dict)
        cause = f"head each one with [[{key}]]" if is_section else "expected a list in brackets"
    elif fault["type"] == "too_short":
        cause = "the list must not be empty"
    else:
        cause = fault["msg"].removeprefix("Value error, ")
    # That of the key, or else of its section.
    line = next(filter(None, (lines.get(location[:end]) for end in range(len(location), 0, -1))), None)
    return ": ".join(
        filter(None, [f"{path}, line {line}" if line else str(path), key, " ".join(cause.splitlines())])
    )


def _spelt(key: str) -> str:
    return brief(key) if key.isprintable() else repr(brief(key))


def _nearest(key: str, model: type[BaseModel]) -> str:
    section, _, name = key.rpartition(".")

    def likeness(known: str) -> float:
        known_section, _, known_name = known.rpartition(".")
        return (
            difflib.SequenceMatcher(None, name.lower(), known_name).ratio() + (known_section == section) / 4
        )

    return max(_keys(model, ""), key=likeness)


def _keys(model: type[BaseModel], prefix: str) -> Iterator[str]:
    for name, field in model.model_fields.items():
        yield prefix + name
        for inner in (field.annotation, *typing.get_args(field.annotation)):
            if isinstance(inner, type) and issubclass(inner, BaseModel):
                yield from _keys(inner, f"{prefix}{name}.")


def _lines(text: str) -> dict[_Location, int]:
    """Where each section and key starts. tomllib keeps no positions."""
    found: dict[_Location, int] = {}
    section: _Location = ()
    seen: dict[str, int] = {}
    for number, line in enumerate(text.split("\n"), 1):
        if "[" in line and (header := re.match(r"\s*(\[\[?)\s*([\w-]+)", line)):
            seen[header[2]] = seen.get(header[2], -1) + 1
            section = (header[2], seen[header[2]]) if header[1] == "[[" else (header[2],)
            found.setdefault(section[:1], number)
            found.setdefault(section, number)
        elif "=" in line and (key := re.match(r"\s*([\w-]+)\s*=", line)):
            found.setdefault((*section, key[1]), number)
    return found
