"""Finding and reading softswitch.toml."""

import os
from pathlib import Path

from switch.config.model import Config
from switch.config.toml_file import load_model

DEFAULT_PATH = Path("softswitch.toml")


def config_path(given: Path | None) -> Path:
    return given or Path(os.environ.get("SOFTSWITCH_CONFIG") or DEFAULT_PATH)


def load_config(path: Path) -> Config:
    return load_model(path, Config, if_missing=". Write one with `softswitch init`, or give --config.")
