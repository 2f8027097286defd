"""A running switch: the switchboard joined to real sockets, the real clock and the store.

Only a SIP address that cannot be bound, or data of a newer format, keeps it from starting.
"""

import asyncio
import logging
import signal
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import AsyncExitStack, asynccontextmanager, closing
from functools import partial
from pathlib import Path
from typing import NamedTuple

from rating.tariffs import Tariffs
from switch.calls.switchboard import Switchboard
from switch.config.addresses import HostPort
from switch.config.model import Config
from switch.errors import NewerFormatError, OperatorError
from switch.faults import Fault, Faults, Kind
from switch.node.data_folder import DataFolder
from switch.node.health import Health
from switch.node.known_addresses import RememberingResolver
from switch.node.line_cache_sync import LineCacheSync
from switch.node.listeners import keep_http, keep_reporting
from switch.node.monitoring.metrics import open_metrics
from switch.node.monitoring.process_metrics import HealthMetrics, ProcessMetrics
from switch.node.operator_files import CertificateFiles, RecordingFiles, TariffFiles
from switch.node.reload import Settings
from switch.node.store_watch import StoreWatch
from switch.node.tasks import Tasks, Work, until
from switch.node.transport.buffered_random import BufferedRandom
from switch.node.transport.garbage import collect_when_quiet
from switch.node.transport.guard import ExceptionGuard
from switch.node.transport.loop_clock import LoopClock
from switch.node.transport.network import SocketNetwork
from switch.node.transport.peer_socket import PeerSocket
from switch.node.transport.resolver import DnsResolver
from switch.node.transport.rtp import UdpRtpPorts
from switch.store.connection import connect_async, store_url
from switch.store.country_mark import MarkCopy, as_stored
from switch.store.embedded.server import EmbeddedStore
from switch.store.ledger.calls import Ledger
from switch.store.link.pipeline import PipelinedLink
from switch.store.tables.replica import Replica

log = logging.getLogger(__name__)

_STOP_SECONDS = 5
_QUIET_CALLS = 1000
_READ_SECONDS = 3
# For the store, before SIP is opened without it: briefly, if there are lines to take emergency calls from.
_WITH_CACHE_SECONDS, _WITHOUT_CACHE_SECONDS = 1, 60


class Node(NamedTuple):
    board: Switchboard
    faults: Faults
    folder: DataFolder
    settings: Settings


@asynccontextmanager
async def running(written: Config, reload_from: Path | None = None) -> AsyncIterator[Node]:
    """Leaving the block ends or hands over every call, and sees its CDR safe. SIGHUP reads `reload_from`."""
    async with AsyncExitStack() as stack:
        faults, guard, hung_up = Faults(), ExceptionGuard(), asyncio.Event()
        tasks = Tasks(stack, faults)
        if reload_from:
            asyncio.get_running_loop().add_signal_handler(signal.SIGHUP, hung_up.set)
        folder = stack.enter_context(closing(DataFolder(written.data_dir, faults)))
        config = as_stored(written, mark := MarkCopy(written.data_dir).read())
        replica = Replica(config.sip.domain)
        cache = LineCacheSync(folder, replica, faults)
        cache.load()
        stack.push_async_callback(cache.save, with_bindings=False)
        link, store = await _open_store(stack, config, folder, replica, cache, guard, faults)
        tariffs = TariffFiles(config, folder, faults)
        certificates = CertificateFiles(config, folder, faults)
        recordings = RecordingFiles(config, folder, faults)

        clock = LoopClock(guard)
        stack.callback(clock.stop)
        network = SocketNetwork(config.sip.listen, guard, certificates.value, config.limits)
        dns = stack.enter_context(closing(DnsResolver(config.dns.servers, guard)))
        resolver = RememberingResolver(dns, folder, guard)
        collector = _peer(stack, "trace.hep", config.trace.hep, guard, faults)
        board = Switchboard(
            config,
            replica,
            tariffs.value,
            recordings.value,
            clock=clock,
            network=network,
            rtp=UdpRtpPorts(network, *config.media.rtp_ports),
            relay=_peer(stack, "media.rtpengine", config.media.rtpengine, guard, faults),
            resolver=resolver,
            hep=collector.send if collector else None,
            ledger=Ledger(link, clock, folder.run),
            rng=BufferedRandom(),
        )
        health = Health(board, faults, folder, replica, link, store, certificates)
        _follow_files(board, network, tariffs, certificates, recordings)
        settings = Settings(written, mark, board, network, tariffs, certificates, faults)
        lease, store.on_mark = board.lease, settings.follow
        lease.report, lease.on_duplicate_id = lambda: health.report().decode(), folder.take_new_id
        store.on_joined = lease.renew
        process = ProcessMetrics(
            guard,
            link,
            network.connection_limits,
            ready=lambda: not health.why_not_ready(),
            tariffs_stale=lambda: tariffs.is_stale,
        )
        own = HealthMetrics(faults, lambda: health.is_emergency_ready)
        metrics = stack.enter_context(open_metrics(board, [process, own], store_url(config)))

        tasks.start("following the store", store.run)
        await until(
            lambda: store.is_decided,
            _WITH_CACHE_SECONDS if replica.directory.lines else _WITHOUT_CACHE_SECONDS,
        )
        if isinstance(store.failure, NewerFormatError):
            raise store.failure
        stack.callback(network.close)
        await _listen(network, board, folder)
        chores: dict[str, Work] = {
            "writing to the store": link.run,
            "keeping data_dir": partial(folder.keep, link.resume),
            "keeping the line cache": cache.keep,
            "keeping the carriers' addresses": resolver.keep,
            **{f"watching the {each.name}": each.watch for each in (tariffs, certificates, recordings)},
            "checking health": health.watch,
            "checking the certificate's dates": health.watch_certificate,
            "timing the loop": process.time_loop,
            "collecting garbage": partial(collect_when_quiet, lambda: len(board.context.live) < _QUIET_CALLS),
            "answering `status`": partial(keep_reporting, folder, health.report),
            "serving HTTP": partial(keep_http, config, metrics, health.checks, faults),
        }
        for name, work in chores.items():
            tasks.start(name, work)
        if reload_from:
            again = partial(settings.reload, reload_from)
            tasks.start("reloading", partial(_reload_when, hung_up, again, board))
        try:
            await asyncio.sleep(0)  # each task's first step, which opens the HTTP port
            await until(lambda: lease.caught_up or store.failure or faults.present, _STOP_SECONDS)
            log.info("taking calls on %s; HTTP on %s", ", ".join(network.addresses), config.http.listen)
            yield Node(board, faults, folder, settings)
        finally:
            board.shut_down()
            await until(lambda: not board.awaits_replies, 1)
            await until(lambda: not link.backlog or link.is_held_back, _STOP_SECONDS)


async def drain(board: Switchboard, hurry: asyncio.Event) -> None:
    """Gives the calls that cannot be handed over some time to end by themselves."""
    board.drain()
    if not board.is_drained:
        seconds = board.context.config.calls.drain_seconds
        log.info("waiting up to %d s for calls to end; a second signal stops at once", seconds)
        await until(lambda: board.is_drained or hurry.is_set(), seconds)


def stop_signal() -> asyncio.Event:
    """Set by SIGTERM or Ctrl-C."""
    stop = asyncio.Event()
    for number in (signal.SIGTERM, signal.SIGINT):
        asyncio.get_running_loop().add_signal_handler(number, stop.set)
    return stop


async def _open_store(
    stack: AsyncExitStack,
    config: Config,
    folder: DataFolder,
    replica: Replica,
    cache: LineCacheSync,
    guard: ExceptionGuard,
    faults: Faults,
) -> tuple[PipelinedLink, StoreWatch]:
    """It connects to nothing yet."""
    url, embedded = store_url(config), None if config.store else EmbeddedStore(config.data_dir)
    if embedded:
        stack.callback(embedded.leave)
    writer = await stack.enter_async_context(connect_async(url, None))
    reader = await stack.enter_async_context(connect_async(url, _READ_SECONDS, encoding_errors="replace"))
    link = PipelinedLink(writer, guard, folder.journal, None if embedded else folder.run)
    folder.read_journal(link.resume)
    stack.callback(_close, link, folder)
    return link, StoreWatch(url, reader, embedded, folder, replica, cache, link, faults)


def _close(link: PipelinedLink, folder: DataFolder) -> None:
    if unsaved := link.close():
        path = folder.journal.path
        raise OperatorError(
            f"{unsaved} CDRs reached neither the store nor {path}. They are in the log, each after "
            f'"unsaved CDR: ". Add those to {path}, one a line, before the next start'
        )


async def _listen(network: SocketNetwork, board: Switchboard, folder: DataFolder) -> None:
    try:
        await network.start(board.endpoint)
    except OperatorError as error:
        if folder.is_busy:
            raise OperatorError(
                f"another switch is already running with the data in {folder.path}: {error}"
            ) from None
        raise


def _peer(
    stack: AsyncExitStack, key: str, address: HostPort | None, guard: ExceptionGuard, faults: Faults
) -> PeerSocket | None:
    try:
        return stack.enter_context(closing(PeerSocket(address, guard))) if address else None
    except OSError as error:  # an IPv6 address on a machine without IPv6
        cause = f"{key} is not used, as {address} cannot be sent to: {error.strerror}"
        faults.set(key, Fault(Kind.CONFIG, cause, "Change the address, and restart"))
        return None


def _follow_files(
    board: Switchboard,
    network: SocketNetwork,
    tariffs: TariffFiles,
    certificates: CertificateFiles,
    recordings: RecordingFiles,
) -> None:
    def use_tariffs(prices: Tariffs) -> None:
        board.context.router.tariffs, board.lease.can_rate = prices, not tariffs.is_missing

    use_tariffs(tariffs.value)
    tariffs.on_change = use_tariffs
    certificates.on_change = lambda contexts: network.renew_certificates(contexts) if contexts else None
    recordings.on_change = partial(setattr, board.context.players, "prompts")


async def _reload_when(asked: asyncio.Event, work: Callable[[], Awaitable[bool]], board: Switchboard) -> None:
    while await asked.wait():
        asked.clear()
        board.context.counts["reloads:ok" if await work() else "reloads:failed"] += 1
