"""Live calls, the event stream, and what a call would do."""

import asyncio
import json
import time
from collections.abc import AsyncIterator
from contextlib import suppress
from typing import Annotated, Any

import redis
from fastapi import Query, Request
from fastapi.concurrency import run_in_threadpool
from fastapi.responses import StreamingResponse

from switch.lines.line import Line
from switch.office.api import schemas
from switch.office.api.access import bearer_of, guarded_router
from switch.office.api.backend import Backend
from switch.office.api.events import POLL_SECONDS, Events
from switch.office.api.live_calls import LiveCalls, hang_up, live_call
from switch.office.api.routes.inputs import Now, Using, moment
from switch.office.explain import explain
from switch.office.pages import Page
from switch.office.provisioning.lookup import stored_line

router = guarded_router("Calls")

# Only a write shows that a client has gone.
_HEARTBEAT_SECONDS = 2
_OfLine = Annotated[str | None, Query(description="Only what this line takes part in.")]


class EventStream(StreamingResponse):
    media_type = "text/event-stream"


@router.get("/calls", response_model=schemas.Page[schemas.LiveCall])
def list_calls(backend: Using, line: _OfLine = None) -> Any:
    """The calls in progress on every node, oldest first."""
    return Page(list(LiveCalls(backend.client, _line(backend, line)).read().values()))


@router.get("/calls/{call}", response_model=schemas.LiveCall)
def show_call(backend: Using, call: str) -> Any:
    return live_call(backend.client, call)


@router.delete("/calls/{call}", name="calls hang-up", status_code=202, response_model=schemas.LiveCall)
def end_call(backend: Using, call: str) -> Any:
    """Ask the switch to end the call. Its CDR's `end_reason` is `operator`."""
    return hang_up(backend.client, call)


@router.get("/events", response_class=EventStream)
def follow_events(request: Request, backend: Using, line: _OfLine = None) -> EventStream:
    """Server-sent events: `call`, `call_ended`, `cdr` and `notice`. It starts with each live call."""
    events = Events(backend.client, _line(backend, line))

    def may_go_on() -> bool:
        return not backend.stopping.is_set() and bearer_of(request) is not None

    async def stream() -> AsyncIterator[str]:
        heartbeat = 0.0
        # With the store unavailable, the stream ends and the client connects again.
        with suppress(redis.RedisError):
            while await run_in_threadpool(may_go_on):
                found = await run_in_threadpool(events.poll)
                if found or time.monotonic() > heartbeat:
                    heartbeat = time.monotonic() + _HEARTBEAT_SECONDS
                    text = "".join(f"event: {name}\ndata: {json.dumps(data)}\n\n" for name, data in found)
                    yield text or ":\n\n"
                await asyncio.sleep(POLL_SECONDS)

    # The header keeps nginx from holding the events back.
    return EventStream(stream(), headers={"X-Accel-Buffering": "no"})


@router.get("/explain", response_model=schemas.Explanation)
def explain_call(
    backend: Using, now: Now, caller: Annotated[str, Query(alias="from")], dialled: str, at: str | None = None
) -> Any:
    """Each step that a call would take, and the rule behind it, without calling."""
    found = explain(
        backend.client,
        backend.config,
        backend.tariffs,
        caller,
        dialled,
        moment(backend.config.country, at) or now,
    )
    return {**found._asdict(), "steps": [step._asdict() for step in found.steps]}


def _line(backend: Backend, number: str | None) -> Line | None:
    return stored_line(backend.client, backend.config.country, number) if number else None
