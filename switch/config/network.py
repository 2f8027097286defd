"""The [network] section of softswitch.toml: who the operator is, and in which country."""

from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import PrivateAttr, StringConstraints, model_validator

from countries import known
from countries.country import Country
from dialplan.numbers import NumberError
from switch.config.country import DEFAULT_COUNTRY, NoSuchCurrencyError, build_country, parse_country
from switch.config.profile import CurrencyCode, EmergencyNumber, Profile, Zone
from switch.config.section import RelativePath, Section, parsed, refuse_all
from switch.config.toml_file import load_model
from switch.errors import OperatorError

NetworkName = Annotated[str, StringConstraints(min_length=1, to_lower=True, strip_whitespace=True)]


class Network(Section):
    name: NetworkName = "digi"
    country: Annotated[str, parsed(parse_country)] = DEFAULT_COUNTRY
    profile: RelativePath | None = None
    timezone: Zone | None = None
    currency: CurrencyCode | None = None
    emergency_numbers: tuple[EmergencyNumber, ...] | None = None
    # The default is none of another country's numbers.
    mobile_prefixes: tuple[Annotated[str, StringConstraints(pattern=r"^\+[0-9]+$")], ...] = ("+3650",)
    critical_numbers: frozenset[str] = frozenset()

    _own_profile: Profile | None = PrivateAttr(None)
    _home: Country = PrivateAttr()
    _asked: tuple[str, str] = PrivateAttr()
    _critical: frozenset[str] = PrivateAttr(frozenset())

    @property
    def home(self) -> Country:
        return self._home

    @property
    def asked(self) -> tuple[str, str]:
        """The country and currency of the file, even if the store's are in force."""
        return self._asked

    @property
    def own_profile(self) -> Profile | None:
        return self._own_profile

    def keep_asking(self, asked: tuple[str, str]) -> None:
        self._asked = asked

    def is_critical(self, number: str) -> bool:
        return bool(self.critical_numbers) and number in self._critical

    def moved_to(self, country: str, currency: str) -> Self:
        """As the store has it. The emergency numbers that the config lists are added to that country's."""
        is_same = country == self.country
        profile = self._own_profile if is_same else None
        theirs = build_country(country, profile, currency=currency).numbering.emergency.numbers
        numbers = self.emergency_numbers if is_same else (*theirs, *(self.emergency_numbers or ()))
        moved = self.model_copy(update={"country": country, "currency": currency})
        is_foreign = not is_same and self.timezone in known.zones(self.country)
        moved._home = build_country(
            country, profile, None if is_foreign else self.timezone, currency, numbers
        )
        return moved

    @model_validator(mode="after")
    def _knows_its_country(self) -> Self:
        if self.profile:
            self._own_profile = _load_profile(self.profile)
        try:
            self._home = build_country(
                self.country, self._own_profile, self.timezone, self.currency, self.emergency_numbers
            )
        except ValueError as error:
            is_currencys = isinstance(error, NoSuchCurrencyError) and self.currency
            refuse_all({("currency" if is_currencys else "profile",): str(error)})
        numbering, faults, critical = self._home.numbering, dict[Any, str](), set()
        for each in self.mobile_prefixes if "mobile_prefixes" in self.model_fields_set else ():
            if each == numbering.prefix or not each.startswith(numbering.prefix):
                faults["mobile_prefixes",] = (
                    f"write each as {numbering.prefix} and the first digits of a range"
                )
        for each in self.critical_numbers:
            try:
                critical.add(numbering.normalise(each))
            except NumberError as error:
                faults["critical_numbers",] = str(error)
        refuse_all(faults)
        self._critical, self._asked = frozenset(critical), (self.country, self._home.currency.code)
        return self

    def __eq__(self, other: object) -> bool:
        """By what it was made from, as no two builds of a country are equal."""
        return isinstance(other, Network) and self._sources() == other._sources()

    def _sources(self) -> object:
        return dict(self), self._own_profile, self._asked

    def __hash__(self) -> int:
        return hash(self.country)


def _load_profile(path: Path) -> Profile:
    try:
        return load_model(path, Profile)
    except OperatorError as error:
        refuse_all({("profile", index): cause for index, cause in enumerate(str(error).splitlines())})
        raise
