"""Finding and reading softswitch.toml."""

import os
from pathlib import Path

from pydantic import ValidationError

from switch.config.model import Config
from switch.config.network import Network
from switch.config.toml_file import load_document, load_model
from switch.errors import OperatorError

DEFAULT_PATH = Path("softswitch.toml")


def config_path(given: Path | None) -> Path:
    return given or Path(os.environ.get("SOFTSWITCH_CONFIG") or DEFAULT_PATH)


def load_config(path: Path) -> Config:
    return load_model(path, Config, if_missing=". Write one with `softswitch init`, or give --config.")


def load_config_in(path: Path, moved: Network) -> Config:
    """With its keys checked against the country that `moved` has, and not the one that the file names."""
    document = load_document(path)
    written = document.get("network", {})
    home = moved.home
    network = {**(written if isinstance(written, dict) else {}), "profile": None, "timezone": home.zone.key}
    network |= {"country": home.code, "currency": home.currency.code}
    network |= {"emergency_numbers": list(home.numbering.emergency.numbers)}
    try:
        config = Config.model_validate(document | {"network": network}, context=path.resolve().parent)
    except ValidationError as error:
        raise OperatorError(str(error)) from None
    config.network.keep_asking(moved.asked)
    return config
