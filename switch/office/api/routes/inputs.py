"""What several routes take from a request."""

import tempfile
from collections.abc import AsyncIterator, Callable
from datetime import UTC, datetime
from functools import partial
from pathlib import Path
from typing import Annotated, Any, TypeVar

from fastapi import Depends, Query, Request
from pydantic import BaseModel, ConfigDict, Field, StrictInt, StrictStr, model_validator

from countries.country import Country
from switch.config.excess import brief, too_long
from switch.errors import OperatorError
from switch.files.cells import parse_time
from switch.office.api import limits
from switch.office.api.backend import Backend

_Value = TypeVar("_Value")

# For `openapi_extra`: the body is the file itself.
FILE_BODY: dict[str, Any] = {
    "requestBody": {
        "required": True,
        "description": "A CSV or xlsx file.",
        "content": {"application/octet-stream": {"schema": {"type": "string", "format": "binary"}}},
    }
}


class Body(BaseModel):
    model_config = ConfigDict(extra="forbid")

    @model_validator(mode="before")
    @classmethod
    def _within_limits(cls, given: object) -> object:
        for name, value in given.items() if isinstance(given, dict) else ():
            if max(len(name), len(value) if isinstance(value, str) else 0) > limits.length_of(name):
                raise OperatorError(f"{brief(name)}: {too_long(limits.length_of(name))}")
        return given


async def _backend(request: Request) -> Backend:
    backend: Backend = request.app.state.backend
    return backend


async def _now() -> datetime:
    return datetime.now(UTC)


async def _upload(request: Request) -> AsyncIterator[Path]:
    # Not under /tmp, which may be memory.
    with tempfile.NamedTemporaryFile(dir=request.app.state.backend.config.data_dir / "api") as file:
        async for block in request.stream():
            file.write(block)
        file.flush()
        try:
            yield Path(file.name)
        except OperatorError as error:  # the temporary name would mean nothing to the client
            raise OperatorError(str(error).replace(file.name, "the file")) from None


Using = Annotated[Backend, Depends(_backend)]
Now = Annotated[datetime, Depends(_now)]
Upload = Annotated[Path, Depends(_upload)]
Limit = Annotated[int, Query(ge=1, le=limits.PAGE)]
Cursor = Annotated[str | None, Query(description="The `next` of the page before.")]
Amount = Annotated[StrictStr | StrictInt, Field(description='Such as "1250.50" or 1250.')]


def parse(name: str, text: str, parser: Callable[[str], _Value]) -> _Value:
    try:
        return parser(text)
    except ValueError as error:
        raise OperatorError(f"{name} {brief(text)!r}: {error}") from None


def moment(country: Country, text: str | None) -> datetime | None:
    return parse("at", text, partial(parse_time, country.zone)) if text else None
