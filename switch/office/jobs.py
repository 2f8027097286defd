"""What the back office does. A job is a function, in its own thread, that works until `stopping` is set."""

import logging
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import closing
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path

import redis

from switch.clock import to_datetime
from switch.config.model import Config
from switch.errors import OperatorError
from switch.office.api.backend import Backend
from switch.office.api.server import serve_api
from switch.office.archive import ownership
from switch.office.archive.archiver import BATCH, Archiver
from switch.office.archive.cross_checks import last_archived
from switch.office.archive.database import open_archive
from switch.office.backup.refill import AutoRefill
from switch.office.notices.notifier import Notifier
from switch.office.priority import lower_priority
from switch.store import keys
from switch.store.connection import connect, store_url
from switch.store.identity import is_foreign
from switch.store.retention_clock import RetentionClock

log = logging.getLogger(__name__)

# Waiting lets CDRs gather into a batch, which costs far less for each of them.
_IDLE_SECONDS = 1.0
_LONGEST_PAUSE_SECONDS = 5
_STORE_SECONDS = 5
_API_STORE_SECONDS = 30  # an import is one command
# So that a recipient who keeps one sender waiting does not hold up the rest.
_SENDERS_FOR_A_CHANNEL = 4


@dataclass(frozen=True, slots=True)
class Office:
    path: Path
    config: Config
    client: redis.Redis
    job: str = ""
    stopping: threading.Event = field(default_factory=threading.Event)
    failures: dict[str, str] = field(default_factory=dict)  # by job, for the switch to report

    def repeat(self, step: Callable[[], object]) -> None:
        """Until told to stop. `step` returns whether more work is waiting."""
        lower_priority()
        while not self.stopping.is_set():
            more = step()
            self.failures.pop(self.job, None)
            if not more:
                self.stopping.wait(_IDLE_SECONDS)

    def store_is_ours(self) -> bool:
        """Another installation's CDRs and notices are not ours to take."""
        found = self.client.get(keys.FORMAT)
        return found in (None, str(keys.FORMAT_VERSION)) and not is_foreign(self.client, self.config.data_dir)


Job = Callable[[Office], None]


def jobs(office: Office) -> Iterator[tuple[str, Job]]:
    yield "archiving", _archive
    yield "the API", _serve_api
    yield "refilling the store", _refill
    notifier = Notifier(office.config, office.client, lambda: time.time_ns() // 1_000_000)
    yield "collecting notices", partial(_with_our_store, notifier.collect)
    for channel in notifier.channels * _SENDERS_FOR_A_CHANNEL:
        yield f"sending by {channel.name}", partial(_with_our_store, partial(notifier.deliver, channel))


def open_office(path: Path, config: Config) -> Office:
    return Office(path, config, _connect(config, _STORE_SECONDS))


def keep_running(office: Office, name: str, job: Job) -> None:
    """A job that fails is started again, so it needs no retries of its own."""
    office, pause, reported = replace(office, job=name), _IDLE_SECONDS, ""
    while not office.stopping.is_set():
        started = time.monotonic()
        try:
            job(office)
        except Exception as error:
            if time.monotonic() - started > 10 * _LONGEST_PAUSE_SECONDS:
                pause, reported = _IDLE_SECONDS, ""
            is_outage = isinstance(error, OperatorError | redis.RedisError | OSError)
            if not isinstance(error, redis.RedisError):  # the switch knows of those itself
                office.failures[name] = f"{name} failed: {error if is_outage else 'an internal error'}"
            if str(error) != reported and not office.stopping.is_set():
                log.error("%s failed, and will be tried again: %s", name, error, exc_info=not is_outage)
            reported = str(error)
        office.stopping.wait(pause)
        pause = min(2 * pause, _LONGEST_PAUSE_SECONDS)


def _connect(config: Config, seconds: float) -> redis.Redis:
    """Not by open_store: as one of the embedded store's users, we would start it and keep it running."""
    # One entry that is not UTF-8 must not block a stream.
    return connect(store_url(config), encoding_errors="backslashreplace", socket_timeout=seconds)


def _with_our_store(step: Callable[[], object], office: Office) -> None:
    office.repeat(lambda: office.store_is_ours() and step())


def _archive(office: Office) -> None:
    with open_archive(office.config) as archive:
        while not office.store_is_ours():
            if office.stopping.wait(_IDLE_SECONDS):
                return
        archiver = Archiver(office.config, office.client, archive)
        clock = RetentionClock(office.client, partial(last_archived, archive))
        log.info("archiving CDRs to %s", archive.place)

        def step() -> bool:
            if not ownership.claim(office.config, office.client, archive):
                return False
            # First, as the records that a wrong clock has stamped are no evidence against it.
            this_month = archive.country.month_of(to_datetime(clock.surely_past()))
            return BATCH in (archiver.move(), archiver.expire(this_month))

        _with_our_store(step, office)


def _serve_api(office: Office) -> None:
    with (
        _connect(office.config, _API_STORE_SECONDS) as client,
        closing(Backend(office.path, office.config, client, office.stopping)) as backend,
    ):
        serve_api(backend, partial(office.failures.pop, office.job, None), lower_priority)


def _refill(office: Office) -> None:
    with _connect(office.config, _API_STORE_SECONDS) as client:
        office.repeat(AutoRefill(office.config, client).look)
