"""A Redis of the operator's own, alone or with Sentinel."""

import json
import signal
import time

from tests.system.live.installation import HOST
from tests.system.live.ports import free_port
from tests.system.live.sentinel import ask
from tests.system.live.waiting import until
from tests.system.matrix.fault import COLD, RUNNING, Kind, Logged, fault
from tests.system.matrix.site import Site

AWAY, LOST = Kind("store"), Kind("store_lost")


def accept_the_loss(site):
    until(lambda: "data_lost" in site.faults(), "the store to be refilled")
    site.run("store", "accept")


@fault(RUNNING, COLD, store="redis", named=AWAY)
def redis_stopped(site):
    site.stop_redis()
    yield
    site.start_redis()


@fault(RUNNING, COLD, store="redis", named=AWAY)
def redis_frozen(site):
    site.redis.send_signal(signal.SIGSTOP)
    try:
        yield
    finally:
        site.redis.send_signal(signal.SIGCONT)


@fault(RUNNING, COLD, store="redis", named=AWAY)
def redis_full(site):
    site.client().config_set("maxmemory", 1)
    yield
    site.client().config_set("maxmemory", 0)


@fault(RUNNING, store="redis", named=AWAY, settings="archive.stream_entries = 10", prepare=Site.add_postgres)
def redis_full_of_unarchived_cdrs_at_a_restart(site):
    client = site.client()
    before = client.info("memory")["used_memory"]
    site.postgres.stop()
    for _ in range(80):
        site.callers.misdial(50)
    until(lambda: client.xlen("softswitch:cdr") >= len(site.callers.owed_a_cdr), "the CDRs")
    site.cut_power()
    client.config_set("maxmemory", before + client.memory_usage("softswitch:cdr", samples=0) * 3 // 4)
    site.serve()
    yield
    site.postgres.start()


@fault(RUNNING, COLD, store="redis", named=AWAY)
def redis_demoted(site):
    site.client().replicaof(HOST, free_port())
    yield
    site.client().replicaof("NO", "ONE")


@fault(RUNNING, COLD, store="redis", named=AWAY)
def redis_wants_another_password(site):
    client = site.client()
    client.config_set("requirepass", "another")
    client.client_kill_filter(_type="normal", skipme=True)
    yield
    client.config_set("requirepass", "")


@fault(
    RUNNING, COLD, store="redis", named=Kind("store_lost", "data_lost"),
    settings="recovery.refill_seconds = 4", destroys_data=True,
)  # fmt: skip
def redis_flushed(site):
    site.client().flushall()
    yield
    accept_the_loss(site)


@fault(RUNNING, store="redis", named=LOST, destroys_data=True)
def redis_flushed_and_the_lines_imported_again(site):
    site.client().flushall()
    yield
    site.run("lines", "import", "lines.csv")
    until(site.is_ready, "the switch to take the store")
    if "data_lost" in site.faults():
        site.run("store", "accept")


def _stand_in(site, folder):
    """Another Redis has the port for a while, and must be left as it was."""

    def written():
        return sum(file.stat().st_size for file in (site.folder / folder).glob("appendonlydir/*.incr.aof"))

    before = written()
    site.stop_redis()
    site.start_redis(folder)
    yield
    site.stop_redis()
    site.start_redis()
    assert written() == before, "the switch wrote to a store that is not its own"


@fault(RUNNING, COLD, store="redis", named=LOST)
def redis_restarted_empty(site):
    yield from _stand_in(site, "empty")


def _make_another_installation(site):
    with Site(site.folder / "other", "redis") as other:
        other.write("lines.csv", "number,password,plan\n+3619990001,not-one-of-ours,digitel-1500\n")
        other.open()
        other.stop()


@fault(RUNNING, COLD, store="redis", named=LOST, prepare=_make_another_installation)
def redis_of_another_installation(site):
    yield from _stand_in(site, "other/redis")


def _ask_for_pidf_lo(site):
    site.edit_config('name = "transit"', 'name = "transit"\npidf_lo = true')


@fault(COLD, store="redis", named=None, prepare=_ask_for_pidf_lo)
def addresses_of_100_kb_in_the_store(site):
    client, address = site.client(), "1134 Budapest, " + "Hosszú utca " * 8500
    for number, row in client.hgetall("softswitch:lines").items():
        as_stored = json.dumps(json.loads(row) | {"address": address}, separators=(",", ":"))
        client.hset("softswitch:lines", number, as_stored)
    yield


@fault(RUNNING, store="sentinel", named=Logged("(?i)(error|warning).*store"))
def sentinel_fails_over_from_a_frozen_primary(site):
    old = site.sentinels.primary
    site.sentinels.servers[old].send_signal(signal.SIGSTOP)
    site.cleanup.callback(site.sentinels.servers[old].kill)
    yield
    until(lambda: site.sentinels.primary not in (old, None), "a new primary", 60)
    _see_a_change(site)


@fault(RUNNING, store="sentinel", named=None)
def sentinel_makes_the_primary_a_replica(site):
    old = site.sentinels.primary
    until(site.sentinels.ask_for_failover, "the Sentinels to begin")
    yield
    until(lambda: (ask(old, "ROLE") or [None])[0] == "slave", "the old primary to step down", 60)
    _see_a_change(site)


def _see_a_change(site):
    """Which shows that the mirror of the lines has followed."""
    site.write("more.csv", "number,password,plan\n+3617070099,s3cret,digitel-1500\n")
    site.run("lines", "import", "more.csv")
    device = site.callers.device("3617070099")
    until(lambda: time.sleep(1) or site.callers.register(device) == 200, "a new line to be known", 15)
