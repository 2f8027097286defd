"""A country, put together from the libraries, its shipped profile, the operator's, and the config's keys."""

import re
from collections.abc import Sequence
from decimal import Decimal
from functools import cache
from pathlib import Path
from typing import TypeVar
from zoneinfo import ZoneInfo

import countries
from countries import known
from countries.country import Contract, Country, Tone, Tones
from countries.currency import Currency
from countries.writing import Style
from dialplan.numbering import Dialling, NumberingPlan
from dialplan.ranges import Range, Ranges, metadata_of
from dialplan.short_numbers import EmergencyNumbers, ShortNumbers
from switch.config.excess import brief
from switch.config.profile import Profile
from switch.config.toml_file import load_model

DEFAULT_COUNTRY = "HU"

_SHIPPED = Path(countries.__file__).with_name("profiles")
# ETSI TR 101 041's, which most of the world has.
_USUAL_TONES = Tones(Tone((425,), (1000, 4000)), Tone((425,), (500, 500)))
_Value = TypeVar("_Value")


class NoSuchCurrencyError(ValueError):
    pass


def parse_country(text: str) -> str:
    code = text.strip().upper()
    if code not in known.REGIONS:
        hint = (
            "the United Kingdom is GB" if code == "UK" else "write its two-letter ISO 3166 code, such as DE"
        )
        raise ValueError(f"no country has the code {brief(text)!r}; {hint}")
    return code


@cache
def shipped_profile(code: str) -> Profile:
    path = _SHIPPED / f"{code}.toml"
    return load_model(path, Profile) if path.exists() else Profile()


def usual_emergency_numbers(code: str) -> tuple[str, ...]:
    """The general one first."""
    return shipped_profile(code).emergency.numbers or known.emergency_numbers(code)


def build_country(
    code: str,
    own: Profile | None = None,
    timezone: str | None = None,
    currency: str | None = None,
    emergency_numbers: Sequence[str] | None = None,
) -> Country:
    """Raises ValueError."""
    shipped = shipped_profile(code)
    profile = _checked(code, own).over(shipped) if own else shipped
    name = profile.name or known.name(code).encode("ascii", "ignore").decode()
    money = _currency(code, currency, profile, shipped)
    # What is written in the shipped profile's currency holds in no other.
    terms = profile.contract if money.code == (shipped.money.currency or money.code) else Profile().contract
    return Country(
        code=code,
        name=name,
        numbering=_numbering(code, name, profile, _emergency(code, profile, shipped, emergency_numbers)),
        zone=ZoneInfo(timezone or profile.timezone or known.zones(code)[0]),
        subdivision=profile.subdivision or None,
        currency=money,
        vat_rates=profile.money.vat_percent,
        language=profile.language,
        styles={
            language: Style(
                each.locale, each.money if terms is profile.contract else None, each.date, each.plain_numbers
            )
            for language, each in profile.writing.items()
        },
        tones=_tones(code, profile),
        address_pattern=re.compile(profile.emergency.address) if profile.emergency.address else None,
        contract=Contract(
            has_tariff=terms.tariff and shipped.contract.tariff,
            spending_limit=None if terms.spending_limit is None else Decimal(terms.spending_limit),
            add_on_plans=terms.add_on_plans,
            number_patterns={name: re.compile(each) for name, each in terms.number_patterns.items()},
            porting_penalty=terms.porting_penalty,
            customer_service=terms.customer_service,
            clauses=terms.clauses,
        ),
    )


def _checked(region: str, own: Profile) -> Profile:
    if own.subdivision and own.subdivision not in (names := known.subdivisions(region) or []):
        raise ValueError(f"subdivision: those whose holidays are known are {', '.join(names) or 'none'}")
    for language, style in own.writing.items():
        if style.locale and not known.is_locale(style.locale):
            raise ValueError(f"writing.{language}: no locale is called {brief(style.locale)!r}; try de_CH")
    return own


def _given(value: _Value | None, otherwise: _Value) -> _Value:
    return otherwise if value is None else value


def _currency(region: str, chosen: str | None, profile: Profile, shipped: Profile) -> Currency:
    code = chosen or profile.money.currency or known.currency(region)
    money = profile.money
    if code == (shipped.money.currency or code):
        decimals, unit = money.total_decimals, money.unit
    else:  # only what the operator's profile says, which differs from the shipped one
        decimals = None if money.total_decimals == shipped.money.total_decimals else money.total_decimals
        unit = None if money.unit == shipped.money.unit else money.unit
    if decimals is None and (decimals := known.currency_decimals(code)) is None:
        raise NoSuchCurrencyError(f"no currency has the code {code}")
    return Currency(code, decimals, unit or code)


def _numbering(region: str, name: str, profile: Profile, emergency: EmergencyNumbers) -> NumberingPlan:
    own, short, library = profile.dialling, profile.short_numbers, metadata_of(region)
    listed = [
        Range(f"{code:0{len(first)}}", each.kind, each.digits, each.network)
        for each in profile.ranges
        for first, last in each.spans
        for code in range(int(first), int(last) + 1)
    ]
    if own.only_listed_ranges and not listed:
        raise ValueError("dialling.only_listed_ranges is set, and no range is listed")
    national = _given(own.national_prefix, library.national_prefix or "")
    international = own.international_prefix or known.international_prefix(library)
    if national.startswith(international):
        raise ValueError(f"with the national prefix {national}, every call would be taken for one abroad")
    rewriting = None
    if library.national_prefix_for_parsing != library.national_prefix and own.national_prefix is None:
        rewriting = (
            re.compile(library.national_prefix_for_parsing or ""),
            library.national_prefix_transform_rule or "",
        )

    def pattern(text: str | None, kind: str) -> re.Pattern[str]:
        return re.compile((known.short_pattern(region, kind) if text is None else text) or "(?!)")

    return NumberingPlan(
        region,
        Dialling(
            national,
            international,
            re.compile(own.international_prefix or library.international_prefix or "00"),
            _given(own.local, bool(library.fixed_line and library.fixed_line.possible_length_local_only)),
            own.prefix_optional,
            rewriting,
        ),
        Ranges(region, name, listed, complete=own.only_listed_ranges),
        ShortNumbers(
            pattern(short.pattern, "short_code"),
            pattern(short.premium, "premium_rate"),
            pattern(short.donation, ""),
            pattern(short.always_open, "toll_free"),
            short.reserved,
            short.carrier_selection,
        ),
        emergency,
    )


def _emergency(
    region: str, profile: Profile, shipped: Profile, chosen: Sequence[str] | None
) -> EmergencyNumbers:
    own, usual = profile.emergency, usual_emergency_numbers(region)
    numbers = _given(chosen, _given(own.numbers, usual))
    if shipped.emergency.required:
        numbers = [*usual, *numbers]
    added = frozenset(numbers).difference(usual)
    return EmergencyNumbers(
        tuple(dict.fromkeys(numbers)), own.services, own.prefixes, own.after_area_code, added
    )


def _tones(region: str, profile: Profile) -> Tones:
    """Countries that share a code share their tones."""
    shared = shipped_profile(known.main_region(region)).tones
    chosen = profile.tones.ringing or shared.ringing, profile.tones.busy or shared.busy
    return Tones(
        *(Tone(each.hz, each.ms) if each else usual for each, usual in zip(chosen, _USUAL_TONES, strict=True))
    )
