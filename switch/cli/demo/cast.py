"""Who is in the demo, and what they dial."""

import tomllib
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass

from countries.country import Country
from dialplan.numbering import NumberingPlan
from dialplan.numbers import NumberError
from switch.cli.samples.config import network_section, rating_section
from switch.cli.samples.numbers import sample_numbers
from switch.cli.samples.tables import lines_csv, packaged, ported_csv
from switch.cli.samples.tariff import tariff_files

_NAMES = ("Anna", "Ben", "Clara")
_ABROAD = ("+442079460000", "+12015550100")  # both fictional


@dataclass(frozen=True, slots=True)
class Cast:
    """A user is a number with no plus. None stands for what the country has no number for."""

    # The caller of most scenes, her callee, and a line with a short cutoff.
    names: Sequence[str]
    users: Sequence[str]
    nomad: str | None  # who signs off
    nomad_is: str
    guest: str  # for a softphone
    trunk: str
    extensions: Sequence[str]  # in the trunk's range
    outsider: str  # who calls in through the carrier
    # As they are dialled.
    to_callee: str
    mobile: str | None
    green: str | None
    ported: str
    forwards: Sequence[str]  # always, on no answer, when busy, when unregistered
    from_trunk: Sequence[str]
    outside: Sequence[str]
    files: Mapping[str, str]  # by their paths; the stage fills in {password}, {host} and {pbx}
    settings: str = ""  # for softswitch.toml


def cast_of(country: Country) -> Cast:
    if country.contract.has_tariff:
        return Cast(**tomllib.loads(packaged(country, "demo.toml")))
    numbering, numbers = country.numbering, sample_numbers(country.numbering)
    caller, callee, limited, guest = numbers.lines
    near = [numbering.dialled(each) for each in numbers.neighbours]
    far, mobile, green = (
        each and numbering.dialled(each) for each in (numbers.far, numbers.mobile, numbers.green)
    )
    abroad = numbering.dialled(next(each for each in _ABROAD if not each.startswith(numbering.prefix)))
    rows = [
        {"number": caller, "name": _NAMES[0]},
        {"number": callee, "name": _NAMES[1], "no_answer_seconds": "1"},
        {"number": limited, "name": _NAMES[2], "max_call_seconds": "2"},
        {"number": guest, "name": "Your softphone"},
    ]
    if numbers.nomadic:
        rows.append({"number": numbers.nomadic, "name": "Dan"})
    rows = [row | {"password": "{password}"} for row in rows]
    ends = {"number": numbers.trunk[0], "range_end": numbers.trunk[-1]}
    rows.append(ends | {"source": "{host}:{pbx}", "channels": "2", "name": "Example Ltd"})
    return Cast(
        names=_NAMES,
        users=[each[1:] for each in (caller, callee, limited)],
        nomad=numbers.nomadic and numbers.nomadic[1:],
        nomad_is="a nomadic line",
        guest=guest[1:],
        trunk=numbers.trunk[0][1:],
        extensions=numbers.trunk[1:3],
        outsider=numbers.mobile or numbers.neighbours[0],
        to_callee=_within_its_area(numbering, callee),
        mobile=mobile,
        green=green,
        ported=near[-1],
        forwards=[mobile or near[0], far or near[1], near[0], near[1]],
        from_trunk=[far or near[0], near[0], near[1]],
        outside=[*near, *filter(None, (far, mobile, green)), abroad],
        files={
            "lines.csv": lines_csv(country, rows),
            "ported.csv": ported_csv(numbers),
            **tariff_files(country),
        },
        settings=f"\n{network_section(country)}\n{rating_section(country)}",
    )


def _within_its_area(numbering: NumberingPlan, number: str) -> str:
    area = numbering.area_of(number)
    local = number.removeprefix(numbering.prefix + (area or ""))
    with suppress(NumberError):
        if area and numbering.normalise(local, area) == number:
            return local
    return numbering.dialled(number)
