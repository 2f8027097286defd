"""`softswitch init`."""

import os
import re
import secrets
import shlex
from functools import partial
from importlib.resources import files

import typer

from switch.cli.options import ConfigOption, chosen_path
from switch.config.loader import config_path
from switch.errors import OperatorError

_SAMPLES = files("switch.cli") / "samples"


app = typer.Typer()


@app.command()
def init(context: typer.Context, config: ConfigOption = None) -> None:
    """Write a commented softswitch.toml, a sample lines.csv with fresh passwords, and a ported.csv."""
    path = chosen_path(context, config)
    targets = {"softswitch.toml": path, "lines.csv": path.with_name("lines.csv")}
    targets["ported.csv"] = path.with_name("ported.csv")
    if existing := [str(target) for target in targets.values() if target.exists()]:
        raise OperatorError(f"{', '.join(existing)}: already there, so nothing was written")
    path.parent.mkdir(parents=True, exist_ok=True)
    for name, target in targets.items():
        sample = (_SAMPLES / name).read_text(encoding="utf-8")
        # Made afresh: a password that came with the package would be the first that anyone tries.
        text = re.sub("PASSWORD", lambda _: secrets.token_hex(8), sample)
        mode = 0o600 if name == "lines.csv" else 0o666
        with open(target, "x", encoding="utf-8", opener=partial(os.open, mode=mode)) as file:
            file.write(text)
        print(f"wrote {target}")
    command = "softswitch" if path == config_path(None) else f"softswitch --config {shlex.quote(str(path))}"
    print(f"next: {command} lines import {shlex.quote(str(targets['lines.csv']))} && {command} serve")
