"""Lines and trunks, their services and their registrations."""

from typing import Annotated, Any

from fastapi import Body as BodyField
from fastapi import HTTPException, Query, Request, Response
from pydantic import StrictBool, StrictInt, StrictStr

from rating.tariffs import Tariffs
from switch.lines.line import Kind
from switch.office.api import schemas
from switch.office.api.access import guarded_router
from switch.office.api.backend import Backend, UnavailableError
from switch.office.api.results import changed_line, imported_lines
from switch.office.api.routes.inputs import FILE_BODY, Body, Cursor, Limit, Now, Upload, Using
from switch.office.pages import page_by
from switch.office.porting.number_change import change_number
from switch.office.provisioning import line_lists
from switch.office.provisioning.line_settings import FORWARDS
from switch.office.provisioning.line_view import describe_line
from switch.office.provisioning.lines import import_lines, set_line

router = guarded_router("Lines")

_Value = StrictStr | StrictBool | StrictInt | list[StrictStr] | None
# So that null means what it does in an answer. For the other columns, it is the default.
_NULLS = {"spending_limit": "none", "withhold": "no", **dict.fromkeys(FORWARDS, "off")}


class NumberChange(Body):
    new: str
    password: str | None = None
    announce: bool | None = None
    free: bool = False


@router.get("/lines", response_model=schemas.Page[schemas.Line])
def list_lines(
    backend: Using,
    now: Now,
    search: Annotated[str, Query(description="A part of a number or of a name.")] = "",
    kind: Kind | None = None,
    limit: Limit = 100,
    cursor: Cursor = None,
) -> Any:
    country, tariffs = backend.config.country, _readable_tariffs(backend)
    found = line_lists.find_lines(backend.client, country, tariffs, now, search, kind, cursor)
    return page_by("number", found, limit)


@router.post("/lines/import", name="lines import", response_model=schemas.Imported, openapi_extra=FILE_BODY)
def import_(request: Request, backend: Using, file: Upload, dry_run: bool = False) -> Any:
    """Add or update lines from a file, all or nothing."""
    request.state.dry_run = dry_run  # for the audit log
    try:
        plans = backend.tariffs.plans
    except UnavailableError as error:  # `Upload` would take it for a fault of the file
        raise HTTPException(503, str(error)) from None
    outcome = import_lines(backend.client, backend.config, plans, file, dry_run=dry_run)
    return imported_lines(outcome, dry_run)


@router.get("/lines/{number}", response_model=schemas.LineState)
def show_line(backend: Using, now: Now, number: str) -> Any:
    """A line with its services, its registration and this month's balance."""
    return describe_line(backend.client, backend.config, _readable_tariffs(backend), number, now)


@router.patch("/lines/{number}", name="lines set", response_model=schemas.LineState)
def set_(
    backend: Using,
    now: Now,
    response: Response,
    number: str,
    columns: Annotated[
        dict[str, _Value], BodyField(examples=[{"status": "restricted", "forward_busy": None}])
    ],
) -> Any:
    """Add a line (201) or change one. The keys are lines.csv's columns. A weak password adds `warnings`."""
    cells = {column: _cell(column, value) for column, value in columns.items()}
    tariffs = backend.tariffs
    outcome = set_line(backend.client, backend.config, tariffs.plans, number, cells)
    if outcome.added:
        response.status_code = 201
    return changed_line(backend.client, backend.config, tariffs, number, outcome, now)


@router.post("/lines/{number}/number-change", name="number change")
def change(backend: Using, now: Now, number: str, wanted: NumberChange) -> dict[str, Any]:
    """Move a line or a trunk to a new number. Without a password, one is made and returned once."""
    options = wanted.model_dump(exclude={"new"})
    done = change_number(backend.client, backend.config, backend.tariffs, number, wanted.new, now, **options)
    return done.as_record()


@router.get("/registrations", response_model=schemas.Page[schemas.Registration])
def list_registrations(backend: Using, now: Now, limit: Limit = 100, cursor: Cursor = None) -> Any:
    return page_by("line", line_lists.registrations(backend.client, now, cursor), limit)


def _readable_tariffs(backend: Backend) -> Tariffs | None:
    try:
        return backend.tariffs
    except UnavailableError:
        return None


def _cell(column: str, value: _Value) -> str:
    if value is None:
        return _NULLS.get(column, "")
    if isinstance(value, bool):
        return "yes" if value else "no"
    return " ".join(value) if isinstance(value, list) else str(value)
