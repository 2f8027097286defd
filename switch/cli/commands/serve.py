"""`softswitch serve`."""

import asyncio
import math
import os
import resource
from contextlib import suppress
from pathlib import Path
from typing import Annotated, Literal

import typer
import uvloop

from switch.cli.options import ConfigOption, chosen_path
from switch.cli.signals import until_signalled
from switch.config.model import Config
from switch.node.monitoring.logs import start_logging
from switch.node.server import Node, drain, running, stop_signal
from switch.node.tasks import until
from switch.office.supervisor import supervise
from switch.store.stored_config import load_usable_config

_Level = Literal["debug", "info", "warning"]

app = typer.Typer()


@app.command()
def serve(
    context: typer.Context,
    config: ConfigOption = None,
    log_level: Annotated[_Level, typer.Option(help="The lowest level that is logged.")] = "info",
    log_format: Annotated[
        Literal["text", "json"], typer.Option(help="The log's format; JSON has one object a line.")
    ] = "text",
) -> None:
    """Run the switch in the foreground. SIGHUP reloads; SIGTERM or Ctrl-C drains and stops."""
    _fill_closed_streams()
    start_logging(log_level, as_json=log_format == "json")
    most_files = resource.getrlimit(resource.RLIMIT_NOFILE)[1]
    with suppress(OSError, ValueError):  # one for each connection
        resource.setrlimit(resource.RLIMIT_NOFILE, (most_files, most_files))
    path = chosen_path(context, config)
    raise typer.Exit(uvloop.run(until_signalled(_serve(path, load_usable_config(path)))))


def _fill_closed_streams() -> None:
    """Else a socket or the journal would get the number of standard error, and the log with it."""
    while (opened := os.open(os.devnull, os.O_RDWR)) <= 2:
        os.set_inheritable(opened, True)
    os.close(opened)


async def _serve(path: Path, config: Config) -> None:
    stop = stop_signal()
    office = None
    try:
        async with running(config, path) as node:
            office = asyncio.create_task(_run_office(path, node))
            await stop.wait()
            stop.clear()
            await drain(node.board, stop)
    finally:
        # Last, so that the calls never wait for it.
        if office:
            office.cancel()
            await asyncio.wait([office])


async def _run_office(path: Path, node: Node) -> None:
    await until(lambda: not node.folder.is_busy, math.inf)
    await supervise(path, node.settings, node.faults)
