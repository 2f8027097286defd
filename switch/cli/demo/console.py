"""The web console of a demo that is kept."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from datetime import UTC, datetime

from switch.cli.demo.stage import GUEST, Stage
from switch.faults import Faults
from switch.office.api.tokens import Role, add_token
from switch.office.supervisor import supervise
from switch.tracing.traces import MOST_MINUTES, start_trace


@asynccontextmanager
async def open_console(stage: Stage) -> AsyncIterator[str]:
    """With every line traced. Yields an address that signs in; a browser sends its fragment to nobody."""
    client, now = stage.store.client, datetime.now(UTC)
    for user in (*stage.phones, GUEST):
        start_trace(client, f"+{user}", now, MOST_MINUTES)
    token = add_token(client, "demo", Role.ADMIN, now)
    office = asyncio.create_task(supervise(stage.config_path, Faults()))
    try:
        yield f"http://{stage.config.http.listen}/#token={token}"
    finally:
        office.cancel()
        await asyncio.wait([office])
