"""A running switch: the switchboard joined to real sockets, the real clock and the store."""

import asyncio
import hashlib
import logging
import os
import secrets
import signal
import socket
import time
from collections.abc import AsyncIterator, Awaitable, Callable, Coroutine
from contextlib import AsyncExitStack, asynccontextmanager, closing
from functools import partial
from pathlib import Path

from switch.clock import SECOND
from switch.config.addresses import HostPort
from switch.config.model import Config
from switch.errors import OperatorError
from switch.media.prompts import Prompts
from switch.monitoring.http import Check, serve_http
from switch.monitoring.metrics import open_metrics
from switch.monitoring.process_metrics import ProcessMetrics
from switch.store.connection import Store
from switch.store.embedded import EmbeddedStore, try_lock
from switch.store.journal import Journal
from switch.store.ledger import Ledger
from switch.store.link import PipelinedLink
from switch.store.mirror import Mirror
from switch.store.replica import Replica
from switch.store.spare import SpareLines, rejoin
from switch.switchboard import Switchboard
from switch.transport.entropy import Entropy
from switch.transport.garbage import collect_when_quiet
from switch.transport.guard import Guard
from switch.transport.loop_clock import LoopClock
from switch.transport.network import SocketNetwork
from switch.transport.peer_socket import PeerSocket
from switch.transport.resolver import DnsResolver
from switch.transport.rtp import UdpRtpPorts
from switch.transport.tls import load_contexts
from switch.watcher import TariffWatcher, reload

log = logging.getLogger(__name__)

_STOP_SECONDS = 5
_QUIET_CALLS = 1000
_STALLED = 5 * SECOND


@asynccontextmanager
async def running(
    config: Config, store: Store, reload_from: Path | None = None
) -> AsyncIterator[Switchboard]:
    """Leaving the block ends or hands over every call, and sees its CDR safe. SIGHUP reads `reload_from`."""
    tariffs = TariffWatcher(config.rating.tariffs_dir)
    async with AsyncExitStack() as stack:

        def background(work: Coroutine[None, None, None]) -> None:
            task = asyncio.create_task(work)
            task.add_done_callback(_report)
            stack.push_async_callback(_cancel, task)

        def peer(address: HostPort | None) -> PeerSocket | None:
            return stack.enter_context(closing(PeerSocket(address, guard))) if address else None

        config.data_dir.mkdir(parents=True, exist_ok=True)
        if not try_lock(stack.enter_context((config.data_dir / "switch.lock").open("ab"))):
            raise OperatorError(f"another switch is already running with the data in {config.data_dir}")
        guard, replica, node = Guard(), Replica(), f"{_installation(config)}:{secrets.token_hex(4)}"
        clock = LoopClock(guard)
        stack.callback(clock.stop)
        client = await stack.enter_async_context(store.async_client())
        # What the journal holds goes before the lease, which would take those calls for a dead process's.
        link = PipelinedLink(
            client, guard, Journal(config.data_dir / "unsettled.jsonl"), None if store.embedded else node
        )
        stack.callback(link.close)
        mirror = Mirror(client, replica, node)
        spare, link.held_back = SpareLines(config.data_dir), store.away
        if store.away:
            spare.load(replica)
        else:
            await mirror.load()

        async def follow_store() -> None:
            await rejoin(store.url, mirror, link)
            await mirror.follow()

        if stale := replica.lines_outside(config.sip.domain):
            log.error("%d lines cannot log in: their passwords were imported under another sip.domain", stale)

        network = SocketNetwork(
            config.sip.listen, guard, load_contexts(config.tls) if config.tls else None, config.limits
        )
        collector = peer(config.trace.hep)
        board = Switchboard(
            config,
            replica,
            tariffs.first,
            Prompts(config.media.sounds_dir),
            clock=clock,
            network=network,
            rtp=UdpRtpPorts(network, *config.media.rtp_ports),
            relay=peer(config.media.rtpengine),
            resolver=stack.enter_context(closing(DnsResolver(config.dns.servers, guard))),
            hep=collector.send if collector else None,
            ledger=Ledger(link, clock, node),
            rng=Entropy(),
        )
        checks = _checks(board)
        process = ProcessMetrics(
            guard,
            link,
            network.doorkeeper,
            ready=lambda: not checks["/readyz"](),
            tariffs_stale=lambda: tariffs.stale,
        )
        metrics = stack.enter_context(open_metrics(board, process, store.url))
        stack.callback(network.close)
        await network.start(board.endpoint)
        for work in (link.run(), follow_store(), tariffs.run(board.context), process.time_loop()):
            background(work)
        background(collect_when_quiet(lambda: len(board.context.live) < _QUIET_CALLS))
        background(spare.keep(replica, lambda: board.lease.store_up))
        if store.embedded:
            background(_supervise(store.embedded))
        if reload_from:
            background(_reload_on_signal(partial(reload, reload_from, board, network, tariffs), board))
        try:
            stack.enter_context(serve_http(config.http.listen, metrics, checks, config.data_dir))
            await _until(lambda: board.lease.caught_up)
            log.info("taking calls on %s; HTTP on %s", ", ".join(network.addresses), config.http.listen)
            yield board
        finally:
            board.shut_down()
            await _until(lambda: not board.awaits_replies, 1)
            await _until(lambda: not link.backlog)


async def drain(board: Switchboard, hurry: asyncio.Event) -> None:
    """Gives the calls that cannot be handed over some time to end by themselves."""
    board.drain()
    if not board.is_drained:
        seconds = board.context.config.calls.drain_seconds
        log.info("waiting up to %d s for calls to end; a second signal stops at once", seconds)
        await _until(lambda: board.is_drained or hurry.is_set(), seconds)


def stop_signal() -> asyncio.Event:
    """Set by SIGTERM or Ctrl-C."""
    stop = asyncio.Event()
    for number in (signal.SIGTERM, signal.SIGINT):
        asyncio.get_running_loop().add_signal_handler(number, stop.set)
    return stop


def _installation(config: Config) -> str:
    place = socket.gethostname().encode() + b":" + os.fsencode(config.data_dir.resolve())
    return hashlib.blake2s(place, digest_size=6).hexdigest()


def _checks(board: Switchboard) -> dict[str, Check]:
    clock = board.context.clock
    last_turn = clock.now()

    def turn() -> None:
        nonlocal last_turn
        last_turn = clock.now()

    def health() -> str | None:
        return "the signalling loop has stalled" if clock.now() - last_turn > _STALLED else None

    def readiness() -> str | None:
        if not board.accepting:
            return "shutting down"
        if not all(carrier.located for carrier in board.context.carriers.carriers):
            return "looking up the carriers"
        if not board.lease.store_up:
            return "the store is not ready"
        return health() if board.lease.caught_up else "taking over calls"

    clock.every(SECOND, turn)
    return {"/healthz": health, "/readyz": readiness}


async def _reload_on_signal(work: Callable[[], Awaitable[bool]], board: Switchboard) -> None:
    asked = asyncio.Event()
    asyncio.get_running_loop().add_signal_handler(signal.SIGHUP, asked.set)
    while await asked.wait():
        asked.clear()
        board.context.counts["reloads:ok" if await work() else "reloads:failed"] += 1


async def _supervise(store: EmbeddedStore) -> None:
    while True:
        await asyncio.sleep(0.5)
        try:
            if store.start_if_stopped():
                log.error("the embedded store had stopped, and was started again")
        except OSError as error:
            log.error("cannot start the embedded store: %s", error)


async def _until(condition: Callable[[], bool], seconds: float = _STOP_SECONDS) -> None:
    deadline = time.monotonic() + seconds
    while not condition() and time.monotonic() < deadline:
        await asyncio.sleep(0.01)


def _report(task: asyncio.Task[None]) -> None:
    if not task.cancelled():
        log.critical("a background task has stopped", exc_info=task.exception())


async def _cancel(task: asyncio.Task[None]) -> None:
    task.cancel()
    await asyncio.wait([task])
