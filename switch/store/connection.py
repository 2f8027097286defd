"""Opening the configured store, embedded or not. Every connection has a deadline, and follows a failover."""

import ssl
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from typing import Any
from urllib.parse import parse_qsl, unquote

import redis
import redis.asyncio
import redis.asyncio.retry
from redis.backoff import NoBackoff
from redis.retry import Retry

from switch.config.model import Config
from switch.config.trust import VERIFY_FLAGS
from switch.errors import NewerFormatError, OperatorError
from switch.sip.grammar import parse_host_port
from switch.store import keys
from switch.store.embedded.program import OLDEST_VERSION
from switch.store.embedded.server import EmbeddedStore

_SENTINEL = "redis+sentinel://"
_OPTIONS: dict[str, Any] = {"decode_responses": True, "socket_connect_timeout": 2, "protocol": 2}
_TRUST = {"ssl_include_verify_flags": [VERIFY_FLAGS], "ssl_exclude_verify_flags": [ssl.VERIFY_X509_STRICT]}
_COMMAND_SECONDS = 60  # the largest import is one command
_RENEW_SECONDS = 3


@dataclass(frozen=True, slots=True)
class Store:
    url: str
    client: redis.Redis
    embedded: EmbeddedStore | None


class _RenewingPool(redis.ConnectionPool):
    """A primary that was demoted or cut off may keep its connections open, and go on answering reads.

    Only a new connection asks Sentinel, DNS or a proxy where the primary is, so none is reused for long.
    """

    _renew_at = 0.0

    def get_connection(self, *arguments: Any, **options: Any) -> Any:
        if (now := time.monotonic()) > self._renew_at:
            self._renew_at = now + _RENEW_SECONDS
            self.disconnect(inuse_connections=False)
        return super().get_connection(*arguments, **options)


class _RenewingSentinelPool(_RenewingPool, redis.SentinelConnectionPool):
    pass


def store_url(config: Config) -> str:
    return config.store.url if config.store else EmbeddedStore(config.data_dir).url


def place_of(url: str) -> str:
    """Never with a password."""
    place = url.partition("://")[2].partition("?")[0].rpartition("@")[2]
    return unquote(place) if url.startswith("unix:") else place.partition("/")[0]


def connect(url: str, **options: Any) -> redis.Redis:
    """Connects when it is first used."""
    options = {"retry": Retry(NoBackoff(), 0), "socket_timeout": _COMMAND_SECONDS, **options}
    client: redis.Redis = _connect(redis, _RenewingPool, _RenewingSentinelPool, url, options)
    return client


def connect_async(url: str, seconds: float | None, **options: Any) -> redis.asyncio.Redis:
    """With no retries: its user decides what may be repeated. None, if that keeps the deadline too."""
    library = redis.asyncio
    options |= {"retry": library.retry.Retry(NoBackoff(), 0), "socket_timeout": seconds}
    client: library.Redis = _connect(
        library, library.ConnectionPool, library.SentinelConnectionPool, url, options
    )
    return client


def _connect(library: Any, pool: Any, sentinel_pool: Any, url: str, options: dict[str, Any]) -> Any:
    """For Sentinel: redis+sentinel://[[USER]:PASSWORD@]HOST:PORT,HOST:PORT/NAME[/DB][?sentinel_password=…]"""
    try:
        if url.startswith("rediss://"):
            options |= _TRUST
        if not url.startswith(_SENTINEL):
            return library.Redis.from_pool(pool.from_url(url, **_OPTIONS, **options))
        location, _, query = url.removeprefix(_SENTINEL).partition("?")
        login, _, location = location.rpartition("@")
        hosts, name, database, *_ = *location.split("/"), "", ""
        if not name:
            raise ValueError(
                "name the primary, as in redis+sentinel://192.0.2.1:26379,192.0.2.2:26379/softswitch"
            )
        sentinels = [(host, port or 26379) for host, port in map(parse_host_port, hosts.split(","))]
        username, _, password = (unquote(each) or None for each in login.partition(":"))
        asking = {"socket_timeout": 0.5, "socket_connect_timeout": 0.5, "retry": options["retry"]}
        asking |= {"protocol": 2, "password": dict(parse_qsl(query)).get("sentinel_password")}
        options |= {"db": int(database or 0), "username": username, "password": password}
        return library.Sentinel(sentinels, sentinel_kwargs=asking).master_for(
            name, connection_pool_class=sentinel_pool, **_OPTIONS, **options
        )
    except ValueError as error:
        raise OperatorError(f"store.url: {error}") from None


@contextmanager
def open_store(config: Config, seconds: float | None = None) -> Iterator[Store]:
    """`seconds` is for a command that only looks: it writes nothing, and reports a slow store."""
    with ExitStack() as stack:
        url, embedded = store_url(config), None if config.store else EmbeddedStore(config.data_dir)
        if embedded:
            stack.callback(embedded.leave)
            embedded.start(*([seconds] if seconds else []))
        try:
            client = stack.enter_context(connect(url, socket_timeout=seconds or _COMMAND_SECONDS))
            found: Any = client.get(keys.FORMAT)
            server: Any = client.info("server")
            check_format(server, found)
            if found is None and not seconds:
                with suppress(redis.ResponseError):  # one that is full or read-only can still be read
                    client.set(keys.FORMAT, keys.FORMAT_VERSION, nx=True)
            yield Store(url, client, embedded)
        except redis.RedisError as error:
            raise OperatorError(f"the store at {place_of(url)} failed: {error}") from None


def check_format(server: dict[str, Any], found: str | None) -> None:
    """From INFO's `server` section, and the key FORMAT."""
    version = server["redis_version"]
    if int(str(version).partition(".")[0]) < OLDEST_VERSION:
        raise OperatorError(f"the store is Redis {version}; Redis 7 or Valkey is needed")
    if found not in (None, str(keys.FORMAT_VERSION)):
        raise NewerFormatError(
            f"the store's data is in format {found}, and this version reads format {keys.FORMAT_VERSION}: "
            "upgrade softswitch"
        )
