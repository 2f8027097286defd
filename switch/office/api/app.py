"""The routes and the console's files as one application."""

import re
from collections.abc import Mapping
from importlib.metadata import version
from pathlib import Path

import redis
from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.responses import FileResponse, JSONResponse
from fastapi.staticfiles import StaticFiles
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect

from switch.errors import OperatorError
from switch.office.api.backend import Backend, UnavailableError
from switch.office.api.live_calls import NoSuchCallError
from switch.office.api.routes import audit, billing, calls, lines, numbers, status, traces
from switch.office.api.schemas import Problem
from switch.office.provisioning.lookup import NoSuchLineError
from switch.store.country_mark import OtherCountryError

_CONSOLE = Path(__file__).with_name("console")
# With Trusted Types required and no policy allowed, the browser refuses to turn any string into markup.
_POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; "
    "base-uri 'none'; form-action 'none'; frame-ancestors 'none'; "
    "require-trusted-types-for 'script'; trusted-types 'none'"
)
# For every response.
HEADERS = [
    ("Content-Security-Policy", _POLICY),
    ("X-Content-Type-Options", "nosniff"),
    ("Referrer-Policy", "no-referrer"),
    ("Cache-Control", "no-store"),
]
_STATUSES: dict[type[Exception], int] = {
    NoSuchLineError: 404,
    NoSuchCallError: 404,
    OtherCountryError: 409,
    UnavailableError: 503,
    redis.RedisError: 503,
    OSError: 503,
    OperatorError: 400,
    UnicodeError: 400,  # JSON can spell half of a surrogate pair
    ClientDisconnect: 400,
    Exception: 500,
}


def build_app(backend: Backend) -> FastAPI:
    # FastAPI's documentation pages load their scripts from a CDN.
    app = FastAPI(
        title="softswitch",
        version=version("softswitch"),
        openapi_url="/api/v1/openapi.json",
        docs_url=None,
        redoc_url=None,
        redirect_slashes=False,
        responses={"4XX": {"model": Problem}, "5XX": {"model": Problem}},
        generate_unique_id_function=lambda route: re.sub(r"\W", "_", route.name),
    )
    app.state.backend = backend
    for module in (lines, calls, traces, billing, numbers, status, audit):
        app.include_router(module.router)
    app.add_api_route("/", lambda: FileResponse(_CONSOLE / "index.html"), include_in_schema=False)
    app.mount("/console", StaticFiles(directory=_CONSOLE))
    for kind in (*_STATUSES, HTTPException, RequestValidationError):
        app.add_exception_handler(kind, _refuse)
    return app


async def _refuse(_: Request, error: Exception) -> Response:
    if isinstance(error, HTTPException):
        return _problem(error.status_code, error.detail, error.headers)
    if isinstance(error, RequestValidationError):
        # Not FastAPI's own answer, which repeats the input: that may be a password.
        first = error.errors()[0]
        if len(first["loc"]) > 1 and isinstance(name := first["loc"][1], str):
            return _problem(400, f"{name}: {first['msg']}")
        return _problem(400, "the body must be a JSON object, with Content-Type: application/json")
    status = next(status for kind, status in _STATUSES.items() if isinstance(error, kind))
    if status == 500:
        return _problem(status, "an internal error; see the switch's log")
    cause = f"the store failed: {error}" if isinstance(error, redis.RedisError) else str(error)
    return _problem(status, cause)


def _problem(status: int, cause: str, headers: Mapping[str, str] | None = None) -> Response:
    return JSONResponse({"error": cause.encode(errors="replace").decode()}, status, headers)
