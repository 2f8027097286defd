"""Green numbers that are hosted here, and ring a line whose owner pays (I 3.8.1)."""

from datetime import datetime
from decimal import Decimal
from typing import Any

from countries.country import Country
from countries.currency import PRICE_DECIMALS, decimals_of, plain
from dialplan.ranges import Kind
from switch.clock import to_wall
from switch.config.model import Config
from switch.errors import OperatorError
from switch.lines.numbers import HostedGreen
from switch.office.provisioning.lookup import typed_number
from switch.store import codec, keys
from switch.store.tables import editing
from switch.store.tables.replica import remote_directory


def host_green(
    client: Any, config: Config, number: str, line: str, price: Decimal, now: datetime
) -> dict[str, str]:
    """Adds or changes it. `price` is gross, for a minute."""
    country = config.country
    green, entry = _green(country, number), HostedGreen(typed_number(line, country.numbering.parse), price)
    if price < 0 or decimals_of(price) > PRICE_DECIMALS:
        raise OperatorError(
            f"a price is {country.currency.text('0')} or more, with at most {PRICE_DECIMALS} decimals"
        )

    def plan(reader: Any, changes: editing.Changes) -> None:
        directory, wall = remote_directory(reader), to_wall(now)
        owner = directory.line_of(entry.line, wall) or directory.lines.get(entry.line)
        if owner is None or owner.has_ended(wall):
            raise OperatorError(f"no line or trunk here has the number {entry.line}")
        if (port := directory.ported.lookup(green, now)) and port.network != config.network.name:
            raise OperatorError(f"{green} is ported to {port.network}")
        changes.put(keys.NUMBERS, green, codec.dump_number(entry))

    editing.update(client, [keys.NUMBERS, keys.LINES], plan)
    return _record(green, entry)


def remove_green(client: Any, country: Country, number: str) -> str:
    green = _green(country, number)

    def plan(reader: Any, changes: editing.Changes) -> None:
        if not reader.hexists(keys.NUMBERS, green):
            raise OperatorError(f"{green} is not hosted here")
        changes.put(keys.NUMBERS, green, None)

    editing.update(client, [keys.NUMBERS], plan)
    return green


def hosted_greens(client: Any) -> list[dict[str, str]]:
    return [
        _record(number, entry)
        for number, text in sorted(editing.read_all(client, keys.NUMBERS).items())
        if isinstance(entry := codec.load_number(text), HostedGreen)
    ]


def _record(number: str, entry: HostedGreen) -> dict[str, str]:
    return {"number": number, "line": entry.line, "price": f"{plain(entry.price):f}"}


def _green(country: Country, text: str) -> str:
    numbering = country.numbering
    if numbering.kind_of(number := typed_number(text, numbering.parse)) is Kind.GREEN:
        return number
    ranges = numbering.ranges
    codes = (each.code for each in ranges.listed.values() if each.kind is Kind.GREEN and ranges.is_complete)
    starts = " or ".join(f"{numbering.dialling.national_prefix} {code}".strip() for code in codes)
    cause = f"a green number is a freephone number of {country.name}"
    raise OperatorError(f"{text!r}: {cause}" + (f", which starts with {starts}" if starts else ""))
