"""Ported numbers, porting orders, the block list and green numbers."""

from dataclasses import asdict
from functools import partial
from typing import Annotated, Any

from fastapi import Depends, Request
from pydantic import Field

from dialplan.port_orders import Direction, Reason, Step
from switch.files.cells import parse_date, parse_money
from switch.office.api import schemas
from switch.office.api.access import guarded_router
from switch.office.api.results import ported_to
from switch.office.api.routes.inputs import FILE_BODY, Amount, Body, Now, Upload, Using, moment, parse
from switch.office.pages import Page
from switch.office.porting.number_change import describe_number, held_numbers
from switch.office.porting.order_view import outstanding
from switch.office.porting.orders import PortOrderService, stored_orders, timetable_of
from switch.office.porting.ported import import_ported
from switch.office.porting.ported_rows import parse_network, parse_routing_number
from switch.office.porting.stored_orders import all_orders
from switch.office.provisioning.block_list import block, blocked_entries, unblock
from switch.office.provisioning.green_numbers import host_green, hosted_greens, remove_green

router = guarded_router("Numbers")

_Record = dict[str, Any]


class Dated(Body):
    at: str | None = Field(default=None, description="When it happened, if not now.")


class NewOrder(Dated):
    number: str
    network: str = Field(description="The other operator's.")
    routing_number: str = ""
    window: str | None = Field(default=None, description="The day of the port, if not the earliest.")


class Note(Dated):
    step: Step


class Refusal(Dated):
    reason: Reason


class Withdrawal(Dated):
    late: bool = False


class Block(Body):
    reason: str
    range_end: str | None = None


class Green(Body):
    line: str
    price: Amount


def _service(backend: Using, now: Now) -> PortOrderService:
    config, timetable = backend.config, timetable_of(backend.tariffs)
    return PortOrderService(backend.client, config.country, timetable, config.network.name, now)


_Service = Annotated[PortOrderService, Depends(_service)]


@router.get("/numbers/{number}")
def show_number(backend: Using, now: Now, number: str) -> _Record:
    """A number's pattern and the fee for it, and whether it is in use, held back or ported."""
    return describe_number(backend.client, backend.tariffs, number, now)


@router.get("/held-numbers")
def list_held_numbers(backend: Using, now: Now) -> Page[_Record]:
    """The numbers that are held back after a change."""
    return Page(held_numbers(backend.client, backend.config.country, now))


@router.post("/ported/import", name="ported import", response_model=schemas.Imported, openapi_extra=FILE_BODY)
def import_(
    request: Request, backend: Using, now: Now, file: Upload, full: bool = False, dry_run: bool = False
) -> Any:
    """Add or update ported numbers from a file, all or nothing. `full` removes whatever it lacks."""
    request.state.dry_run = dry_run  # for the audit log
    return asdict(
        import_ported(backend.client, backend.config.country, file, now, full=full, dry_run=dry_run)
    )


@router.get("/ported/{number}")
def look_up_ported(backend: Using, now: Now, number: str, at: str | None = None) -> _Record:
    """Where a number is ported to. `network` is null if it is not."""
    country = backend.config.country
    return ported_to(
        backend.client, parse("number", number, country.numbering.parse), moment(country, at) or now
    )


@router.get("/port-orders", response_model=schemas.Page[schemas.PortOrder])
def list_port_orders(service: _Service) -> Any:
    return Page([service.describe(order) for order in all_orders(service.client)])


@router.get("/port-orders/due")
def list_due_steps(service: _Service) -> Page[_Record]:
    """What is due, late and owed."""
    return Page(outstanding(all_orders(service.client), service.timetable, service.now))


@router.get("/port-orders/{number}", response_model=schemas.PortOrder)
def show_port_order(service: _Service, number: str) -> Any:
    """A number's latest order."""
    return service.describe(stored_orders(service.client, service.country, number)[-1])


@router.post("/port-orders/in", name="port in", status_code=201, response_model=schemas.PortOrder)
def port_in(service: _Service, order: NewOrder) -> Any:
    """Order a number or a trunk's block in. Its line must be there, and not yet in service."""
    return _place(service, Direction.IN, order)


@router.post("/port-orders/out", name="port out", status_code=201, response_model=schemas.PortOrder)
def port_out(service: _Service, order: NewOrder) -> Any:
    """Note another operator's request for a line or a trunk's block."""
    return _place(service, Direction.OUT, order)


@router.post("/port-orders/{number}/note", name="port note", response_model=schemas.PortOrder)
def note(service: _Service, number: str, done: Note) -> Any:
    return service.describe(service.note(number, done.step, moment(service.country, done.at)))


@router.post("/port-orders/{number}/accept", name="port accept", response_model=schemas.PortOrder)
def accept(service: _Service, number: str, when: Dated = Dated()) -> Any:  # noqa: B008
    return service.describe(service.accept(number, moment(service.country, when.at)))


@router.post("/port-orders/{number}/refuse", name="port refuse", response_model=schemas.PortOrder)
def refuse(service: _Service, number: str, refusal: Refusal) -> Any:
    return service.describe(service.refuse(number, refusal.reason, moment(service.country, refusal.at)))


@router.post("/port-orders/{number}/withdraw", name="port withdraw", response_model=schemas.PortOrder)
def withdraw(service: _Service, number: str, how: Withdrawal = Withdrawal()) -> Any:  # noqa: B008
    return service.describe(service.withdraw(number, moment(service.country, how.at), late=how.late))


@router.get("/blocked")
def list_blocked(backend: Using) -> Page[dict[str, str]]:
    return Page(blocked_entries(backend.client))


@router.put("/blocked/{number}", name="block add")
def add_block(backend: Using, number: str, entry: Block) -> Page[str]:
    """Block a number, a prefix such as `+881*`, or a range. Returns the entries that stand for it."""
    return Page(block(backend.client, backend.config.country, number, entry.reason, entry.range_end))


@router.delete("/blocked/{number}", name="block remove", status_code=204)
def remove_block(backend: Using, number: str, range_end: str | None = None) -> None:
    unblock(backend.client, backend.config.country, number, range_end)


@router.get("/green-numbers")
def list_green_numbers(backend: Using) -> Page[dict[str, str]]:
    return Page(hosted_greens(backend.client))


@router.put("/green-numbers/{number}", name="green add")
def add_green(backend: Using, now: Now, number: str, green: Green) -> dict[str, str]:
    """Have a freephone number ring a line, whose owner pays `price` a minute."""
    price = parse("price", str(green.price), partial(parse_money, backend.config.country))
    return host_green(backend.client, backend.config, number, green.line, price, now)


@router.delete("/green-numbers/{number}", name="green remove", status_code=204)
def drop_green(backend: Using, number: str) -> None:
    remove_green(backend.client, backend.config.country, number)


def _place(service: PortOrderService, direction: Direction, order: NewOrder) -> _Record:
    placed = service.place(
        direction,
        order.number,
        parse("network", order.network, parse_network),
        routing_number=parse("routing_number", order.routing_number, parse_routing_number),
        day=parse("window", order.window, parse_date) if order.window else None,
        at=moment(service.country, order.at),
    )
    return service.describe(placed)
