"""Who is asking, and who has changed what."""

from typing import Any

from fastapi import Request

from switch.office.api import schemas
from switch.office.api.access import guarded_router
from switch.office.api.routes.inputs import Cursor, Limit, Using
from switch.office.change_log import read_changes

router = guarded_router("Access")


@router.get("/token", response_model=schemas.Token)
def show_token(request: Request) -> Any:
    """The name and role of the token that made this request."""
    return request.state.token._asdict()


@router.get("/changes", response_model=schemas.Page[schemas.Change])
def list_changes(backend: Using, limit: Limit = 100, cursor: Cursor = None) -> Any:
    """The audit log of changes by commands and through the API, newest first."""
    return read_changes(backend.client, limit, cursor)
