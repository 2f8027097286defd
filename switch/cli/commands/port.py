"""`softswitch port`."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from dialplan.port_orders import Direction, Order, Reason, Step
from switch.cli.options import ConfigOption, JsonOption, chosen_config, parse_option, time_option
from switch.cli.reports import print_record, print_records
from switch.files.cells import parse_date, parse_time
from switch.files.tariff_files import load_tariffs
from switch.office.porting.order_view import outstanding
from switch.office.porting.orders import PortOrderService, stored_orders, timetable_of
from switch.office.porting.ported_rows import parse_network, parse_routing_number
from switch.office.porting.stored_orders import all_orders
from switch.store.connection import open_store

app = typer.Typer(name="port", help="Orders to port a number in or out.", no_args_is_help=True)

_At = Annotated[str | None, time_option("When it happened.")]
_Window = Annotated[
    str | None, typer.Option(metavar="DATE", help="The day of the port.", show_default="the earliest")
]
_RoutingNumber = Annotated[
    str, typer.Option(metavar="DIGITS", help="The recipient's routing number.", show_default=False)
]
_Number = Annotated[str, typer.Argument(help="The line's number, or the first of a trunk's block.")]


@app.command("in")
def in_(
    context: typer.Context,
    number: _Number,
    donor: Annotated[str, typer.Option("--from", metavar="NETWORK", help="The donor network.")],
    routing_number: _RoutingNumber = "",
    window: _Window = None,
    at: _At = None,
    config: ConfigOption = None,
    as_json: JsonOption = False,
) -> None:
    """Order a port-in of a number or a trunk's block. Its line must exist, and not yet be in service."""
    network = parse_option("from", donor, parse_network)
    _run(context, config, as_json, _placing(Direction.IN, number, network, routing_number, window, at))


@app.command()
def out(
    context: typer.Context,
    number: _Number,
    recipient: Annotated[str, typer.Option("--to", metavar="NETWORK", help="The recipient network.")],
    routing_number: _RoutingNumber = "",
    window: _Window = None,
    at: _At = None,
    config: ConfigOption = None,
    as_json: JsonOption = False,
) -> None:
    """Record another operator's request to port out a line or a trunk's block."""
    network = parse_option("to", recipient, parse_network)
    _run(context, config, as_json, _placing(Direction.OUT, number, network, routing_number, window, at))


@app.command()
def note(
    context: typer.Context,
    number: _Number,
    step: Annotated[Step, typer.Argument(help="The step that is done.")],
    at: _At = None,
    config: ConfigOption = None,
    as_json: JsonOption = False,
) -> None:
    """Record that a step of an order is done."""
    _run(context, config, as_json, lambda desk: desk.note(number, step, _moment(desk, at)))


@app.command()
def accept(
    context: typer.Context,
    number: _Number,
    at: _At = None,
    config: ConfigOption = None,
    as_json: JsonOption = False,
) -> None:
    """Record the donor's acceptance. At the window, the number is ported and its line starts or ends."""
    _run(context, config, as_json, lambda desk: desk.accept(number, _moment(desk, at)))


@app.command()
def refuse(
    context: typer.Context,
    number: _Number,
    reason: Annotated[Reason, typer.Option(help="The contract allows all but `other`.")],
    at: _At = None,
    config: ConfigOption = None,
    as_json: JsonOption = False,
) -> None:
    """Record the donor's refusal. Whatever was scheduled is undone."""
    _run(context, config, as_json, lambda desk: desk.refuse(number, reason, _moment(desk, at)))


@app.command()
def withdraw(
    context: typer.Context,
    number: _Number,
    late: Annotated[bool, typer.Option("--late", help="Past the deadline, if both operators agree.")] = False,
    at: _At = None,
    config: ConfigOption = None,
    as_json: JsonOption = False,
) -> None:
    """Record the subscriber's withdrawal. Whatever was scheduled is undone."""
    _run(context, config, as_json, lambda desk: desk.withdraw(number, _moment(desk, at), late=late))


@app.command()
def show(
    context: typer.Context, number: _Number, config: ConfigOption = None, as_json: JsonOption = False
) -> None:
    """Show a number's latest order, with its deadlines."""
    _run(context, config, as_json, lambda desk: stored_orders(desk.client, desk.country, number)[-1])


@app.command("list")
def list_(context: typer.Context, config: ConfigOption = None, as_json: JsonOption = False) -> None:
    """List every order, by its window."""
    with _open_desk(context, config) as desk:
        records = [desk.describe(order) for order in all_orders(desk.client)]
    columns = ("number", "range_end", "direction", "donor", "recipient", "window", "state", "reason")
    print_records(records, columns, as_json)


@app.command()
def due(context: typer.Context, config: ConfigOption = None, as_json: JsonOption = False) -> None:
    """List the steps that are due or late, and the penalties that are owed."""
    with _open_desk(context, config) as desk:
        records = outstanding(all_orders(desk.client), desk.timetable, desk.now)
    print_records(records, ("status", "at", "number", "direction", "what", "by", "forints"), as_json)


def _moment(desk: PortOrderService, at: str | None) -> datetime | None:
    return None if at is None else parse_option("at", at, partial(parse_time, desk.country.zone))


def _placing(
    direction: Direction, number: str, network: str, routing_number: str, window: str | None, at: str | None
) -> Callable[[PortOrderService], Order]:
    digits = parse_option("routing-number", routing_number, parse_routing_number)
    day = None if window is None else parse_option("window", window, parse_date)
    return lambda desk: desk.place(
        direction, number, network, routing_number=digits, day=day, at=_moment(desk, at)
    )


def _run(
    context: typer.Context, config: Path | None, as_json: bool, action: Callable[[PortOrderService], Order]
) -> None:
    with _open_desk(context, config) as desk:
        order = action(desk)
    print_record(desk.describe(order), as_json)


@contextmanager
def _open_desk(context: typer.Context, config: Path | None) -> Iterator[PortOrderService]:
    chosen, now = chosen_config(context, config), datetime.now(UTC)
    timetable = timetable_of(load_tariffs(chosen.country, chosen.rating))
    with open_store(chosen) as store:
        yield PortOrderService(store.client, chosen.country, timetable, chosen.network.name, now)
