"""The demo's switch, its data and the phones around it, all on 127.0.0.1."""

import asyncio
import secrets
import socket
from collections.abc import AsyncIterator, Callable
from contextlib import AsyncExitStack, asynccontextmanager, suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import partial
from pathlib import Path
from random import SystemRandom

from switch.calls.switchboard import Switchboard
from switch.cli.demo.cast import Cast
from switch.cli.demo.phone import Phone
from switch.config.addresses import Listener
from switch.config.loader import load_config
from switch.config.model import Config
from switch.errors import OperatorError
from switch.files.tariff_files import load_tariffs
from switch.node.reload import Settings
from switch.node.server import running
from switch.node.transport.guard import ExceptionGuard
from switch.node.transport.loop_clock import LoopClock
from switch.node.transport.network import SocketNetwork
from switch.office.porting.ported import import_ported
from switch.office.provisioning.lines import import_lines
from switch.sip.flow import Flow
from switch.store.connection import Store, open_store
from switch.store.country_mark import claim

HOST = "127.0.0.1"
_PATIENCE_SECONDS = 8

_CONFIG = """\
[sip]
listen = ["udp:{host}:{sip}", "tcp:{host}:{sip}"]
domain = "demo.example.net"

[http]
listen = "{host}:{http}"

[[carriers]]
name = "transit"
address = "udp:{host}:{carrier}"
"""


@dataclass(frozen=True, slots=True)
class Stage:
    cast: Cast
    config_path: Path
    config: Config
    store: Store
    password: str
    phones: dict[str, Phone]
    carrier: Phone
    board: Switchboard
    clock: LoopClock
    settings: Settings

    async def settled(self) -> None:
        context = self.board.context
        await until(lambda: not context.live and not context.ledger.link.backlog, "the last CDR")


async def until(condition: Callable[[], object], what: str) -> None:
    for _ in range(_PATIENCE_SECONDS * 100):
        if condition():
            return
        await asyncio.sleep(0.01)
    raise OperatorError(f"the demo waited in vain for {what}")


@asynccontextmanager
async def set_stage(folder: Path, cast: Cast, *, usual_ports: bool) -> AsyncIterator[Stage]:
    free_port = partial(_free_port, set())
    ports = {name: free_port(0) for name in ("carrier", "pbx")}
    ports |= {"sip": free_port(5060 * usual_ports), "http": free_port(8080 * usual_ports)}
    password = secrets.token_hex(4)
    for name, text in {"softswitch.toml": _CONFIG + cast.settings, **cast.files}.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text.format(host=HOST, password=password, **ports), encoding="utf-8")
    config = load_config(folder / "softswitch.toml")

    async with AsyncExitStack() as stack:
        store = stack.enter_context(open_store(config))
        claim(store.client, config)
        import_lines(
            store.client, config, load_tariffs(config.country, config.rating).plans, folder / "lines.csv"
        )
        import_ported(store.client, config.country, folder / "ported.csv", datetime.now(UTC))
        guard = ExceptionGuard()
        clock = LoopClock(guard)
        stack.callback(clock.stop)
        earpiece = stack.enter_context(socket.socket(type=socket.SOCK_DGRAM))
        earpiece.bind((HOST, 0))

        async def phone(user: str, secret: str | None, port: int) -> Phone:
            address = Listener("udp", HOST, port)
            network = SocketNetwork([address], guard)
            made = Phone(
                clock,
                network,
                SystemRandom(),
                switch=Flow("udp", str(address), HOST, ports["sip"]),
                domain=config.sip.domain,
                user=user,
                password=secret,
                rtp_port=earpiece.getsockname()[1],
            )
            stack.callback(network.close)
            await network.start(made.endpoint)
            return made

        carrier = await phone(cast.outsider, None, ports["carrier"])
        phones = {cast.trunk: await phone(cast.trunk, None, ports["pbx"])}
        node = await stack.enter_async_context(running(config))
        board = node.board
        await until(lambda: board.lease.caught_up, "the switch to start")
        for user in (users := [*cast.users, *filter(None, [cast.nomad])]):
            phones[user] = await phone(user, password, free_port(0))
            phones[user].register()
        await until(lambda: all(phones[user].registered for user in users), "the phones to register")
        yield Stage(
            cast,
            folder / "softswitch.toml",
            config,
            store,
            password,
            phones,
            carrier,
            board,
            clock,
            node.settings,
        )


def _free_port(given: set[int], preferred: int) -> int:
    """Free for both UDP and TCP. The kernel may offer again one that is given but not yet bound."""
    for port in (preferred, *[0] * 20):
        with suppress(OSError), socket.socket() as stream, socket.socket(type=socket.SOCK_DGRAM) as datagram:
            stream.bind((HOST, port))
            datagram.bind(stream.getsockname())
            if (found := int(stream.getsockname()[1])) not in given:
                given.add(found)
                return found
    raise OperatorError(f"no port is free on {HOST}")
