"""A row of the matrix. To add one, write a generator that breaks the site, yields, and mends it:

@fault(RUNNING, COLD, store="redis", named=Kind("store"))
def redis_stopped(site):
    site.stop_redis()
    yield
    site.start_redis()
"""

import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass

from tests.system.live.waiting import until

# The fault comes under a running switch, or between a power cut and the next start.
RUNNING, COLD = "running", "cold"
ROWS = {}


@dataclass(frozen=True)
class Fault:
    name: str
    when: str
    steps: Callable
    named: Callable | None  # raises unless the switch names it. None where nothing is wrong with the switch
    store: str = "embedded"  # or "redis", or "sentinel"
    settings: str = ""  # dotted keys for softswitch.toml
    prepare: Callable | None = None  # before the first start
    dialled: str = "112"
    destroys_data: bool = False  # so that the audit may have findings


def fault(*whens, **fields):
    def add(steps):
        for when in whens:
            name = f"{steps.__name__}-{when}"
            assert name not in ROWS, name
            ROWS[name] = Fault(name, when, steps, **fields)
        return steps

    return add


class Kind:
    """A fault that lasts: the gauge, /readyz and `status` all show one of these kinds."""

    def __init__(self, *kinds, stops_112=False, has_http=True):
        self._kinds, self._stops_112, self._has_http = set(kinds), stops_112, has_http

    def __call__(self, site, patience):
        if self._has_http:
            until(lambda: self._is_on_gauge(site), f"softswitch_fault of {sorted(self._kinds)}", patience)
            assert site.get("/readyz")[1] != "ok\n", "/readyz says ok"
            assert site.metric("softswitch_emergency_ready") != self._stops_112, "the wrong emergency_ready"

        def status_with_fault():
            status = site.status()
            return any(each["kind"] in self._kinds for each in status["faults"]) and status

        status = until(status_with_fault, f"`status` to name {sorted(self._kinds)}", patience)
        assert all(each["cause"] and each["remedy"] for each in status["faults"]), status["faults"]
        assert status["exit_status"] == any(each["critical"] for each in status["faults"]), status
        assert not (self._stops_112 and status["emergency_ready"]), "`status` says emergency_ready"

    def _is_on_gauge(self, site):
        with suppress(ConnectionError):
            return site.faults() & self._kinds
        return False


class Logged:
    """A fault that the switch mends by itself, perhaps before anybody has looked."""

    def __init__(self, pattern):
        self._pattern = pattern

    def __call__(self, site, patience):
        def is_logged():
            return re.search(self._pattern, site.log.replace(str(site.folder), ""))

        until(is_logged, f"the log to say /{self._pattern}/", patience)
