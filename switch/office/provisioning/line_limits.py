"""The spending limit that holds for a line, which may be its plan's."""

from datetime import datetime
from decimal import Decimal
from typing import Literal

from countries.country import Country
from rating.tariffs import Tariffs
from switch.config.model import Config
from switch.files.tariff_files import read_tariffs
from switch.lines.line import AS_PLAN, Line


def readable_tariffs(config: Config) -> Tariffs | None:
    """A faulty tariff file must not keep support from seeing a line."""
    return read_tariffs(config.country, config.rating)[0]


def limit_in_force(
    country: Country, tariffs: Tariffs | None, line: Line, now: datetime
) -> Decimal | Literal["plan"] | None:
    """With no tariffs, the contract's stands in for the plan's. With neither, the amount is not known."""
    if tariffs:
        return line.limit_under(tariffs.spending_limit(line.plan_at(now, country), now))
    usual = country.contract.spending_limit
    return usual if line.spending_limit == AS_PLAN and usual is not None else line.spending_limit
