"""`softswitch restore`."""

from pathlib import Path
from typing import Annotated

import typer

from switch.cli.options import ConfigOption, chosen_config
from switch.office.archive.database import open_archive
from switch.office.backup.restore import restore_backup
from switch.store.connection import open_store

app = typer.Typer()


@app.command()
def restore(
    context: typer.Context,
    file: Annotated[Path, typer.Argument(help="A file that `backup` wrote.")],
    config: ConfigOption = None,
) -> None:
    """Load a backup into an empty store, all or nothing. Stop the switch, unless it has lost its store."""
    chosen = chosen_config(context, config)
    with open_store(chosen) as store, open_archive(chosen) as archive:
        header, contents = restore_backup(store.client, archive, chosen.data_dir, file)
    if header.domain != chosen.sip.domain:
        typer.echo(f"warning: the lines' passwords work only with sip.domain = {header.domain!r}", err=True)
    print(f"restored the backup of {header.taken_at}: {contents}")
