"""Green numbers that are hosted here, and ring a line whose owner pays (I 3.8.1)."""

from datetime import datetime
from decimal import Decimal
from typing import Any

from dialplan.numbers import GREEN_CODE, national_code
from switch.clock import to_wall
from switch.errors import OperatorError
from switch.lines.numbers import HostedGreen
from switch.office.provisioning.lookup import typed_number
from switch.store import codec, keys
from switch.store.tables import editing
from switch.store.tables.replica import remote_directory


def host_green(
    client: Any, network: str, number: str, line: str, price: Decimal, now: datetime
) -> dict[str, str]:
    """Adds or changes it. `network` is our own, and `price` is gross forints a minute."""
    green, entry = _green(number), HostedGreen(typed_number(line), price)
    if price < 0 or price * 100 % 1:
        raise OperatorError("a price is 0 Ft or more, with at most two decimals")

    def plan(reader: Any, changes: editing.Changes) -> None:
        directory, wall = remote_directory(reader), to_wall(now)
        owner = directory.line_of(entry.line, wall) or directory.lines.get(entry.line)
        if owner is None or owner.has_ended(wall):
            raise OperatorError(f"no line or trunk here has the number {entry.line}")
        if (port := directory.ported.lookup(green, now)) and port.network != network:
            raise OperatorError(f"{green} is ported to {port.network}")
        changes.put(keys.NUMBERS, green, codec.dump_number(entry))

    editing.update(client, [keys.NUMBERS, keys.LINES], plan)
    return _record(green, entry)


def remove_green(client: Any, number: str) -> str:
    green = _green(number)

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
    return {"number": number, "line": entry.line, "price": f"{entry.price:.2f}"}


def _green(text: str) -> str:
    if national_code(number := typed_number(text)) != GREEN_CODE:
        raise OperatorError(f"{text!r}: a green number is 06 80 and six digits")
    return number
