"""The embedded store, the line cache, and the disk that they are on."""

import os
import shutil
import signal
import sqlite3
from contextlib import closing, suppress
from pathlib import Path

import redis

from tests.rig.programs import program
from tests.system.interop.sealed import require
from tests.system.live.installation import HOST, SOFTSWITCH
from tests.system.live.ports import free_port
from tests.system.live.waiting import until
from tests.system.matrix.callers import WAYS
from tests.system.matrix.fault import COLD, RUNNING, Kind, Logged, fault
from tests.system.matrix.redis_faults import accept_the_loss
from tests.system.matrix.site import Site, kill

REPAIRED = Logged("(?i)(error|warning).*(damaged|repair)")
LINE_CACHE = "line-cache.sqlite"


@fault(RUNNING, named=Logged("embedded store"))
def store_killed(site):
    site.kill_store()
    yield


@fault(RUNNING, named=Kind("store"))
def store_frozen(site):
    os.kill(site.store_pid(), signal.SIGSTOP)
    yield


@fault(RUNNING, named=Kind("store"))
def store_frozen_at_a_restart(site):
    site.crash()
    os.kill(site.store_pid(), signal.SIGSTOP)
    site.serve()
    yield


def _damage(site, pattern, change):
    """The store dies with it, if it runs."""
    if pid := site.store_pid():
        os.kill(pid, signal.SIGSTOP)
    (file,) = site.data_dir.glob(f"store/appendonlydir/{pattern}")
    file.write_bytes(change(file.read_bytes()))
    if pid:
        kill(pid)


def _blanked(data, start, size):
    return data[:start] + bytes(size) + data[start + size :]


def _accept_any_loss(site):
    """What the repair could not keep is refilled, and the operator has to acknowledge that."""
    until(lambda: site.is_ready() or "store_lost" in site.faults(), "the repair")
    if "store_lost" in site.faults():
        site.run("store", "refill")
        accept_the_loss(site)
    elif "data_lost" in site.faults():
        site.run("store", "accept")


@fault(RUNNING, COLD, named=REPAIRED)
def store_file_ends_in_nul_bytes(site):
    _damage(site, "*.incr.aof", lambda data: data + bytes(512))
    yield
    _accept_any_loss(site)


@fault(RUNNING, COLD, named=REPAIRED, destroys_data=True)
def store_file_damaged_in_the_middle(site):
    def across_commands(data):
        return _blanked(data, data.index(b"\r\n*", len(data) // 2), 512)

    _damage(site, "*.incr.aof", across_commands)
    yield
    _accept_any_loss(site)


@fault(COLD, named=Logged(f"(?i)(error|warning|critical).*({WAYS['line']}|damaged)"))
def store_file_damaged_inside_a_line(site):
    """The file has no checksum, so the store loads it."""

    def inside_the_row(data):
        return _blanked(data, data.rindex(f'"number":"+{WAYS["line"]}","plan"'.encode()) + 40, 64)

    _damage(site, "*.incr.aof", inside_the_row)
    yield
    site.run("lines", "import", "lines.csv")


@fault(RUNNING, COLD, named=REPAIRED)
def store_manifest_damaged(site):
    _damage(site, "*.manifest", lambda _: b"damaged\n")
    yield
    _accept_any_loss(site)


def _hide_redis(site):
    site.environment["PATH"] = str(SOFTSWITCH.parent)


@fault(COLD, named=None, prepare=_hide_redis)
def store_written_by_valkey_and_redis_installed(site):
    assert "Valkey" in (site.data_dir / "store/server.log").read_text()
    site.environment["PATH"] = str(Path(program("redis-server")).parent)
    yield


@fault(RUNNING, named=None, prepare=_hide_redis)
def store_snapshot_by_valkey_and_redis_installed_at_a_restart(site):
    """Valkey's own default, which Redis cannot read."""
    with redis.Redis(unix_socket_path=str(site.data_dir / "store/store.sock")) as client:
        client.config_set("aof-use-rdb-preamble", "yes")
        client.bgrewriteaof()
    (manifest,) = site.data_dir.glob("store/appendonlydir/*.manifest")
    until(lambda: "base.rdb" in manifest.read_text(), "the snapshot")
    site.cut_power()
    site.environment["PATH"] = str(Path(program("redis-server")).parent)
    site.serve()
    yield


@fault(RUNNING, COLD, named=Kind("store_lost"), destroys_data=True)
def store_folder_deleted(site):
    pid = site.store_pid()
    shutil.rmtree(site.data_dir / "store")
    if pid:
        kill(pid)
    yield
    site.run("store", "refill")
    accept_the_loss(site)


def _spoil_line_cache(site):
    for file in {site.data_dir / LINE_CACHE, *site.data_dir.glob(f"{LINE_CACHE}*")}:
        file.write_bytes(b"damaged " * 1024)


@fault(COLD, store="redis", named=Logged("(?i)(error|warning).*(line.cache|copy of the lines)"))
def line_cache_damaged(site):
    _spoil_line_cache(site)
    yield


@fault(RUNNING, store="redis", named=Kind("store"))
def line_cache_damaged_and_needed_after_its_repair(site):
    site.cut_power()
    _spoil_line_cache(site)
    site.serve()
    with suppress(TimeoutError):  # the cells then say what that costs
        until(lambda: _holds_the_lines(site), "a new line cache", 10)
    site.cut_power()
    site.stop_redis()
    site.serve()
    yield
    site.start_redis()


def _holds_the_lines(site):
    place = f"file:{site.data_dir / LINE_CACHE}?mode=ro"
    with suppress(sqlite3.Error), closing(sqlite3.connect(place, uri=True)) as cache:
        text = "".join(cache.iterdump())
        return all(number in text for number in WAYS.values())
    return False


def _add_disk(site):
    require("a file system of its own", f"mount -t tmpfs none {site.folder}")
    site.add_disk()


@fault(RUNNING, COLD, named=Kind("data_dir", "store", "journal"), prepare=_add_disk)
def data_dir_full(site):
    with suppress(OSError):
        (site.data_dir / "ballast").write_bytes(bytes(2**25))
    assert not shutil.disk_usage(site.data_dir).free
    yield
    (site.data_dir / "ballast").unlink()


def _read_only(site):
    def remount(mode):
        mount = site.beside_switch("mount", "-o", f"remount,bind,{mode}", "var")
        return mount.wait() == 0

    until(lambda: remount("ro"), "the killed processes to let go of their files")
    yield
    assert remount("rw")


# Linux makes no file system read-only while a file on it is open for writing, so these are cold only.
@fault(COLD, named=Kind("data_dir"), prepare=_add_disk)
def data_dir_read_only(site):
    yield from _read_only(site)


@fault(COLD, store="redis", named=Kind("data_dir"), prepare=_add_disk)
def data_dir_read_only_with_redis(site):
    yield from _read_only(site)


def _two_nodes(site, patience):
    def ids():
        return {node["id"] for node in site.status()["nodes"]}

    until(lambda: len(ids()) == 2, "`status` to show two nodes", patience)


@fault(RUNNING, store="redis", named=_two_nodes, prepare=Site.add_postgres)
def data_dir_copied_for_a_second_node(site):
    """It has the same host name and path, as on a cloned machine."""
    require("a file system of its own", f"mount --bind {site.folder} {site.folder}")
    talking = site.callers.begin(site.callers.pbx)
    shutil.copytree(site.data_dir, site.folder / "copy", ignore=shutil.ignore_patterns("*.sock"))
    config, sip = site.config_path.read_text().replace("sip.front_door", "#"), (HOST, free_port())
    for (_, old), new in ((site.sip, sip[1]), (site.tls, free_port()), (site.http, free_port())):
        config = config.replace(f"{HOST}:{old}", f"{HOST}:{new}")
    site.write("second.toml", config)
    script = 'mount --bind copy var; exec "$0" serve --config second.toml'
    second = site.spawn("unshare", "--map-root-user", "--mount", "sh", "-ec", script, SOFTSWITCH)
    until(lambda: second.poll() is not None or site.callers.ping(sip), "the second node")
    yield
    assert second.poll() is None, "the second node exited"
    site.callers.end(*site.callers.begin(site.callers.at(sip, WAYS["adapter"]), "112"))
    site.callers.end(*talking)
