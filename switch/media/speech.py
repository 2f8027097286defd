"""Numbers and amounts as the recordings that say them."""

from collections.abc import Callable
from decimal import ROUND_UP, Decimal

from countries.currency import PRICE_DECIMALS

_LARGE = {10**9: "billion", 10**6: "million", 1000: "thousand"}
_FINEST = Decimal(1).scaleb(-PRICE_DECIMALS)
# A unit and its hundredth. Operators have their own recordings under these names.
_OLDER_NAMES = {"HUF": ("forints", "filler")}


def digits(dialled: str) -> list[str]:
    return [f"n{digit}" for digit in dialled]


def count(value: int) -> list[str]:
    """Hungarian and English build their numbers in the same order."""
    for unit in (*_LARGE, 100, 10):
        if value >= max(unit, 30):
            many, rest = divmod(value, unit)
            head = [f"n{many * unit}"] if many * unit <= 1000 else [*count(many), _LARGE[unit]]
            return head + (count(rest) if rest else [])
    return [f"n{value}"]


def money(amount: Decimal, currency: str, can_say: Callable[[str], bool]) -> list[str]:
    """Rounded up, as adding VAT may have given it more decimals than a price has."""
    whole, fraction = f"{amount.quantize(_FINEST, ROUND_UP):f}".split(".")
    units, fraction = int(whole), fraction.rstrip("0")
    unit, cent = _OLDER_NAMES.get(currency, (f"currency_{currency}", f"cents_{currency}"))

    def named(value: int | None, name: str) -> list[str]:
        if value == 1 and can_say(f"{name}_one"):
            return [f"{name}_one"]
        return [name] if can_say(name) else [f"letter_{letter}" for letter in currency.lower()]

    if not fraction:
        return count(units) + named(units, unit)
    if len(fraction) > 2 or not can_say(cent):
        return [*count(units), "point", *digits(fraction), *named(None, unit)]
    cents = int(fraction.ljust(2, "0"))
    head = count(units) + named(units, unit) if units or currency in _OLDER_NAMES else []
    return head + count(cents) + named(cents, cent)
