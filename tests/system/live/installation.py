"""A softswitch installation in a folder of its own, run as real processes on free loopback ports.

with Installation(tmp_path, lines=CSV, toml="[calls]\\nprobe_seconds = 1") as site:
    site.start()
    ...
    (cdr,) = site.await_cdrs(1)
"""

import http.client
import itertools
import os
import signal
import subprocess
import sys
from contextlib import contextmanager, suppress
from pathlib import Path

from prometheus_client.parser import text_string_to_metric_families

from switch.files.tariff_files import load_tariffs
from switch.office.archive.history import open_history
from switch.office.provisioning.lines import import_lines
from switch.store.cdr.record import typed
from switch.store.cdr.search import Search
from switch.store.connection import open_store
from switch.store.stored_config import load_usable_config
from tests.rig.programs import program
from tests.system.live.ports import free_port
from tests.system.live.waiting import PATIENCE_SECONDS, until

SOFTSWITCH = Path(sys.executable).with_name("softswitch")
# A carrier and a fixed trunk are known by IP address, so each needs its own.
HOST, CARRIER_HOST, TRUNK_HOST = "127.0.0.1", "127.0.0.2", "127.0.0.3"

CONFIG = """\
[sip]
listen = ["udp:{sip}", "tcp:{sip}"]
domain = "voice.example.net"

[http]
listen = "{http}"

[[carriers]]
name = "transit"
address = "udp:{carrier}"
"""


class Installation:
    def __init__(self, folder, *, lines="", toml="", config=CONFIG, own_redis=False):
        """`toml` is added to `config`. All three texts may use {sip}, {http}, {carrier} and {trunk}."""
        self.folder = Path(folder)
        self.config_path = self.folder / "softswitch.toml"
        self.sip = HOST, free_port()
        self.http = HOST, free_port()
        self.carrier = CARRIER_HOST, free_port(CARRIER_HOST)
        self.trunk = TRUNK_HOST, free_port(TRUNK_HOST)
        self.switch = self.redis = None
        self._redis_port = free_port() if own_redis else None
        self._lines = lines
        self._config = f"{config}\n{toml}\n"
        if own_redis:
            self._config += f'[store]\nurl = "redis://{HOST}:{self._redis_port}/0"\n'
        self._processes = []
        self._serial = itertools.count(1)

    def __enter__(self):
        self.folder.mkdir(parents=True, exist_ok=True)
        self.write(self.config_path.name, self._config)
        try:
            if self._redis_port:
                self.start_redis()
            if self._lines:
                # In this process, which saves every test the start of an interpreter.
                path, config = self.write("lines.csv", self._lines), load_usable_config(self.config_path)
                with self.store() as client:
                    import_lines(client, config, load_tariffs(config.country, config.rating).plans, path)
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_):
        for process in reversed(self._processes):
            process.terminate()
            try:
                process.wait(10)
            except subprocess.TimeoutExpired:
                process.kill()
                process.wait()
        # An embedded store outlives a killed switch, until the next command leaves it.
        if (self.folder / "var/store/store.sock").exists():
            with self.store():
                pass

    def write(self, name, text):
        for role in ("sip", "http", "carrier", "trunk"):
            text = text.replace(f"{{{role}}}", "{}:{}".format(*getattr(self, role)))
        (self.folder / name).write_text(text, encoding="utf-8")
        return self.folder / name

    # Processes

    def spawn(self, *command, **environment):
        """Ended with the installation. Its output goes to the files `.out` and `.err`."""
        stem = self.folder / f"{Path(command[0]).name}-{next(self._serial)}"
        out, err = stem.with_suffix(".out"), stem.with_suffix(".err")
        with out.open("wb") as stdout, err.open("wb") as stderr:
            process = subprocess.Popen(
                list(map(str, command)),
                cwd=self.folder,
                env={**os.environ, "SOFTSWITCH_CONFIG": "", **environment},
                stdin=subprocess.DEVNULL,
                stdout=stdout,
                stderr=stderr,
            )
        process.out, process.err = out, err
        self._processes.append(process)
        return process

    def run(self, *arguments, succeeds=True, **environment):
        """A softswitch command, to its end."""
        process = self.spawn(SOFTSWITCH, *arguments, **environment)
        status = process.wait(2 * PATIENCE_SECONDS)
        out, err = process.out.read_text("utf-8"), process.err.read_text("utf-8")
        assert (status == 0) == succeeds and "Traceback" not in err, f"exit status {status}\n{err}"
        return subprocess.CompletedProcess(arguments, status, out, err)

    def start(self):
        self.switch = self.spawn(SOFTSWITCH, "serve")
        until(lambda: self.switch.poll() is not None or self.is_ready(), "the switch to be ready")
        assert self.switch.poll() is None, self.log
        return self

    def stop(self, how=signal.SIGTERM):
        self.switch.send_signal(how)
        assert self.switch.wait(PATIENCE_SECONDS) == 0 and "Traceback" not in self.log, self.log

    def kill(self):
        self.switch.kill()
        self.switch.wait()

    def start_redis(self):
        options = ("--bind", HOST, "--port", self._redis_port, "--appendonly", "yes", "--save", "")
        self.redis = self.spawn(program("redis-server"), *options)
        until(lambda: "Ready to accept" in self.redis.out.read_text(), "redis-server")

    @property
    def log(self):
        return self.switch.err.read_text("utf-8")

    # HTTP

    def get(self, path):
        """The status and the body."""
        connection = http.client.HTTPConnection(*self.http, timeout=PATIENCE_SECONDS)
        try:
            connection.request("GET", path)
            response = connection.getresponse()
            return response.status, response.read().decode()
        finally:
            connection.close()

    def is_ready(self):
        with suppress(ConnectionError):
            return self.get("/readyz")[0] == 200
        return False

    def samples(self):
        families = text_string_to_metric_families(self.get("/metrics")[1])
        return [sample for family in families for sample in family.samples]

    def metric(self, name, **labels):
        """The sum of the samples that have these labels."""
        named = [sample for sample in self.samples() if sample.name == name]
        assert named, f"there is no metric {name}"
        return sum(sample.value for sample in named if labels.items() <= sample.labels.items())

    # The store

    @contextmanager
    def store(self):
        """A Redis client. Like any command, this starts an embedded store that is not running."""
        with open_store(load_usable_config(self.config_path)) as store:
            yield store.client

    def store_pid(self):
        with self.store() as client:
            return client.info("server")["process_id"]

    def held(self):
        """The keys of the channels and attempts that are in use."""
        with self.store() as client:
            patterns = ("softswitch:channels:*", "softswitch:forwards:*", "softswitch:attempt:*")
            return [key for pattern in patterns for key in client.scan_iter(pattern, count=1000)]

    def answered_calls(self):
        """How many attempts the store knows to be answered and not yet ended."""
        with self.store() as client:
            return sum(client.hexists(key, "dialogs") for key in client.scan_iter("softswitch:attempt:*"))

    def cdr_count(self):
        with self.store() as client:
            return (
                client.xinfo_stream("softswitch:cdr")["entries-added"]
                if client.exists("softswitch:cdr")
                else 0
            )

    def cdrs(self):
        with self.store() as client, open_history(load_usable_config(self.config_path), client) as history:
            return [typed(cdr) for cdr in history.matching(Search())]

    def await_cdrs(self, count, after=0):
        """The records that follow the first `after`, once there are `count` and no call is left."""
        until(lambda: self.cdr_count() >= after + count and not self.held(), f"{count} CDRs and no call")
        cdrs = self.cdrs()[after:]
        assert len(cdrs) == count, cdrs
        return cdrs
