"""CDRs, statements, payments, fees and the tariff."""

import io
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack
from functools import partial
from typing import IO, Annotated, Any

from fastapi import HTTPException, Query
from fastapi.responses import StreamingResponse

from rating.listing import listing, plan_listing
from rating.tariffs import NoPriceError
from switch.calls.charging.attempt import Direction
from switch.config.section import Language
from switch.errors import OperatorError
from switch.files.cells import parse_money
from switch.office.api import schemas
from switch.office.api.access import guarded_router
from switch.office.api.cdr_search import read_search
from switch.office.api.routes.inputs import Amount, Body, Cursor, Limit, Now, Using, moment, parse
from switch.office.archive.export import as_json
from switch.office.archive.search import search_archive
from switch.office.billing.booked_fees import charge_fee, fees_in
from switch.office.billing.formats import Format, write
from switch.office.billing.monthly import open_statements
from switch.office.billing.payments import record_payment
from switch.office.pages import Page
from switch.office.provisioning.lookup import stored_line
from switch.store.cdr.months import parse_month

router = guarded_router("Billing")

_MEDIA_TYPES = {Format.HTML: "text/html", Format.CSV: "text/csv", Format.JSON: "application/json"}


class Payment(Body):
    amount: Amount | None = None
    reference: str | None = None


class Fee(Body):
    name: str
    reference: str | None = None
    at: str | None = None


@router.get("/cdrs", response_model=schemas.Page[schemas.Cdr])
def search_cdrs(
    backend: Using,
    line: Annotated[str | None, Query(description="The line that pays.")] = None,
    number: Annotated[str | None, Query(description="The line, the caller or the callee.")] = None,
    call: Annotated[str | None, Query(description="A CDR's `id` or `call`, or a SIP Call-ID.")] = None,
    since: str | None = None,
    until: str | None = None,
    call_class: Annotated[str | None, Query(alias="class")] = None,
    direction: Direction | None = None,
    answered: bool | None = None,
    limit: Limit = 100,
    cursor: Cursor = None,
) -> Any:
    """The archive, newest first. A time with no offset is the country's."""
    search = read_search(
        backend.config.country, parse, line=line, number=number, call=call, since=since, until=until,
        call_class=call_class, direction=direction, answered=answered,
    )  # fmt: skip
    with backend.archive() as archive:
        found = search_archive(archive, search, limit, cursor)
    return Page(list(map(as_json, found.cdrs)), found.next)


@router.get(
    "/statements/{month}",
    response_class=StreamingResponse,
    responses={200: {"content": {media_type: {} for media_type in _MEDIA_TYPES.values()}}},
)
def make_statements(
    backend: Using,
    month: str,
    line: str | None = None,
    subscription: str | None = None,
    itemised: bool = False,
    form: Annotated[Format, Query(alias="format")] = Format.JSON,
    language: Language | None = None,
) -> StreamingResponse:
    """A month's statements: everybody's, or one line's or subscription's."""
    if line is not None and subscription is not None:
        raise OperatorError("give line or subscription, not both")
    config, month = backend.config, parse("month", month, parse_month)
    number = None if line is None else stored_line(backend.client, config.country, line).number
    with ExitStack() as run, ExitStack() as on_failure:
        if line is None and subscription is None:
            if not backend.statement_run.acquire(blocking=False):
                raise HTTPException(
                    429, "everybody's statements are being made already; try again after that"
                )
            run.callback(backend.statement_run.release)
        # Whole before the first byte, so that a fault is an error and never half a statement.
        file = on_failure.enter_context(tempfile.TemporaryFile(dir=config.data_dir / "api"))
        text = io.TextIOWrapper(file, "utf-8", newline="")
        with open_statements(
            config, backend.client, backend.tariffs, month,
            line=number, subscription=subscription, itemised=itemised, language=language,
        ) as statements:  # fmt: skip
            write(
                statements,
                form,
                text,
                itemised=itemised,
                issuer=config.statements.issuer,
                country=config.country,
            )
        size = text.detach().tell()
        on_failure.pop_all()
    return StreamingResponse(
        _blocks(file), media_type=_MEDIA_TYPES[form], headers={"Content-Length": str(size)}
    )


@router.post("/lines/{number}/payments", name="payment add", status_code=201)
def add_payment(backend: Using, now: Now, number: str, paid: Payment) -> dict[str, Any]:
    """Lift the spending limit by a payment. With no amount, it is this month's balance."""
    country = backend.config.country
    amount = None if paid.amount is None else parse("amount", str(paid.amount), partial(parse_money, country))
    payment, account = record_payment(backend.client, backend.config, number, amount, paid.reference, now)
    return payment._asdict() | {"balance": account.balance}


@router.post("/lines/{number}/fees", name="fee add", status_code=201)
def add_fee(backend: Using, now: Now, number: str, fee: Fee) -> dict[str, Any]:
    """Book a fee of the tariff. A reference is booked only once."""
    country = backend.config.country
    line, at = stored_line(backend.client, country, number).number, moment(country, fee.at) or now
    booked, is_new = charge_fee(backend.client, backend.tariffs, line, fee.name, at, fee.reference)
    return booked.as_record() | {"new": is_new}


@router.get("/fees")
def list_fees(
    backend: Using, now: Now, month: str | None = None, line: str | None = None
) -> Page[dict[str, Any]]:
    """The fees that are booked in a month, by default this one."""
    country = backend.config.country
    number = parse("line", line, country.numbering.parse) if line else None
    fees = fees_in(backend.client, parse("month", month, parse_month) if month else country.month_of(now))
    return Page([fee.as_record() for fee in fees if number in (None, fee.line)])


@router.get("/tariff")
def show_tariff(backend: Using, now: Now, plan: str | None = None, at: str | None = None) -> dict[str, Any]:
    """What is in force on a day, with each price's source."""
    country = backend.config.country
    tariffs, day = backend.tariffs, country.local(moment(country, at) or now).date()
    if day < (first := tariffs.editions[0].starts):
        raise OperatorError(f"nothing is in force on {day}; the first edition starts on {first}")
    try:
        tables = plan_listing(tariffs, plan.lower(), day) if plan else listing(tariffs, day)
    except NoPriceError as error:
        raise OperatorError(str(error)) from None
    return {"date": day, "edition": tariffs.in_force(day).starts, **tables}


def _blocks(file: IO[bytes]) -> Iterator[bytes]:
    with file:
        file.seek(0)
        while block := file.read(262144):
            yield block
