"""A search for CDRs as a person words it."""

from collections.abc import Callable
from functools import partial

from countries.country import Country
from dialplan.destinations import CallClass
from dialplan.numbers import NumberError
from switch.calls.charging.attempt import FEATURE_CODE, SERVICE, UNKNOWN, Direction
from switch.clock import to_wall
from switch.files.cells import parse_time
from switch.store.cdr.record import timestamp
from switch.store.cdr.search import Search

CLASSES = tuple(dict.fromkeys((*CallClass, FEATURE_CODE, SERVICE, UNKNOWN)))

# Takes a filter's name, its text and its parser, so that an error can name it as a flag or as a parameter.
Parse = Callable[[str, str, Callable[[str], str]], str]


def read_search(
    country: Country,
    parse: Parse,
    *,
    line: str | None = None,
    number: str | None = None,
    call: str | None = None,
    since: str | None = None,
    until: str | None = None,
    call_class: str | None = None,
    direction: Direction | None = None,
    answered: bool | None = None,
) -> Search:
    def given(name: str, text: str | None, parser: Callable[[str], str]) -> str:
        return parse(name, text, parser) if text else ""

    equal = {
        "line": given("line", line, country.numbering.parse),
        "class": given("class", call_class, _known_class),
        "direction": direction or "",
    }
    return Search(
        {name: value for name, value in equal.items() if value},
        given("since", since, partial(_moment, country)),
        given("until", until, partial(_moment, country)),
        answered,
        given("number", number, partial(_any_number, country)),
        given("call", call, str.strip),
    )


def _moment(country: Country, text: str) -> str:
    return timestamp(to_wall(parse_time(country.zone, text)))


def _any_number(country: Country, text: str) -> str:
    try:
        return country.numbering.parse(text)
    except NumberError:
        return country.numbering.normalise(text)  # a short one, such as 112


def _known_class(text: str) -> str:
    if text not in CLASSES:
        raise ValueError(f"the classes are {', '.join(CLASSES)}")
    return text
