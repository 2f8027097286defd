"""`softswitch demo`."""

import asyncio
import tempfile
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, nullcontext
from datetime import UTC, datetime
from pathlib import Path
from typing import Annotated

import typer
import uvloop
from rich import box
from rich.console import Console
from rich.table import Column, Table

from countries.country import Country
from switch.cli.demo.cast import cast_of
from switch.cli.demo.scenes import Scenes
from switch.cli.demo.stage import Stage, set_stage
from switch.cli.demo.traffic import keep_calling
from switch.cli.options import parse_option
from switch.cli.signals import until_signalled
from switch.config.country import DEFAULT_COUNTRY, build_country, parse_country
from switch.faults import Faults
from switch.node.server import stop_signal
from switch.office.api.tokens import Role, add_token
from switch.office.supervisor import supervise
from switch.store.cdr import stream
from switch.store.cdr.record import Cdr
from switch.tracing.traces import MOST_MINUTES, start_trace

_COLUMNS = ("line", "direction", "dialled", "class", "status", "billed_seconds", "charge", "end_reason")


app = typer.Typer()


@app.command()
def demo(
    keep: Annotated[
        bool, typer.Option("--keep", help="Stay up, with the web console and some traffic.")
    ] = False,
    country: Annotated[
        str, typer.Option(metavar="CODE", help="Use this country's numbers, by its ISO 3166 code.")
    ] = DEFAULT_COUNTRY,
) -> None:
    """Start a throwaway switch on loopback, place real SIP calls, and print their rated CDRs."""
    home = build_country(parse_option("country", country, parse_country))
    with tempfile.TemporaryDirectory(prefix="softswitch-") as folder:
        raise typer.Exit(uvloop.run(until_signalled(_run(Path(folder), home, keep))))


async def _run(folder: Path, country: Country, keep: bool) -> None:
    async with (
        set_stage(folder, cast_of(country), usual_ports=keep) as stage,
        _open_console(stage) if keep else nullcontext() as console,
    ):
        print(f"A switch is listening on {stage.config.sip.listen[0]}.\n", flush=True)
        await Scenes(stage).play()
        await stage.settled()
        _print_cdrs(await asyncio.to_thread(list, stream.read_all(stage.store.client)), country)
        if console:
            stop = stop_signal()
            print(_invitation(stage, console), flush=True)
            async with asyncio.TaskGroup() as group:
                traffic = group.create_task(keep_calling(stage))
                await stop.wait()
                traffic.cancel()


@asynccontextmanager
async def _open_console(stage: Stage) -> AsyncIterator[str]:
    """With every line traced. Yields an address that signs in; a browser sends its fragment to nobody."""
    client, now = stage.store.client, datetime.now(UTC)
    for user in (*stage.phones, stage.cast.guest):
        start_trace(client, stage.config.country, f"+{user}", now, MOST_MINUTES)
    token = add_token(client, "demo", Role.ADMIN, now)
    office = asyncio.create_task(supervise(stage.config_path, stage.settings, Faults()))
    try:
        yield f"http://{stage.config.http.listen}/#token={token}"
    finally:
        office.cancel()
        await asyncio.wait([office])


def _print_cdrs(cdrs: list[Cdr], country: Country) -> None:
    titles = {"billed_seconds": "billed s", "charge": f"charge {country.currency.unit}"}
    columns = [
        Column(titles.get(name, name), justify="right" if name in titles else "left") for name in _COLUMNS
    ]
    table = Table(*columns, box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True)
    for cdr in cdrs:
        table.add_row(*(cdr[name] for name in _COLUMNS))
    invented = "" if country.contract.has_tariff else ", at invented prices"
    print(f"\nRated CDRs, from the Redis stream{invented}:")
    Console(width=120, markup=False).print(table)


def _invitation(stage: Stage, console: str) -> str:
    _, host, port, _ = stage.config.sip.listen[0]
    return f"""\
The switch stays up until Ctrl-C, with calls coming and going. This address signs in to its console:

  {console}

Connect a softphone on this machine:

  server    {host}:{port}, UDP or TCP
  user      {stage.cast.guest}
  password  {stage.password}

Dial *31# to hear the confirmation tone. {stage.cast.to_callee} and any outside number answer, in silence.

  CDRs      softswitch --config {stage.config_path} cdr tail
  metrics   http://{stage.config.http.listen}/metrics"""
