"""A throwaway PostgreSQL cluster that listens on a private socket only."""

import itertools
import os
import shutil
import signal
import subprocess
import tempfile
from contextlib import suppress
from pathlib import Path

import psycopg

from tests.rig.programs import unavailable
from tests.system.live.waiting import until


class Postgres:
    def __enter__(self):
        found = sorted(Path("/usr/lib/postgresql").glob("*/bin/initdb"))
        initdb = found[-1] if found else shutil.which("initdb")
        if not initdb:
            unavailable("PostgreSQL is missing: sudo apt-get install postgresql")
        self._programs = Path(initdb).parent
        # Not under pytest's folder: PostgreSQL refuses to run as root, and its own user cannot go there.
        self._folder = Path(tempfile.mkdtemp(prefix="softswitch-postgres-"))
        self._options = {"cwd": self._folder, "stdout": subprocess.DEVNULL}
        if os.geteuid() == 0:
            shutil.chown(self._folder, "postgres")
            self._options |= {"user": "postgres", "group": "postgres", "extra_groups": []}
        self._serial = itertools.count(1)
        settings = ["-D", "data", "-U", "postgres", "-A", "trust", "-E", "UTF8", "--no-locale", "--no-sync"]
        subprocess.run([initdb, *settings], check=True, **self._options)
        self.start()
        return self

    def __exit__(self, *_):
        self.stop()
        shutil.rmtree(self._folder)

    def start(self):
        command = [self._programs / "postgres", "-D", "data", "-k", self._folder, "-h", ""]
        self._server = subprocess.Popen(command, stderr=subprocess.DEVNULL, **self._options)
        until(self._answers, "PostgreSQL")

    def stop(self):
        """Like a crash: it recovers from its log when it starts again."""
        self._server.send_signal(signal.SIGQUIT)
        self._server.wait()

    def new_database(self):
        """Its URL."""
        name = f"archive{next(self._serial)}"
        with psycopg.connect(self._url("postgres"), autocommit=True) as connection:
            connection.execute(f"CREATE DATABASE {name}")
        return self._url(name)

    def _url(self, database):
        return f"postgresql://postgres@/{database}?host={self._folder}"

    def _answers(self):
        with suppress(psycopg.OperationalError), psycopg.connect(self._url("postgres")):
            return True
        return False
