"""The sample softswitch.toml."""

import json
import re
from importlib.resources import files

from countries import known
from countries.country import Country
from switch.cli.samples import tariff


def config_text(country: Country) -> str:
    """The file is the default country's. Another's differs in a few places."""
    text = (files(__package__) / "softswitch.toml").read_text(encoding="utf-8")
    if country.contract.has_tariff:
        return text
    for pattern, replacement in (
        (r"^\[network\]\n(.+\n)+", network_section(country)),
        (r"^# \[rating\]\n(.+\n)+", rating_section(country)),
        (r"^# language = .*", '# language = "en"                  # or "hu"'),
        (r'(?<=^# number_info = )"\d+"', '"*96" '),  # any digits may be somebody's number
    ):
        text = re.sub(pattern, replacement, text, count=1, flags=re.MULTILINE)
    return text


def network_section(country: Country) -> str:
    numbers = country.numbering.emergency.numbers
    zones = "The country has several time zones. " if known.differs_in_time(country.code) else ""
    emergency = (
        "The first is the general one: urn:service:sos goes there."
        if numbers
        else "None is known. `softswitch config check` fails until you list them, the general one first."
    )
    return f"""\
[network]
name = "example-net"               # this operator, as the ported-number file spells it
# {zones}Check the next four keys before you import any line.
country = "{country.code}"
currency = "{country.currency.code}"
timezone = "{country.zone.key}"
# Check these with your regulator. {emergency}
emergency_numbers = {json.dumps(numbers)}
# mobile_prefixes = []             # its own mobile network, as {country.numbering.prefix} and some digits
# critical_numbers = []            # these see a caller's number even when it is withheld
"""


def rating_section(country: Country) -> str:
    # A charge is no coarser than the currency is.
    decimals = country.currency.decimals
    rounding = f"charge_decimals = {decimals}" if decimals > 2 else "# charge_decimals = 2"
    return f"""\
[rating]
tariffs_dir = "{tariff.FOLDER}"            # the sample's prices are invented: replace them with yours
{rounding:<35}# what a call's charge is rounded to, up to 4
# prices = "gross"                 # or "net", if yours are written without VAT
"""
