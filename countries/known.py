"""What the libraries know of a country, for where its profile is silent.

Babel and `holidays` are slow to import, and a full profile needs neither.
"""

import re
from collections.abc import Iterator
from datetime import datetime
from functools import cache
from importlib.resources import files
from zoneinfo import ZoneInfo

import phonenumbers
from phonenumbers import PhoneMetadata

REGIONS = frozenset(phonenumbers.SUPPORTED_REGIONS)
# Where the first zone that tzdata lists is not that of the most people, or it lists none.
_MAIN_ZONES = {
    "AC": "Atlantic/St_Helena", "AU": "Australia/Sydney", "BR": "America/Sao_Paulo", "CA": "America/Toronto",
    "RU": "Europe/Moscow", "TA": "Atlantic/St_Helena", "UA": "Europe/Kyiv", "UZ": "Asia/Tashkent",
    "XK": "Europe/Belgrade",
}  # fmt: skip
# The library lists what a mobile phone takes, and a fixed line may not take 112 where these are listed too.
_GENERAL_EMERGENCY = {"AU": "000", "BR": "190", "ZA": "10111"}
_NORTH_AMERICA = 1


def name(region: str) -> str:
    from babel import Locale

    return str(Locale("en").territories.get(region, region))


@cache
def zones(region: str) -> list[str]:
    """The main one first."""
    table = (files("tzdata") / "zoneinfo" / "zone.tab").read_text(encoding="utf-8")
    listed = [row.split("\t")[2] for row in table.splitlines() if row.startswith(region + "\t")]
    return list(dict.fromkeys(filter(None, [_MAIN_ZONES.get(region), *listed])))


def differs_in_time(region: str) -> bool:
    """Whether its zones' clocks differ today."""
    return len({datetime.now(ZoneInfo(each)).utcoffset() for each in zones(region)}) > 1


def currency(region: str) -> str:
    """Where a neighbour's is legal tender too, the country's own."""
    from babel.numbers import get_territory_currencies

    return str(min(get_territory_currencies(region), key=lambda code: not code.startswith(region)))


def currency_decimals(code: str) -> int | None:
    """None if there is no such currency."""
    from babel.numbers import get_currency_precision, is_currency

    return get_currency_precision(code) if is_currency(code) else None


def main_region(region: str) -> str:
    """Of those that share its country code."""
    return phonenumbers.region_code_for_country_code(phonenumbers.country_code_for_region(region))


def short_pattern(region: str, kind: str) -> str | None:
    """`kind` is the library's name, such as premium_rate."""
    described = getattr(PhoneMetadata.short_metadata_for_region(region), kind, None)
    return described.national_number_pattern if described else None


@cache
def emergency_numbers(region: str) -> tuple[str, ...]:
    """The general one first."""
    metadata = PhoneMetadata.short_metadata_for_region(region)
    if not (metadata and metadata.emergency and metadata.emergency.national_number_pattern):
        return ()
    described = metadata.emergency
    numbers = sorted(_matches(described.national_number_pattern or "", described.possible_length))
    north_american = "911" if phonenumbers.country_code_for_region(region) == _NORTH_AMERICA else None
    preferred = (
        _GENERAL_EMERGENCY.get(region),
        north_american,
        "112",
        "911",
        "999",
        described.example_number,
    )
    general = next((each for each in preferred if each in numbers), None)
    return tuple(sorted(numbers, key=lambda number: number != general))


def international_prefix(metadata: PhoneMetadata) -> str:
    """One that can be dialled, where the library gives a pattern with a prefix for each carrier."""
    if (pattern := metadata.international_prefix or "").isdigit():
        return pattern
    preferred = (metadata.preferred_international_prefix or "").replace("~", "")
    found = list(_matches(pattern, range(1, 5)))
    # One that starts a longer one would take a country code's first digit for its own last.
    whole = [each for each in found if not any(other.startswith(each) for other in found if other != each)]
    return min(whole, key=lambda each: (each != preferred, not each.startswith("00")))


def _matches(pattern: str, lengths: range | tuple[int, ...]) -> Iterator[str]:
    is_match = re.compile(pattern).fullmatch
    for length in lengths:
        yield from filter(is_match, map(f"{{:0{length}}}".format, range(10**length)))


def is_locale(identifier: str) -> bool:
    from babel.localedata import locale_identifiers

    return identifier in locale_identifiers()


def subdivisions(region: str) -> list[str] | None:
    """Those with holidays of their own. None if not even the country's are known."""
    import holidays

    return holidays.list_supported_countries().get(region)
