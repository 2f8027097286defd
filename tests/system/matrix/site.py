"""One node with everything that a fault can break, and Kamailio beside it."""

import json
import os
import signal
import socket
import ssl
import struct
import subprocess
import time
from contextlib import ExitStack, suppress
from pathlib import Path
from urllib.parse import parse_qs, urlsplit

import redis
import trustme
from redis.backoff import NoBackoff
from redis.retry import Retry

from tests.rig.device import DOMAIN
from tests.rig.postgres import Postgres
from tests.rig.programs import program
from tests.system.live.cluster import start_front_door
from tests.system.live.installation import HOST, SOFTSWITCH, Installation
from tests.system.live.ports import free_port
from tests.system.live.processes import children, is_running
from tests.system.live.sentinel import Sentinels
from tests.system.live.waiting import PATIENCE_SECONDS, until
from tests.system.matrix.callers import LINES, Callers

DOOR_HOST = "127.0.0.5"
CERTIFICATE, PRICES = "switch.pem", "tariffs/2020-01-01/prices.csv"
CONFIG = f"""\
sip.listen = ["udp:{{sip}}", "tls:{{tls}}"]
sip.domain = "{DOMAIN}"
sip.front_door = "udp:{{door}}"
sip.keepalive_seconds = 0
http.listen = "{{http}}"
tls.certificate = "{CERTIFICATE}"
rating.tariffs_dir = "tariffs"
media.announcements = false
# settings

[[carriers]]
name = "transit"
address = "udp:{{carrier}}"
"""


class Site(Installation):
    """It is set up, and later judged, through the switch's commands, sockets and files alone."""

    def __init__(self, folder, store="embedded"):
        super().__init__(folder, config=CONFIG, own_redis=store == "redis")
        self.tls, self.door = (HOST, free_port()), (DOOR_HOST, free_port(DOOR_HOST))
        self.data_dir = self.folder / "var"
        self.sentinels = Sentinels() if store == "sentinel" else None
        self.environment = {}  # of the switch and its commands
        self.cleanup = ExitStack()
        self._holder = None

    def __enter__(self):
        super().__enter__()
        (self.folder / PRICES).parent.mkdir(parents=True)
        authority, self.trusted = trustme.CA(), ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
        authority.issue_cert(DOMAIN).private_key_and_cert_chain_pem.write_to_path(self.folder / CERTIFICATE)
        authority.configure_trust(self.trusted)
        self.write("lines.csv", LINES)
        self.callers = self.cleanup.enter_context(Callers(self))
        return self

    def __exit__(self, *_):
        try:
            self.cut_power()
            self.cleanup.close()
        finally:
            for process in self._processes:
                process.terminate()
            for process in self._processes:
                with suppress(subprocess.TimeoutExpired):
                    process.wait(5)
                process.kill()
                process.wait()

    def open(self):
        if self.sentinels:
            self.sentinels.start(self)
            self.add_settings(f'store.url = "{self.sentinels.url}"')
            self.sentinels.await_quorum()
        self.run("lines", "import", "lines.csv")
        self.serve()
        door = start_front_door(self, self.door, [self])
        until(lambda: self.has_exited or self.is_ready(), "the switch to be ready")
        assert not self.has_exited, self.log
        until(lambda: door.poll() is not None or self.callers.ping(self.door), "the front door")
        assert door.poll() is None, door.err.read_text()

    # Files

    def write(self, name, text):
        for role in ("tls", "door"):
            text = text.replace(f"{{{role}}}", "{}:{}".format(*getattr(self, role)))
        return super().write(name, text)

    def edit_config(self, old, new):
        text = self.config_path.read_text()
        assert old in text, text
        self.write(self.config_path.name, text.replace(old, new))

    def add_settings(self, settings):
        self.edit_config("# settings", f"{settings}\n# settings")

    def add_postgres(self):
        self.postgres = self.cleanup.enter_context(Postgres())
        url = self.postgres.new_database()
        self.add_settings(f'archive.url = "{url}"')
        self.postgres_folder = Path(*parse_qs(urlsplit(url).query)["host"])
        self.postgres_folder.chmod(0o755)  # root of a user namespace has no rights over its owner

    def add_disk(self):
        """Makes data_dir a small file system, which only the switch and its commands see."""
        self.data_dir.mkdir()
        script = "mount -t tmpfs -o size=32m none var; echo mounted; exec sleep 3600"
        holder = self.spawn("unshare", "--map-root-user", "--mount", "sh", "-ec", script)
        until(lambda: holder.poll() is not None or holder.out.read_text(), "the file system")
        assert holder.poll() is None, holder.err.read_text()
        self._holder, self.data_dir = holder.pid, Path(f"/proc/{holder.pid}/cwd/var")

    # Processes

    def beside_switch(self, *command):
        """Spawns it with the switch's environment and its view of the disks."""
        entry = ("nsenter", "--target", self._holder, "--user", "--mount", "--wd", "--preserve-credentials")
        return self.spawn(*(entry if self._holder else ()), *command, **self.environment)

    def attempt(self, *arguments):
        """A softswitch command, to its end, whatever its exit status."""
        process = self.beside_switch(SOFTSWITCH, *arguments)
        status = process.wait(2 * PATIENCE_SECONDS)
        out, err = process.out.read_text("utf-8"), process.err.read_text("utf-8")
        assert "Traceback" not in err, f"`{' '.join(arguments)}` crashed: {last_line(err)}"
        return subprocess.CompletedProcess(arguments, status, out, err)

    def run(self, *arguments):
        result = self.attempt(*arguments)
        assert not result.returncode, f"`{' '.join(arguments)}` failed: {last_line(result.stderr)}"
        return result

    def serve(self):
        """Returns at its first answer over SIP, which is when a caller could first try."""
        self.switch = self.beside_switch(SOFTSWITCH, "serve")
        until(lambda: self.has_exited or self.callers.ping(self.sip), "the switch to answer")

    @property
    def has_exited(self):
        return self.switch.poll() is not None

    def crash(self):
        """Kills the switch and its back office."""
        if self.switch and not self.has_exited:
            self.switch.send_signal(signal.SIGSTOP)
            offices = self.offices()
            self.kill()
            for pid in offices:
                kill(pid)

    def cut_power(self):
        self.crash()
        self.kill_store()

    def offices(self):
        return [pid for pid in children(self.switch.pid) if "switch.office" in _command_of(pid)]

    def store_pid(self):
        """The embedded store's, if it runs. The kernel knows, so it may be frozen."""
        return listener_of(self.data_dir / "store/store.sock")

    def kill_store(self):
        if pid := self.store_pid():
            kill(pid)

    def stop_redis(self):
        self.redis.kill()
        self.redis.wait()

    def start_redis(self, folder="redis"):
        (self.folder / folder).mkdir(exist_ok=True)
        options = ("--bind", HOST, "--port", self._redis_port, "--dir", folder, "--appendonly", "yes")
        self.redis = self.spawn(program("redis-server"), *options, "--save", "")
        until(lambda: "Ready to accept" in self.redis.out.read_text(), "redis-server")

    def client(self):
        """A plain one, which does nothing of its own on connecting."""
        options = {"decode_responses": True, "protocol": 2, "retry": Retry(NoBackoff(), 0)}
        return self.cleanup.enter_context(redis.Redis(HOST, self._redis_port, **options))

    # What the switch says

    def status(self):
        result = self.attempt("status", "--json")
        assert result.stdout, f"`status` printed nothing: {last_line(result.stderr)}"
        return json.loads(result.stdout) | {"exit_status": result.returncode}

    def samples(self):
        time.sleep(0.25)  # a scrape is dear, and these are polled
        return super().samples()

    def faults(self):
        named = (each for each in self.samples() if each.name == "softswitch_fault" and each.value)
        return {each.labels["kind"] for each in named}

    def exported(self):
        return [json.loads(row) for row in self.run("cdr", "export").stdout.splitlines()]

    def is_archived(self):
        """Whether the archive has every CDR that the store has."""
        lags = [each.value for each in self.samples() if each.name == "softswitch_archive_lag_records"]
        return lags == [0]


def kill(pid):
    with suppress(ProcessLookupError):
        os.kill(pid, signal.SIGKILL)
    until(lambda: not is_running(pid), f"process {pid} to end")


def last_line(text):
    return text.strip().rpartition("\n")[2][:300]


def listener_of(path):
    with suppress(FileNotFoundError, ConnectionRefusedError), socket.socket(socket.AF_UNIX) as probe:
        probe.connect(str(path))
        return struct.unpack("3i", probe.getsockopt(socket.SOL_SOCKET, socket.SO_PEERCRED, 12))[0]
    return None


def _command_of(pid):
    with suppress(FileNotFoundError, ProcessLookupError):
        return Path(f"/proc/{pid}/cmdline").read_text()
    return ""
