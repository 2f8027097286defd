"""`softswitch trace`."""

import os
from datetime import UTC, datetime
from pathlib import Path
from typing import Annotated

import typer

from switch.cli.options import ConfigOption, JsonOption, chosen_config
from switch.cli.reports import print_record, print_records
from switch.errors import OperatorError
from switch.store.connection import open_store
from switch.tracing import traces
from switch.tracing.pcap import to_pcap

app = typer.Typer(name="trace", help="The SIP messages of one line or call.", no_args_is_help=True)

_Target = Annotated[str, typer.Argument(metavar="LINE|CALL", help="A line's number, or a call id.")]


@app.command()
def on(
    context: typer.Context,
    target: _Target,
    config: ConfigOption = None,
    minutes: Annotated[int, typer.Option(help="How long the trace runs.")] = traces.DEFAULT_MINUTES,
) -> None:
    """Trace a line's calls and registrations, or the rest of a call in progress."""
    chosen = chosen_config(context, config)
    with open_store(chosen) as store:
        trace = traces.start_trace(store.client, chosen.country, target, datetime.now(UTC), minutes)
    print(f"tracing {trace.target} until {trace.until}")


@app.command()
def off(context: typer.Context, target: _Target, config: ConfigOption = None) -> None:
    """Stop a trace. What it has captured is kept for a day."""
    chosen = chosen_config(context, config)
    with open_store(chosen) as store:
        was_on = traces.stop_trace(store.client, chosen.country, target, datetime.now(UTC))
    name = traces.parse_target(chosen.country, target)
    print(f"{name} {'is no longer' if was_on else 'was not being'} traced")


@app.command("list")
def list_traces(
    context: typer.Context,
    line: Annotated[str | None, typer.Argument(metavar="[LINE]", help="A line's number.")] = None,
    config: ConfigOption = None,
    as_json: JsonOption = False,
) -> None:
    """List the traces that are on, or a line's newest 100 traced calls."""
    chosen = chosen_config(context, config)
    with open_store(chosen) as store:
        if line:
            calls = traces.traced_calls(store.client, chosen.country, line)
            print_records((each._asdict() for each in calls), traces.TracedCall._fields, as_json)
        else:
            active = traces.active_traces(store.client, datetime.now(UTC))
            print_records((each._asdict() for each in active), traces.Trace._fields, as_json)


@app.command()
def show(
    context: typer.Context, target: _Target, config: ConfigOption = None, as_json: JsonOption = False
) -> None:
    """Print the messages of a call, or all those of a line."""
    for message in _messages(context, config, target):
        record = message.as_record()
        if as_json:
            print_record(record, as_json)
            continue
        print("--- {at} {transport} {source} -> {destination}".format_map(record))
        for line in message.text.rstrip("\r\n").replace("\r\n", "\n").split("\n"):
            # Outside text must not steer the terminal.
            print("".join(each if each.isprintable() or each == "\t" else "?" for each in line))
        print()


@app.command()
def pcap(
    context: typer.Context,
    target: _Target,
    file: Annotated[Path, typer.Argument(help="The pcap file to write.")],
    config: ConfigOption = None,
) -> None:
    """Write the messages of a call or a line to a file for Wireshark, tshark or sngrep."""
    messages = _messages(context, config, target)
    with open(file, "wb", opener=lambda path, flags: os.open(path, flags, 0o600)) as output:
        output.write(to_pcap(messages))
    typer.echo(f"{file}: {len(messages)} messages", err=True)


def _messages(context: typer.Context, config: Path | None, target: str) -> list[traces.TracedMessage]:
    chosen = chosen_config(context, config)
    with open_store(chosen) as store:
        messages = traces.all_messages(store.client, chosen.country, target)
    if not messages:
        raise OperatorError(
            f"there is no trace of {traces.parse_target(chosen.country, target)}: "
            "`softswitch trace on` starts one, and its messages are kept for a day"
        )
    return messages
