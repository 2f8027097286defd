"""`softswitch backup`."""

from datetime import UTC, datetime
from pathlib import Path
from typing import Annotated

import typer

from switch.cli.options import ConfigOption, chosen_config
from switch.office.archive.database import open_archive
from switch.office.backup.take import take_backup
from switch.store.connection import open_store

app = typer.Typer()


@app.command()
def backup(
    context: typer.Context,
    file: Annotated[Path, typer.Argument(help="The backup file to write.")],
    config: ConfigOption = None,
) -> None:
    """Write the store and the CDR archive to one private file. Calls may go on."""
    chosen = chosen_config(context, config)
    with open_store(chosen) as store, open_archive(chosen) as archive:
        contents, unstable = take_backup(store.client, archive, chosen.sip.domain, file, datetime.now(UTC))
    for name in unstable:
        typer.echo(
            f"warning: the {name} kept changing, so one change to them may be only partly in", err=True
        )
    print(f"{file}: {contents}")
