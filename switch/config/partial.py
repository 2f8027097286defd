"""What can still be read of a softswitch.toml with faults, so that one mistyped key hides nothing else."""

from contextlib import suppress
from pathlib import Path
from typing import Any

from countries.country import Country
from switch.config import model
from switch.config.loader import load_config
from switch.config.model import Config
from switch.config.network import Network
from switch.config.office import Archive
from switch.config.section import Section
from switch.config.toml_file import load_document
from switch.errors import OperatorError

# The keys that say where things are.
_KEPT: dict[str, tuple[type[Section], tuple[str, ...]]] = {
    "sip": (model.Sip, ("domain",)),
    "store": (model.Store, ("url",)),
    "archive": (Archive, ("url",)),
    "network": (Network, ("country", "profile", "timezone", "currency", "emergency_numbers")),
    "rating": (model.Rating, ("tariffs_dir", "prices", "charge_decimals")),
    "media": (model.Media, ("sounds_dir",)),
    "tls": (model.Tls, ("certificate", "key", "ca_file")),
}
_OF_A_CARRIER = ("name", "address", "serves", "emergency_areas")


def read_partial_config(path: Path, needed: tuple[str, ...] = ()) -> Config | None:
    """`model_fields_set` tells which parts were readable. None if it is not even TOML.

    A fault in a `needed` section is raised.
    """
    try:
        document, folder = load_document(path), path.resolve().parent
    except (OperatorError, OSError):
        return None

    def read(kind: type[Section], values: Any, names: tuple[str, ...]) -> Section | None:
        with suppress(ValueError, TypeError):
            return kind.model_validate(
                {name: values[name] for name in names if name in values}, context=folder
            )
        return None

    parts: dict[str, Any] = {
        name: part for name, (kind, keys) in _KEPT.items() if (part := read(kind, document.get(name), keys))
    }
    if any(isinstance(document.get(name), dict) and name not in parts for name in needed):
        return load_config(path)
    if isinstance(data_dir := document.get("data_dir", "var"), str):
        parts["data_dir"] = folder / Path(data_dir).expanduser()
    if isinstance(entries := document.get("carriers", []), list):
        carriers = tuple(read(model.Carrier, each, _OF_A_CARRIER) for each in entries)
        parts |= {"carriers": carriers} if all(carriers) else {}
    # With the store or the archive in doubt, the default would be the wrong one to open.
    if any(name in document and name not in parts for name in ("store", "archive")):
        parts.pop("data_dir", None)
    return Config.model_construct(**parts)


def country_in(path: Path) -> Country | None:
    """None if that cannot be read."""
    with suppress(OperatorError):
        readable = read_partial_config(path, needed=("network",))
        return readable.country if readable else None
    return None
