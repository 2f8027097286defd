"""`softswitch calls`."""

import sys
import time
from contextlib import suppress
from typing import Annotated

import typer

from switch.cli.options import ConfigOption, JsonOption, chosen_config
from switch.cli.reports import print_record, print_records
from switch.office.api.events import POLL_SECONDS, Event, Events
from switch.office.api.live_calls import LiveCalls, hang_up
from switch.office.provisioning.lookup import stored_line
from switch.store.connection import open_store

app = typer.Typer(name="calls", help="The calls in progress.", no_args_is_help=True)

_Line = Annotated[str | None, typer.Option(metavar="NUMBER", help="Only this line's calls.")]
_COLUMNS = ("id", "state", "line", "caller", "callee", "forwarded_to", "class", "carrier", "started_at")
_TOLD = {
    "call": ("id", "state", "caller", "callee", "forwarded_to"),
    "call_ended": ("id",),
    "cdr": ("call", "line", "callee", "status", "duration_seconds", "charge", "end_reason"),
    "notice": ("type", "line"),
}


@app.command("list")
def list_(
    context: typer.Context, config: ConfigOption = None, line: _Line = None, as_json: JsonOption = False
) -> None:
    """List the live calls of every node, oldest first."""
    chosen = chosen_config(context, config)
    with open_store(chosen) as store:
        calls = LiveCalls(
            store.client, stored_line(store.client, chosen.country, line) if line else None
        ).read()
    print_records(calls.values(), _COLUMNS, as_json)


@app.command("hang-up")
def end(
    context: typer.Context,
    call: Annotated[str, typer.Argument(help="Its id, from `calls list`.")],
    config: ConfigOption = None,
) -> None:
    """End a call. It is charged for as long as it has lasted."""
    with open_store(chosen_config(context, config)) as store:
        hang_up(store.client, call)
    print(f"asked the switch to end {call}")


@app.command()
def watch(
    context: typer.Context, config: ConfigOption = None, line: _Line = None, as_json: JsonOption = False
) -> None:
    """Print calls as they ring, are answered and end, with their CDRs and notices, until Ctrl-C."""
    chosen = chosen_config(context, config)
    with open_store(chosen) as store, suppress(KeyboardInterrupt):
        events = Events(store.client, stored_line(store.client, chosen.country, line) if line else None)
        while True:
            for event in events.poll():
                print_record({"event": event.name, "data": event.data} if as_json else _told(event), as_json)
            sys.stdout.flush()
            time.sleep(POLL_SECONDS)


def _told(event: Event) -> dict[str, object]:
    shown = {name: event.data[name] for name in _TOLD[event.name] if event.data.get(name)}
    return {f"{event.name:<10}": shown}
