"""The ports that a node answers on besides SIP's. One that cannot be opened is tried again."""

import asyncio
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from prometheus_client import CollectorRegistry

from switch.config.model import Config
from switch.errors import OperatorError
from switch.faults import Fault, Faults, Kind
from switch.node.data_folder import DataFolder
from switch.node.monitoring.http import Check, serve_http
from switch.store.disk.sockets import prepare_to_listen
from switch.store.reports import report_sockets

_RETRY_SECONDS = 1


async def keep_http(
    config: Config, metrics: CollectorRegistry, checks: dict[str, Check], faults: Faults
) -> None:
    while True:
        try:
            with serve_http(config.http.listen, metrics, checks, config.data_dir):
                faults.set("http", None)
                await asyncio.Future()
        except (OperatorError, OSError) as error:
            remedy = "Free that port, or change http.listen. Until then there are no metrics, API or console"
            faults.set("http", Fault(Kind.HTTP, str(error), remedy))
        await asyncio.sleep(_RETRY_SECONDS)


async def keep_reporting(folder: DataFolder, report: Callable[[], bytes]) -> None:
    """On the signalling loop, so that a node that has stalled does not answer."""

    def answer(_: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        writer.write(report())
        writer.close()

    async def listen(path: Path) -> None:
        prepare_to_listen(path)
        async with await asyncio.start_unix_server(answer, str(path)):
            while await asyncio.to_thread(path.exists):
                await asyncio.sleep(_RETRY_SECONDS)

    while True:
        for path in () if folder.is_busy else report_sockets(folder.path):
            with suppress(OSError):  # data_dir's own fault says why
                await listen(path)
                break
        await asyncio.sleep(_RETRY_SECONDS)
