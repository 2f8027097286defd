"""What a command can find wrong with the store, with no switch running."""

import time
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from redis.exceptions import ResponseError

from switch.clock import SECOND
from switch.config.model import Config
from switch.faults import Fault, Kind
from switch.office.pages import SCAN_STEP
from switch.store import codec, identity, keys
from switch.store.connection import place_of, store_url


def setting_doubts(info: dict[str, Any], client: Any) -> Iterator[Fault]:
    if info["role"] != "master":
        yield Fault(
            Kind.STORE, "the store is a replica, and takes no writes", "Point store.url at the primary"
        )
    if info["maxmemory"] and info["maxmemory_policy"] != "noeviction":
        cause = f"the store may drop lines and CDRs, as its maxmemory-policy is {info['maxmemory_policy']}"
        yield Fault(Kind.STORE, cause, "Set it to noeviction")
    synced = "always"
    with suppress(ResponseError):  # a hosted Redis may hide CONFIG
        synced = client.config_get("appendfsync").get("appendfsync", synced)
    if not info["aof_enabled"] or synced != "always":
        cause = "the store does not sync each write, so a crash of it can lose CDRs"
        yield Fault(Kind.STORE, cause, "Set appendonly yes and appendfsync always")


def lost(config: Config, client: Any) -> Fault | None:
    if not identity.is_foreign(client, config.data_dir):
        return None
    return identity.lost_store(place_of(store_url(config)), store_has_lines=bool(client.exists(keys.LINES)))


def lines_of_other_domains(config: Config, client: Any) -> int:
    """Those that need their password, and have not ended."""
    rows, wall = client.hscan_iter(keys.LINES, count=5 * SCAN_STEP), int(time.time() * SECOND)
    strays = (
        codec.load_line(text)
        for _, text in rows
        if not codec.fits_realm(text, config.sip.domain) and codec.is_readable(text)
    )
    return len({line.number for line in strays if not (line.source or line.has_ended(wall))})
