"""Access control for every route, and the audit log of what its callers have changed."""

import logging
from collections.abc import Callable, Coroutine
from typing import Any

import redis
from fastapi import APIRouter, HTTPException, Request, Response, Security
from fastapi.concurrency import run_in_threadpool
from fastapi.routing import APIRoute
from fastapi.security import HTTPBearer

from switch.config.excess import brief, too_long
from switch.office.api import limits
from switch.office.api.backend import Backend
from switch.office.api.tokens import Role, Token, token_of
from switch.office.change_log import record_change
from switch.store.country_mark import OF_NO_COUNTRY, claim

log = logging.getLogger(__name__)

_BEARER = HTTPBearer(auto_error=False, description="From `softswitch token add`.")


def guarded_router(tag: str) -> APIRouter:
    # The dependency only describes the scheme: FastAPI reads a whole body before it runs one.
    return APIRouter(
        prefix="/api/v1", tags=[tag], route_class=_GuardedRoute, dependencies=[Security(_BEARER)]
    )


def bearer_of(request: Request) -> Token | None:
    scheme, _, secret = request.headers.get("Authorization", "").partition(" ")
    backend: Backend = request.app.state.backend
    return token_of(backend.client, secret.strip()) if scheme.lower() == "bearer" else None


class _GuardedRoute(APIRoute):
    def get_route_handler(self) -> Callable[[Request], Coroutine[Any, Any, Response]]:
        handle = super().get_route_handler()

        async def guarded(request: Request) -> Response:
            token = request.state.token = await run_in_threadpool(bearer_of, request)
            if token is None:
                cause = "a valid token is needed; `softswitch token add` makes one"
                raise HTTPException(401, cause, {"WWW-Authenticate": "Bearer"})
            changes = request.method != "GET"
            if changes and token.role is not Role.ADMIN:
                raise HTTPException(403, f"the token {token.name} is read-only")
            self._check_request(request)
            if changes and self.name not in OF_NO_COUNTRY:
                backend: Backend = request.app.state.backend
                await run_in_threadpool(claim, backend.client, backend.config)
            response = await handle(request)
            if changes and not getattr(request.state, "dry_run", False):
                body = await request.json() if self.body_field and await request.body() else {}
                details = {**request.path_params, **request.query_params, **(body or {})}
                await run_in_threadpool(_record, request.app.state.backend, token, self.name, details)
            return response

        return guarded

    def _check_request(self, request: Request) -> None:
        largest = limits.JSON_BODY if self.body_field else limits.FILE_BODY
        if int(request.headers.get("Content-Length", 0)) > largest:
            raise HTTPException(413, f"the body may have at most {largest} bytes")
        # Ignored, a misspelt filter would give the wrong records, and a misspelt dry_run would store.
        known = sorted(each.alias for each in self.dependant.query_params)
        for name in request.query_params.keys() - set(known):
            raise HTTPException(
                400, f"there is no parameter {brief(name)!r}; this takes {', '.join(known) or 'none'}"
            )
        for name, text in (*request.path_params.items(), *request.query_params.multi_items()):
            if len(text) > limits.length_of(name):
                raise HTTPException(400, f"{name}: {too_long(limits.length_of(name))}")


def _record(backend: Backend, token: Token, action: str, details: dict[str, Any]) -> None:
    try:
        record_change(backend.client, "api", token.name, action, details)
    except redis.RedisError as error:
        # The change is made, and an error would invite the client to make it again.
        log.error("`%s` by the token %s is missing from the audit log: %s", action, token.name, error)
