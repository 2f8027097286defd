"""Every key of a country's profile. One that is left out comes from the shipped profile, or the libraries."""

import re
from decimal import Decimal, InvalidOperation
from typing import Annotated, Self
from zoneinfo import ZoneInfo

from pydantic import AfterValidator, Field, PlainValidator, StringConstraints, model_validator

from countries.currency import CHARGE_DECIMALS, VAT_DECIMALS, Percent, as_percent, decimals_of
from dialplan.ranges import Kind
from switch.config.excess import brief
from switch.config.section import Language, Section, parsed

MOST_CODES = 10_000
LONGEST_CADENCE_MS = 20_000
CIVIC_PARTS = ("A1", "A2", "A3", "A4", "RD", "HNO", "PC")  # of RFC 5139


def _name(text: str) -> str:
    if not re.fullmatch("[ -~]+", text):
        raise ValueError("write it with unaccented letters, as it goes into SIP headers")
    return text


def _money_form(text: str) -> str:
    if "{}" not in text or not text.replace("\xa0", " ").isprintable():
        raise ValueError('expected text with {} for the amount, such as "{} Ft"')
    return text


def _zone(text: str) -> str:
    try:
        return ZoneInfo(text).key
    except (LookupError, ValueError, OSError):
        raise ValueError(f"no time zone is called {brief(text)!r}; write one as Europe/Berlin") from None


def _currency(text: str) -> str:
    if not re.fullmatch("[A-Za-z]{3}", text):
        raise ValueError("expected a three-letter ISO 4217 code, such as EUR")
    return text.upper()


def _pattern(text: str) -> str:
    try:
        re.compile(text)
    except (re.error, RecursionError, OverflowError) as error:
        raise ValueError(f"not a regular expression: {error}") from None
    return text


def _address(text: str) -> str:
    if strange := re.compile(_pattern(text)).groupindex.keys() - set(CIVIC_PARTS):
        raise ValueError(f"a group is named {min(strange)}; the names are {', '.join(CIVIC_PARTS)}")
    return text


def _percent(value: object) -> Percent:
    try:
        rate = Decimal(str(value))
        if 0 <= rate <= 100 and decimals_of(rate) <= VAT_DECIMALS:
            return as_percent(rate)
    except InvalidOperation:
        pass
    raise ValueError(f"expected a number from 0 to 100, with at most {VAT_DECIMALS} decimals")


def _date_pattern(text: str) -> str:
    if not re.fullmatch(r"(?:(?:y{1,4}|M{1,4}|d{1,2})(?:[ ./,-]+|$)){3}", text):
        raise ValueError("expected y, MM and dd with marks between them, such as dd.MM.y")
    return text


def _cadence(ms: tuple[int, ...]) -> tuple[int, ...]:
    if len(ms) % 2 or sum(ms) > LONGEST_CADENCE_MS:
        raise ValueError(f"expected pairs of on and off, of at most {LONGEST_CADENCE_MS:,} ms in all")
    return ms


def _emergency_number(text: str) -> str:
    if not re.fullmatch("[0-9]{2,6}", text):
        raise ValueError("an emergency number has 2 to 6 digits")
    return text


Zone = Annotated[str, parsed(_zone)]
CurrencyCode = Annotated[str, parsed(_currency)]
EmergencyNumber = Annotated[str, parsed(_emergency_number)]
_Pattern = Annotated[str, parsed(_pattern)]
_Digits = Annotated[str, StringConstraints(pattern=r"^[0-9]{1,6}$")]
_Text = Annotated[str, StringConstraints(pattern=r"^[^\x00-\x1f\x7f]*$")]


class Money(Section):
    currency: CurrencyCode | None = None
    unit: _Text | None = None
    total_decimals: Annotated[int, Field(ge=0, le=CHARGE_DECIMALS)] | None = None
    vat_percent: tuple[Annotated[Percent, PlainValidator(_percent)], ...] = ()


class Dialling(Section):
    national_prefix: Annotated[str, StringConstraints(pattern=r"^[0-9]{0,6}$")] | None = None
    international_prefix: _Digits | None = None
    local: bool | None = None
    prefix_optional: bool = True
    only_listed_ranges: bool = False


class Range(Section):
    kind: Kind
    codes: tuple[Annotated[str, StringConstraints(pattern=r"^[0-9]{1,8}(-[0-9]{1,8})?$")], ...] = Field(
        min_length=1
    )
    digits: tuple[Annotated[int, Field(ge=1, le=14)], ...] = Field(min_length=1)
    network: Annotated[str, StringConstraints(pattern=r"^[\w .&+-]*$", to_lower=True)] = ""

    @property
    def spans(self) -> list[tuple[str, str]]:
        return [(each.partition("-")[0], each.rpartition("-")[2]) for each in self.codes]

    @model_validator(mode="after")
    def _spans_ascend(self) -> Self:
        for first, last in self.spans:
            if len(first) != len(last) or first > last:
                raise ValueError(f"{first}-{last} must rise, between codes of one length")
        return self


class ShortNumbers(Section):
    pattern: _Pattern | None = None
    reserved: tuple[_Digits, ...] = ()
    carrier_selection: tuple[_Digits, ...] = ()
    premium: _Pattern | None = None
    donation: _Pattern = ""
    always_open: _Pattern | None = None


class Emergency(Section):
    numbers: tuple[EmergencyNumber, ...] | None = None
    required: bool = False
    services: dict[str, EmergencyNumber] = Field(default_factory=dict)
    prefixes: tuple[Annotated[str, StringConstraints(pattern=r"^(\+[0-9]{0,3}|[0-9]{1,7})$")], ...] | None = (
        None
    )
    after_area_code: bool = False
    address: Annotated[str, parsed(_address)] | None = None


class Tone(Section):
    hz: tuple[Annotated[int, Field(ge=100, le=3400)], ...] = Field(min_length=1, max_length=4)
    ms: Annotated[tuple[Annotated[int, Field(ge=10)], ...], AfterValidator(_cadence)] = Field(min_length=1)


class Tones(Section):
    ringing: Tone | None = None
    busy: Tone | None = None


class Style(Section):
    locale: str | None = None
    money: Annotated[str, parsed(_money_form)] | None = None
    date: Annotated[str, parsed(_date_pattern)] | None = None
    plain_numbers: bool = False


class Contract(Section):
    tariff: bool = False
    spending_limit: Annotated[int, Field(ge=0)] | None = None
    add_on_plans: dict[str, _Text] = Field(default_factory=dict)
    number_patterns: dict[str, _Pattern] = Field(default_factory=dict)
    porting_penalty: Annotated[int, Field(ge=0)] | None = None
    customer_service: _Text = ""
    clauses: dict[str, _Text] = Field(default_factory=dict)


class Profile(Section):
    name: Annotated[str, parsed(_name)] | None = None
    language: Language = "en"
    timezone: Zone | None = None
    subdivision: _Text | None = None
    money: Money = Money()
    dialling: Dialling = Dialling()
    ranges: tuple[Range, ...] = ()
    short_numbers: ShortNumbers = ShortNumbers()
    emergency: Emergency = Emergency()
    tones: Tones = Tones()
    writing: dict[Language, Style] = Field(default_factory=dict)
    contract: Contract = Contract()

    @model_validator(mode="after")
    def _has_few_codes(self) -> Self:
        spans = (span for each in self.ranges for span in each.spans)
        if sum(int(last) - int(first) + 1 for first, last in spans) > MOST_CODES:
            raise ValueError(f"the ranges have too many codes; the limit is {MOST_CODES:,}")
        return self

    def over(self, shipped: "Profile") -> "Profile":
        """Key by key. Its ranges add to the others, and win where a code is the same."""
        changes = {name: getattr(self, name) for name in self.model_fields_set}
        for name, value in changes.items():
            if isinstance(value, Section):
                keys = {key: getattr(value, key) for key in value.model_fields_set}
                changes[name] = getattr(shipped, name).model_copy(update=keys)
        changes |= {"ranges": shipped.ranges + self.ranges, "writing": shipped.writing | self.writing}
        return shipped.model_copy(update=changes)
