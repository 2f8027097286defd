"""The country and currency that the store's data is in. While it has data, they win over the config's."""

from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from countries import known
from switch.config.country import DEFAULT_COUNTRY, shipped_profile
from switch.config.model import Config
from switch.errors import NewerFormatError, OperatorError
from switch.faults import Fault, Kind
from switch.store import keys
from switch.store.disk.durable import replace_file

# Returns the mark, an empty text for data with none, or nothing for a store with no data.
_LOOK = "if redis.call('EXISTS', unpack(KEYS, 2)) > 0 then return redis.call('GET', KEYS[1]) or '' end"
_CLAIM = f"#!lua flags=allow-oom\n{_LOOK}\nredis.call('SET', KEYS[1], ARGV[1])"
_KEYS = (keys.COUNTRY, keys.LINES, keys.PORTED, keys.NUMBERS, keys.BLOCKED)
# As the arguments of EVAL. Even a replica or a full store answers it.
READ = (f"#!lua flags=no-writes\n{_LOOK}", len(_KEYS), *_KEYS)
# Commands and routes that store nothing lasting, and that an operator may need at once.
OF_NO_COUNTRY = frozenset({"calls hang-up", "trace on", "trace off"})


class OtherCountryError(OperatorError):
    pass


class Mark(NamedTuple):
    country: str
    currency: str

    def __str__(self) -> str:
        return f"{self.country} {self.currency}"

    @classmethod
    def asked_by(cls, config: Config) -> "Mark":
        return cls(*config.network.asked)

    @classmethod
    def load(cls, text: str | None) -> "Mark | None":
        """The releases before the mark were for Hungary alone."""
        if text is None:
            return None
        country, _, currency = text.partition(" ")
        if not text:
            return cls(DEFAULT_COUNTRY, shipped_profile(DEFAULT_COUNTRY).money.currency or "")
        if country not in known.REGIONS or not (len(currency) == 3 and currency.isalpha()):
            raise NewerFormatError(f"the store's country is {text[:20]!a}, which this version does not know")
        return cls(country, currency)


def stored_mark(client: Any) -> Mark | None:
    """None while the store has no data."""
    return Mark.load(client.eval(*READ))


def as_stored(config: Config, mark: Mark | None) -> Config:
    if mark is None or mark == (config.country.code, config.country.currency.code):
        return config
    return config.model_copy(update={"network": config.network.moved_to(*mark)})


def other_country(config: Config, mark: Mark | None) -> Fault | None:
    asked = Mark.asked_by(config)
    if mark is None or mark == asked:
        return None
    return Fault(
        Kind.COUNTRY,
        f"the config names the country {asked.country} and the currency {asked.currency}, but the store's "
        f"data is in {mark.country} and {mark.currency}. Those stay in force, and no data can be changed",
        f'Set network.country = "{mark.country}" and network.currency = "{mark.currency}", and send SIGHUP. '
        "For another country or currency, start with a new store and data_dir",
    )


def claim(client: Any, config: Config) -> None:
    """Before any change. It marks a store that has no data yet, and refuses one of another country."""
    found = client.eval(_CLAIM, len(_KEYS), *_KEYS, str(Mark.asked_by(config)))
    if fault := other_country(config, Mark.load(found)):
        raise OtherCountryError(f"nothing was changed: {fault.cause}. {fault.remedy}")


class MarkCopy:
    """In data_dir, for a start while the store is unavailable."""

    def __init__(self, data_dir: Path) -> None:
        self._path = data_dir / "country"

    def read(self) -> Mark | None:
        with suppress(OSError, UnicodeError, NewerFormatError):
            return Mark.load(self._path.read_text("ascii").strip() or None)
        return None

    def write(self, mark: Mark | None) -> None:
        if mark != self.read():
            replace_file(self._path, f"{mark or ''}\n".encode())
