"""The words of a statement."""

from functools import cache

from countries.country import Country
from rating.statement import Heading, Item

_WORDS = {
    "title": ("Havi elszámolás", "Monthly statement"),
    "itemised": ("Tételes hívásrészletező", "Itemised calls"),
    "subscriber": ("Előfizető", "Subscriber"),
    "account": ("Azonosító", "Account"),
    "period": ("Időszak", "Period"),
    "line": ("Hívószám", "Line"),
    "item": ("Tétel", "Item"),
    "quantity": ("Mennyiség", "Quantity"),
    "duration": ("Időtartam", "Duration"),
    "net": ("Nettó", "Net"),
    "vat_percent": ("ÁFA-kulcs", "VAT rate"),
    "vat": ("ÁFA", "VAT"),
    "gross": ("Bruttó", "Gross"),
    "days": ("nap", "days"),
    "subtotal": ("Részösszeg", "Subtotal"),
    "rounding": ("Kerekítés", "Rounding"),
    "total": ("Összesen", "Total"),
    "payment": ("Befizetés", "Payment"),
    "due": ("Fizetendő", "Amount due"),
    "overpaid": ("Túlfizetés", "Overpaid"),
    "included": ("A havidíjban foglalt időből felhasználva", "Included time used"),
    "note": (
        "Az összegek {currency} értendők, az időpontok {zone} idő szerint. A díjmentesen hívható számok "
        "hívásai nem szerepelnek az elszámolásban.",
        "Amounts are in {currency}, and times are {zone}. Calls to free-to-call numbers are left out.",
    ),
    "start": ("Kezdete", "Start"),
    "number": ("Hívott szám", "Number"),
    "network": ("Hálózat", "Network"),
    "seconds": ("Hossz (mp)", "Seconds"),
    "band": ("Díjsáv", "Band"),
    "unit_price": ("Egységár", "Unit price"),
    "allowance": ("Keretből (mp)", "Included (s)"),
    "connection_fee": ("Ebből kapcsolási díj", "Of which connection"),
    "charge": ("Bruttó díj", "Gross charge"),
    "forwarded": ("átirányított", "forwarded"),
    "no_calls": ("Nem volt hívás.", "There were no calls."),
    Heading.MONTHLY_FEE: ("Havidíj", "Monthly fee"),
    Heading.TRUNK: ("SIP trunk havidíja", "SIP trunk, monthly fee"),
    Heading.TRUNK_CHANNELS: ("SIP licenc (5 csatorna)", "SIP licence (5 channels)"),
    Heading.ONE_OFF_FEE: ("Egyszeri díj", "One-off fee"),
    Heading.CONNECTION: ("Kapcsolási díjak", "Connection fees"),
    Heading.ON_NET: ("Hálózaton belüli hívások", "On-net calls"),
    Heading.LOCAL: ("Helyi hívások", "Local calls"),
    Heading.LONG_DISTANCE: ("Belföldi távolsági hívások", "Long-distance calls"),
    Heading.INTERNATIONAL: ("Nemzetközi hívások", "International calls"),
    Heading.MOBILE: ("Mobilhívások", "Mobile calls"),
    Heading.NON_TELEPHONE: ("Nem telefonszolgáltatások", "Non-telephone services"),
    Heading.GREEN: ("Zöld számra érkezett hívások", "Calls to your green number"),
    Heading.CREDIT: ("Lebeszélt havidíj", "Monthly fee used as credit"),
}
# Hungarian inflects these, so any others go by their codes.
_INFLECTED = {"HUF": "forintban", "EUR": "euróban", "Europe/Budapest": "budapesti"}
_BANDS = {
    "all_day": ("egész nap", "all day"),
    "off_peak": ("csúcsidőn kívül", "off-peak"),
    "daytime": ("nappali", "daytime"),
}
_UNITS = {
    "minute": ("/perc", "/min"),
    "call": ("/hívás", "/call"),
    "pulse": ("/impulzus", "/pulse"),
    "": ("", ""),
}


def _by_language(pairs: dict[str, tuple[str, str]]) -> dict[str, dict[str, str]]:
    return {
        language: {str(key): pair[side] for key, pair in pairs.items()}
        for side, language in enumerate(("hu", "en"))
    }


WORDS, BANDS, UNITS = _by_language(_WORDS), _by_language(_BANDS), _by_language(_UNITS)


@cache
def note(country: Country, language: str) -> str:
    code, zone = country.currency.code, country.zone.key
    if language == "hu":
        currency, zone = _INFLECTED.get(code, f"{code} pénznemben"), _INFLECTED.get(zone, zone)
    else:
        area, _, city = zone.replace("_", " ").rpartition("/")
        currency = country.writing(language).currency_name
        zone = f"in {zone}" if area in ("", "Etc", "US", "Canada") else f"{city}'s"
    return WORDS[language]["note"].format(currency=currency, zone=zone)


def describe(item: Item, country: Country, language: str) -> str:
    heading = WORDS[language][item.heading]
    if item.heading is Heading.ONE_OFF_FEE and language == "en" != country.language:
        # A tariff's titles are in its country's language only, but its names are English.
        return f"{heading}: {item.name.replace('_', ' ')}"
    has_title = item.heading in (Heading.MONTHLY_FEE, Heading.ONE_OFF_FEE)
    return f"{heading}: {item.title}" if has_title else heading
