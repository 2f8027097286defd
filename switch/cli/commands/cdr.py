"""`softswitch cdr`."""

import io
import sys
from contextlib import suppress
from typing import Annotated

import typer

from switch.calls.charging.attempt import Direction
from switch.cli.options import ConfigOption, JsonOption, chosen_config, parse_option
from switch.cli.reports import print_records
from switch.office.api import limits
from switch.office.api.cdr_search import read_search
from switch.office.archive.database import open_archive
from switch.office.archive.export import Format, write
from switch.office.archive.export import as_json as cdr_as_json
from switch.office.archive.history import open_history
from switch.office.archive.search import search_archive
from switch.store.cdr import stream
from switch.store.connection import open_store

app = typer.Typer(name="cdr", help="Rated call detail records.", no_args_is_help=True)

_COLUMNS = (
    "started_at", "line", "direction", "caller", "callee", "class", "status", "duration_seconds", "charge",
    "end_reason", "call",
)  # fmt: skip
_Format = Annotated[Format, typer.Option("--format", help="The output format.")]
_Line = Annotated[str | None, typer.Option(metavar="NUMBER", help="Only this line's records.")]
_Since = Annotated[str | None, typer.Option(metavar="TIME", help="Started at or after this time.")]
_Until = Annotated[str | None, typer.Option(metavar="TIME", help="Started before this time.")]
_Class = Annotated[str | None, typer.Option("--class", help="Only this class, such as mobile.")]
_Answered = Annotated[bool | None, typer.Option("--answered/--unanswered", help="Only such attempts.")]
_Direction = Annotated[Direction | None, typer.Option(help="Only this direction.")]


@app.command("search")
def search_(
    context: typer.Context,
    config: ConfigOption = None,
    line: _Line = None,
    number: Annotated[str | None, typer.Option(help="The line, the caller or the callee.")] = None,
    call: Annotated[str | None, typer.Option(metavar="ID", help="A CDR's id or call, or a Call-ID.")] = None,
    since: _Since = None,
    until: _Until = None,
    call_class: _Class = None,
    direction: _Direction = None,
    answered: _Answered = None,
    limit: Annotated[int, typer.Option(min=1, max=limits.PAGE, help="The size of a page.")] = 50,
    cursor: Annotated[str | None, typer.Option(help="The cursor that the previous page printed.")] = None,
    as_json: JsonOption = False,
) -> None:
    """Search the archive a page at a time, newest first. A time with no offset is the country's."""
    chosen = chosen_config(context, config)
    search = read_search(
        chosen.country, parse_option, line=line, number=number, call=call, since=since, until=until,
        call_class=call_class, direction=direction, answered=answered,
    )  # fmt: skip
    with open_archive(chosen) as archive:
        page = search_archive(archive, search, limit, cursor)
    print_records(map(cdr_as_json, page.cdrs), _COLUMNS, as_json)
    if page.next:
        print(f"next page: --cursor {page.next}", file=sys.stderr)


@app.command()
def export(
    context: typer.Context,
    config: ConfigOption = None,
    output_format: _Format = Format.JSONL,
    line: _Line = None,
    since: _Since = None,
    until: _Until = None,
    call_class: _Class = None,
    direction: _Direction = None,
    answered: _Answered = None,
) -> None:
    """Print all CDRs so far, oldest first. A time with no offset is the country's."""
    chosen = chosen_config(context, config)
    search = read_search(
        chosen.country, parse_option, line=line, since=since, until=until,
        call_class=call_class, direction=direction, answered=answered,
    )  # fmt: skip
    with open_store(chosen) as store, open_history(chosen, store.client) as history:
        write(history.matching(search), output_format, sys.stdout)


@app.command()
def tail(
    context: typer.Context,
    config: ConfigOption = None,
    output_format: _Format = Format.JSONL,
    line: _Line = None,
    last: Annotated[
        int, typer.Option(min=0, max=limits.TAIL, help="How many earlier records to start with.")
    ] = 10,
) -> None:
    """Print each CDR as it is written, until Ctrl-C."""
    chosen = chosen_config(context, config)
    search = read_search(chosen.country, parse_option, line=line)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(line_buffering=True)
    with open_store(chosen) as store, suppress(KeyboardInterrupt):
        cdrs = stream.follow(store.client, last, store.embedded.start if store.embedded else None)
        write(filter(search.matches, cdrs), output_format, sys.stdout)
