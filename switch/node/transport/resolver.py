"""Finding a carrier by name: SRV, then A and AAAA (RFC 3263 §4.2)."""

import asyncio
import logging
import socket
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import Future

import dns.asyncresolver
import dns.exception
import dns.name
import dns.nameserver
import dns.resolver

from switch.carriers.targets import Located
from switch.config.addresses import DEFAULT_PORTS, HostPort
from switch.node.transport.guard import ExceptionGuard

log = logging.getLogger(__name__)

_SERVICES = {"udp": "_sip._udp", "tcp": "_sip._tcp", "tls": "_sips._tcp"}
_NO_SUCH_RECORD = (dns.resolver.NXDOMAIN, dns.resolver.NoAnswer)
_EITHER = "A or AAAA"  # the system's resolver asks for both at once
_SYSTEM_SECONDS = 10  # its first server has 5 s by default, and the second should get its turn


class DnsResolver:
    def __init__(self, servers: Sequence[HostPort], guard: ExceptionGuard) -> None:
        """With no `servers`, the system's are used, and its hosts file too."""
        self._servers = servers
        self._guard = guard
        self._lookups: set[asyncio.Task[None]] = set()
        self._answers: dict[tuple[str, str], list[str]] = {}
        self._asked: dict[str, Future[list[str]]] = {}

    def locate(
        self, transport: str, name: str, port: int | None, done: Callable[[list[Located]], None]
    ) -> None:
        async def look_up() -> None:
            try:
                found = await self._find(transport, name, port)
            except (dns.exception.DNSException, OSError) as error:
                log.warning("cannot look up %s: %s", name, error)
                found = []
            self._guard(done, found)

        task = asyncio.create_task(look_up())
        self._lookups.add(task)
        task.add_done_callback(self._lookups.discard)

    def close(self) -> None:
        for task in self._lookups:
            task.cancel()

    async def _find(self, transport: str, name: str, port: int | None) -> list[Located]:
        if port is None:
            try:
                records = await self._resolver().resolve(f"{_SERVICES[transport]}.{name}", "SRV")
            except _NO_SUCH_RECORD:
                port = DEFAULT_PORTS[transport]
            else:
                # A target of "." says that the service is not offered (RFC 2782).
                servers = [each for each in records if each.port and each.target != dns.name.root]
                names = (each.target.to_text(omit_final_dot=True) for each in servers)
                addresses = await asyncio.gather(*map(self._addresses, names))
                return [
                    Located(host, server.port, server.priority, server.weight)
                    for server, hosts in zip(servers, addresses, strict=True)
                    for host in hosts
                ]
        return [Located(host, port) for host in await self._addresses(name)]

    async def _addresses(self, name: str) -> list[str]:
        kinds = ("A", "AAAA") if self._servers else (_EITHER,)
        found = await asyncio.gather(*(self._latest(name, kind) for kind in kinds))
        return [host for hosts in found for host in hosts]

    async def _latest(self, name: str, kind: str) -> list[str]:
        """A query that fails keeps its last answer, and so hides neither that nor any other query's."""
        try:
            self._answers[name, kind] = await self._ask(name, kind)
        except (dns.exception.DNSException, OSError) as error:
            log.warning("cannot look up %s: %s", name, error)
        return self._answers.get((name, kind), [])

    async def _ask(self, name: str, kind: str) -> list[str]:
        """Empty for a name that does not exist."""
        try:
            if kind != _EITHER:
                return [record.address for record in await self._resolver().resolve(name, kind)]
            return await self._ask_system(name)
        except _NO_SUCH_RECORD:
            return []
        except socket.gaierror as error:
            if error.errno == socket.EAI_AGAIN:
                raise
            return []

    async def _ask_system(self, name: str) -> list[str]:
        """It cannot be interrupted, so it gets a thread that no exit waits for, and only one for a name."""
        if (asked := self._asked.get(name)) is None:
            asked = self._asked[name] = Future()
            asked.set_running_or_notify_cancel()
            threading.Thread(target=_get_addresses, args=(name, asked), daemon=True).start()
        try:
            return await asyncio.wait_for(asyncio.wrap_future(asked), _SYSTEM_SECONDS)
        except TimeoutError:
            raise TimeoutError(f"no answer in {_SYSTEM_SECONDS} s") from None
        finally:
            if asked.done():  # else the next lookup takes its answer
                self._asked.pop(name, None)

    def _resolver(self) -> dns.asyncresolver.Resolver:
        resolver = dns.asyncresolver.Resolver(configure=not self._servers)
        if self._servers:
            resolver.nameservers = [dns.nameserver.Do53Nameserver(*server) for server in self._servers]
        return resolver


def _get_addresses(name: str, result: Future[list[str]]) -> None:
    try:
        found = socket.getaddrinfo(name, None, type=socket.SOCK_DGRAM)
    except OSError as error:
        result.set_exception(error)
    else:
        result.set_result(list(dict.fromkeys(str(each[4][0]) for each in found)))
