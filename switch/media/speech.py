"""Numbers as the recordings that say them."""


def digits(dialled: str) -> list[str]:
    return [f"n{digit}" for digit in dialled]


def count(value: int) -> list[str]:
    """Hungarian and English build their numbers in the same order."""
    for unit in (1000, 100, 10):
        if value >= max(unit, 30):
            many, rest = divmod(value, unit)
            head = [f"n{many * unit}"] if unit < 1000 or many == 1 else [*count(many), "thousand"]
            return head + (count(rest) if rest else [])
    return [f"n{value}"]


def money(filler: int) -> list[str]:
    forints, rest = divmod(filler, 100)
    return [*count(forints), "forints", *([*count(rest), "filler"] if rest else [])]
