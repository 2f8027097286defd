"""`config check`: everything that `serve` would read, with every fault and doubt at once."""

import asyncio
import errno
import os
import socket
from collections.abc import Iterator
from contextlib import ExitStack, closing, suppress
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, NamedTuple

from redis.exceptions import RedisError

from countries.country import Country
from switch.carriers.targets import Located
from switch.config import model
from switch.config.addresses import DEFAULT_PORTS
from switch.config.model import Config
from switch.config.partial import country_in, read_partial_config
from switch.errors import NewerFormatError, OperatorError
from switch.faults import Kind
from switch.media.prompts import recording_faults
from switch.node import readiness
from switch.node.transport.guard import ExceptionGuard
from switch.node.transport.network import family_of
from switch.node.transport.resolver import DnsResolver
from switch.node.transport.tls import certificate_doubts, certificate_faults, load_contexts
from switch.office.status import country_checks, store_checks
from switch.office.status.remarks import Remark, remarks_of
from switch.sip.flow import is_ip
from switch.store import keys
from switch.store.connection import open_store
from switch.store.country_mark import Mark, MarkCopy, as_stored, other_country, stored_mark
from switch.store.reports import ask_local_node
from switch.store.stored_config import load_usable_config

_STORE_SECONDS = 4
_DNS_SECONDS = 8


class Checked(NamedTuple):
    country: Country | None  # the one that would be in force, if that can be told
    remarks: list[Remark]  # faults first


def check_config(path: Path, client: Any = None) -> Checked:
    """With no `client`, it opens the store itself."""
    try:
        config = load_usable_config(path)
    except (OperatorError, OSError) as error:
        remarks = [Remark("fault", Kind.CONFIG, line) for line in str(error).splitlines()]
        country = country_in(path)
        if readable := read_partial_config(path):
            if country:
                remarks += country_checks.check_tariffs(readable)
            remarks += _check_files(readable)
            if country and "carriers" in readable.model_fields_set:
                remarks += remarks_of("fault", readiness.unserved_emergency(readable))
    else:
        mark, of_the_store = _check_store(config, client)
        mismatch = remarks_of("fault", other_country(config, mark))
        config = as_stored(config, mark)
        country = config.country
        remarks = [
            *(mismatch or country_checks.check_country(config)),
            *country_checks.check_tariffs(config),
            *_check_files(config),
            *_check_carriers(config),
            *_check_addresses(config),
            *_check_data_dir(config.data_dir),
            *of_the_store,
        ]
    return Checked(country, sorted(remarks, key=lambda remark: remark.level != "fault"))


def _check_files(config: Config) -> Iterator[Remark]:
    media, tls = config.media, config.tls
    yield from (Remark("fault", Kind.RECORDINGS, cause) for cause in recording_faults(media.sounds_dir))
    if tls is None:
        return
    try:
        load_contexts(tls)
    except OperatorError as error:
        yield Remark("fault", Kind.CERTIFICATE, str(error))
    else:
        now = datetime.now(UTC)
        yield from (Remark("fault", Kind.CERTIFICATE, cause) for cause in certificate_faults(tls, now))
        yield from (Remark("doubt", Kind.CERTIFICATE, cause) for cause in certificate_doubts(tls, now))


def _check_carriers(config: Config) -> Iterator[Remark]:
    failed = asyncio.run(_unresolved(config))
    yield from remarks_of(
        "fault",
        readiness.unserved_emergency(config),
        readiness.unreachable_carriers(config, failed),
    )
    for network in config.calls.emergency_sources:
        if not network.prefixlen:
            cause = f"calls.emergency_sources has {network}, so anybody can make emergency calls as any line"
            yield Remark("doubt", Kind.CONFIG, cause, "Name only your own access networks")
    ours = {each[:3] for each in config.sip.listen}
    for carrier in config.carriers:
        transport, host, port = carrier.address
        if (transport, host, port or DEFAULT_PORTS[transport]) in ours:
            cause = f"carrier {carrier.name} is at {carrier.address}, which is this switch itself"
            yield Remark("fault", Kind.CARRIERS, cause, "Give it the carrier's address")
        if not carrier.health_seconds and readiness.emergency_numbers_of(config, carrier):
            cause = f"carrier {carrier.name} takes emergency calls, and is not checked for life"
            yield Remark(
                "doubt", Kind.CARRIERS, cause, "Set its health_seconds, or its failure raises no alarm"
            )


async def _unresolved(config: Config) -> dict[str, str]:
    named = [carrier for carrier in config.carriers if not is_ip(carrier.address.host)]
    listening = {(each.transport, family_of(each.host)) for each in config.sip.listen}

    async def resolves(carrier: model.Carrier) -> bool:
        answer: asyncio.Queue[list[Located]] = asyncio.Queue()
        resolver.locate(*carrier.address, answer.put_nowait)
        with suppress(TimeoutError):
            found = await asyncio.wait_for(answer.get(), _DNS_SECONDS)
            return any((carrier.address.transport, family_of(each.host)) in listening for each in found)
        return False

    with closing(DnsResolver(config.dns.servers, ExceptionGuard())) as resolver:
        results = await asyncio.gather(*map(resolves, named))
    return {each.name: readiness.no_address(each) for each, ok in zip(named, results, strict=True) if not ok}


def _check_addresses(config: Config) -> Iterator[Remark]:
    try:
        running = ask_local_node(config.data_dir)
    except OSError:
        return  # a switch is there, so its ports are in use
    ours = {*running.listen} if running else set()
    if running:
        yield from remarks_of("fault", *(each for each in running.faults if each.kind == Kind.HTTP))
        if new := [str(each) for each in config.sip.listen if str(each) not in ours]:
            remedy = "Restart it. Until then, SIGHUP refuses a carrier that needs one of those"
            yield Remark("doubt", Kind.CONFIG, f"the switch is not listening on {', '.join(new)}", remedy)
    elif cause := _why_not_bound("tcp", *config.http.listen):
        yield Remark("fault", Kind.HTTP, f"cannot listen for HTTP on {config.http.listen}: {cause}")
    for listener in config.sip.listen:
        cause = None if str(listener) in ours else _why_not_bound(*listener[:3])
        if cause and not (running and cause == os.strerror(errno.EADDRINUSE)):
            yield Remark("fault", Kind.CONFIG, f"cannot listen on {listener}: {cause}")


def _why_not_bound(transport: str, host: str, port: int) -> str | None:
    try:
        kind = socket.SOCK_DGRAM if transport == "udp" else socket.SOCK_STREAM
        with socket.socket(family_of(host), kind) as probe:
            probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, transport != "udp")
            probe.bind((host, port))
    except OSError as error:
        return error.strerror
    return None


def _check_data_dir(path: Path) -> Iterator[Remark]:
    nearest = next(each for each in (path.absolute(), *path.absolute().parents) if os.access(each, os.F_OK))
    if not (nearest.is_dir() and os.access(nearest, os.W_OK)):
        yield Remark("fault", Kind.DATA_DIR, f"data_dir: this user cannot write to the folder {nearest}")


def _check_store(config: Config, client: Any) -> tuple[Mark | None, list[Remark]]:
    if not (client or config.store or os.access(config.data_dir, os.F_OK)):
        return None, [_NO_LINES]  # and checking creates nothing
    try:
        with ExitStack() as stack:
            client = client or stack.enter_context(open_store(config, _STORE_SECONDS)).client
            strays = store_checks.lines_of_other_domains(config, client)
            return stored_mark(client), [
                *remarks_of("fault", store_checks.lost(config, client), readiness.other_domain(strays)),
                *remarks_of("doubt", *store_checks.setting_doubts(client.info(), client)),
                *([] if client.exists(keys.LINES) else [_NO_LINES]),
            ]
    except (OperatorError, RedisError, OSError) as error:
        is_fault = isinstance(error, NewerFormatError) or str(error).startswith("store.url")
        remark = Remark("fault" if is_fault else "doubt", Kind.STORE, f"the lines were not checked: {error}")
        return MarkCopy(config.data_dir).read(), [remark]


_NO_LINES = Remark("doubt", Kind.STORE, "the store has no lines", "Add them with `softswitch lines import`")
