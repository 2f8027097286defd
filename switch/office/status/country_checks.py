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
from switch.config.network import Network
from switch.faults import Kind
from switch.files.tariff_files import read_tariffs
from switch.node import readiness
from switch.office.status.remarks import Remark, remarks_of

# An entry of `serves` that is meant as digits, and not as a class or a network.
_NUMERIC = re.compile(r"(prefix:)?[+(0-9][-+()./ 0-9x*]*")


def check_country(config: Config) -> Iterator[Remark]:
    network, country = config.network, config.country
    yield from remarks_of("fault", readiness.no_emergency_numbers(config))
    yield from (Remark("doubt", Kind.COUNTRY, *each) for each in _emergency_doubts(network))
    if not network.timezone and not network.profile and known.differs_in_time(country.code):
        cause = f"{country.name} has several time zones, and months and bands follow {country.zone.key}"
        yield Remark("doubt", Kind.COUNTRY, cause, "Name yours in network.timezone")


def _emergency_doubts(network: Network) -> Iterator[tuple[str, str]]:
    """Each a cause and a remedy."""
    country, chosen, own = network.home, network.emergency_numbers, network.own_profile
    if not (numbers := country.numbering.emergency.numbers):
        return
    profiled = (own and own.emergency.numbers) or shipped_profile(country.code).emergency.numbers
    if chosen is None and not profiled:
        cause = f"the emergency numbers {', '.join(numbers)} are only what `phonenumbers` lists"
        yield cause, "Check them, and write them in network.emergency_numbers"
    if chosen is not None and (kept := [each for each in numbers if each not in chosen]):
        yield f"network.emergency_numbers cannot take away {', '.join(kept)}", "List them too"
    usual = (
        *(profiled or usual_emergency_numbers(country.code)),
        *country.numbering.emergency.services.values(),
    )
    if dropped := [each for each in dict.fromkeys(usual) if each not in numbers]:
        cause = f"the emergency numbers lack {', '.join(dropped)}, which are known for {country.name}"
        yield cause, "If that is not meant, add them to network.emergency_numbers"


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
