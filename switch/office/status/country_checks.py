"""What `config check` finds in the country's settings, and in the tariff's plans and prefixes."""

import re
from collections.abc import Iterator
from datetime import datetime

from countries import known
from dialplan.numbers import is_short
from rating import prefixes
from rating.doubts import doubts
from rating.tariffs import Tariffs
from switch.config.country import shipped_profile, usual_emergency_numbers
from switch.config.excess import brief
from switch.config.model import Config
from switch.faults import Kind
from switch.files.tariff_files import read_tariffs
from switch.node import readiness
from switch.office.status.remarks import Remark, remarks_of

# An entry of `serves` that is meant as digits, and not as a class or a network.
_NUMERIC = re.compile(r"(prefix:)?[+(0-9][-+()./ 0-9x*]*")


def check_country(config: Config) -> Iterator[Remark]:
    network, country = config.network, config.country
    yield from remarks_of("fault", readiness.no_emergency_numbers(config))
    numbers, chosen = country.numbering.emergency.numbers, network.emergency_numbers
    if (
        chosen is None
        and numbers
        and not (network.profile or shipped_profile(country.code).emergency.numbers)
    ):
        cause = f"the emergency numbers {', '.join(numbers)} are only what `phonenumbers` lists"
        yield Remark("doubt", Kind.COUNTRY, cause, "Check them, and write them in network.emergency_numbers")
    if chosen is not None and (kept := [each for each in numbers if each not in chosen]):
        cause = f"network.emergency_numbers cannot take away {', '.join(kept)}, which stay emergency numbers"
        yield Remark("doubt", Kind.COUNTRY, cause, "List them too")
    if numbers and (
        dropped := [each for each in usual_emergency_numbers(country.code) if each not in numbers]
    ):
        cause = f"the emergency numbers lack {', '.join(dropped)}, which {country.name} usually has"
        yield Remark(
            "doubt", Kind.COUNTRY, cause, "If that is not meant, add them to network.emergency_numbers"
        )
    if not network.timezone and not network.profile and known.differs_in_time(country.code):
        cause = f"{country.name} has several time zones, and months and bands follow {country.zone.key}"
        yield Remark("doubt", Kind.COUNTRY, cause, "Name yours in network.timezone")


def check_tariffs(config: Config) -> Iterator[Remark]:
    tariffs, faults = read_tariffs(config.country, config.rating)
    yield from (Remark("fault", Kind.TARIFFS, cause) for cause in faults)
    yield from _check_prefixes(config, tariffs)
    yield from _check_plans(tariffs) if tariffs else ()


def _check_plans(tariffs: Tariffs) -> Iterator[Remark]:
    country = tariffs.country
    today = tariffs.in_force(datetime.now(country.zone).date())
    plans = (today if today.plans else tariffs.editions[-1]).plans
    if unlimited := [name for name, plan in plans.items() if plan.spending_limit is None]:
        cause = f"these plans have no spending limit, so fraud has none either: {', '.join(unlimited)}"
        yield Remark("doubt", Kind.TARIFFS, cause, "Give each a spending_limit in plans.csv")
    if today.bands and not tariffs.working_days and known.subdivisions(country.code) is None:
        cause = f"no holidays are known for {country.name}, so every weekday is a working day"
        yield Remark("doubt", Kind.TARIFFS, cause, "List them in calendar.csv")


def _check_prefixes(config: Config, tariffs: Tariffs | None) -> Iterator[Remark]:
    numbering, today = config.country.numbering, datetime.now(config.country.zone).date()
    if tariffs:
        yield from (Remark("doubt", Kind.TARIFFS, *each) for each in doubts(tariffs, today))
    listed = tariffs.in_force(today).short_numbers if tariffs else None
    for carrier in config.carriers:
        for rule in filter(_NUMERIC.fullmatch, carrier.serves):
            if rule in numbering.emergency_numbers:
                continue
            # Unlike a price's prefix, a short number here must be whole.
            if not prefixes.starts_a_number(numbering, rule) or (is_short(rule) and len(rule) < 3):
                effect = "matches no number"
            elif (
                is_short(rule)
                and listed is not None
                and prefixes.looks_north_american(numbering, rule, listed)
            ):
                effect = "matches only a short number that the tariff does not list"
            else:
                continue
            meant = " or ".join(f'"{each}"' for each in prefixes.likely_meant(numbering, rule))
            remedy = (
                f"You may mean {meant}"
                if meant
                else f'Write a whole short number, or a prefix as "{numbering.prefix}30"'
            )
            cause = f'carrier {carrier.name} serves "{brief(rule)}", which {effect}'
            yield Remark("doubt", Kind.CARRIERS, cause, remedy)
