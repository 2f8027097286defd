"""The embedded store: a Redis or Valkey server under data_dir, shared by every command that is running.

The first command starts it and the last one stops it. File locks say who is there.
"""

import fcntl
import logging
import os
import signal
import socket
import struct
import subprocess
import threading
import time
from contextlib import suppress
from pathlib import Path
from typing import IO
from urllib.parse import quote

import redis
from redis.backoff import NoBackoff
from redis.retry import Retry

from switch.errors import OperatorError
from switch.store import keys
from switch.store.disk.locks import is_still_at, try_lock
from switch.store.disk.sockets import socket_path
from switch.store.embedded import repair
from switch.store.embedded.program import server_programs

log = logging.getLogger(__name__)

_LOAD_SECONDS = 120  # a large append-only file takes a while
_ANSWER_SECONDS = 2
_HUNG_SECONDS = 5
_FROZEN_SECONDS = 30  # far longer than the largest import holds it
_STOP_SECONDS = 30
_OPTIONS = {
    "port": 0, "unixsocketperm": 700, "dir": ".", "appendonly": "yes", "appendfsync": "always", "save": "",
    "maxmemory-policy": "noeviction",
    # The program may change, and Redis and Valkey cannot read each other's snapshots.
    "aof-use-rdb-preamble": "no",
    # The server would cut a damaged file without keeping it.
    "aof-load-truncated": "no",
}  # fmt: skip


class EmbeddedStore:
    def __init__(self, data_dir: Path) -> None:
        self._folder = data_dir.resolve() / "store"
        self._socket = socket_path(self._folder, "store.sock")
        self.url = f"unix://{quote(str(self._socket))}"
        self._users: IO[bytes] | None = None
        self._child: subprocess.Popen[bytes] | None = None
        self._starting = False  # the child has yet to answer
        self._programs: list[Path] = []  # those that are left to try
        self._scanned: object = None
        self._unreported: list[str] = []
        self._server: int | None = None  # a handle on the process that last answered
        self._silent_since: float | None = None
        self._one_at_a_time = threading.Lock()

    def __enter__(self) -> "EmbeddedStore":
        try:
            self.start()
        except BaseException:
            self.leave()
            raise
        return self

    def __exit__(self, *_: object) -> None:
        self.leave()

    def was_removed(self) -> bool:
        """Its folder is gone, so the server writes to files that no start will find."""
        return self._users is not None and not is_still_at(self._users, self._folder / "users.lock")

    def start(self, patience: float = _LOAD_SECONDS) -> bool:
        """Returns once it answers: True if it had to be started. A timeout leaves it loading."""
        with self._one_at_a_time:
            self._join()
            deadline = time.monotonic() + patience
            while True:
                self._launch()
                if self._answers():
                    started, self._starting, self._programs = self._starting, False, []
                    return started
                if time.monotonic() > deadline:
                    state = "does not answer" if self._silent_since else "is still loading"
                    raise OperatorError(f"the embedded store in {self._folder} {state}")
                time.sleep(0.01)

    def leave(self) -> None:
        with self._one_at_a_time:
            users, self._users = self._users, None
            if users:
                with users, suppress(OSError):
                    if try_lock(users):
                        self._stop()
            self._watch(None)

    def _join(self) -> None:
        if self._users and self.was_removed():
            log.error("%s has been removed under its server, which is ended", self._folder)
            self._kill()
            self._users.close()
            self._users = None
        if self._users is None:
            self._folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            self._users = (self._folder / "users.lock").open("ab")
            fcntl.flock(self._users, fcntl.LOCK_SH)

    def _launch(self) -> None:
        """Unless a server is running. If ours has failed to start, with the next remedy."""
        if self._child and self._child.poll() is None:
            return
        failed, self._child, self._starting = self._starting, None, False
        with (
            (self._folder / "server.lock").open("ab") as lock,
            (self._folder / "server.log").open("ab") as output,
        ):
            if not try_lock(lock):
                return
            self._note(repair.restore_manifest(self._folder))
            if not failed:
                self._programs = server_programs()
            elif not self._repair_files():
                self._try_another_program()
            options = {**_OPTIONS, "unixsocket": self._socket}
            arguments = [part for name, value in options.items() for part in (f"--{name}", str(value))]
            # The server inherits the lock. In its own session, it outlives a Ctrl-C until the CDRs are in.
            self._child = subprocess.Popen(
                [self._programs[0], *arguments],
                cwd=self._folder,
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=output,
                pass_fds=[lock.fileno()],
                start_new_session=True,
            )
            self._starting, self._silent_since = True, None

    def _repair_files(self) -> bool:
        files = {path: path.stat().st_ctime_ns for path in self._folder.glob("appendonlydir/*")}
        if files == self._scanned:
            return False
        repairs = repair.cut_out_damage(self._folder)
        self._scanned = files
        self._note(repairs)
        return bool(repairs)

    def _try_another_program(self) -> None:
        failed = self._programs.pop(0)
        if not self._programs:
            path = self._folder / "server.log"
            with path.open("rb") as file:
                file.seek(max(0, path.stat().st_size - 1000))
                last = file.read().decode(errors="replace").strip().rpartition("\n")[2]
            # Without the process id and the time, which would make every try a new fault.
            cause = last.partition(" # ")[2] or last
            raise OperatorError(f"the embedded store did not start; {path} ends with: {cause}")
        log.info("%s did not start on the store's files; trying %s", failed, self._programs[0])

    def _note(self, repairs: list[repair.Repair]) -> None:
        for each in repairs:
            log.error("%s", each.report)
        self._unreported += [each.report for each in repairs if each.lost_writes]

    def _answers(self) -> bool:
        try:
            with self._client(_ANSWER_SECONDS) as client:
                client.ping()
                while self._unreported:
                    client.hset(keys.LOSSES, f"repair:{time.time_ns()}", self._unreported[-1])
                    self._unreported.pop()
        except redis.TimeoutError:
            self._silent_since = self._silent_since or time.monotonic() - _ANSWER_SECONDS
            if time.monotonic() - self._silent_since > _FROZEN_SECONDS:
                log.error("the embedded store has been frozen for %d s, and is ended", _FROZEN_SECONDS)
                self._find_server()
                self._kill()  # it has synced all that it ever acknowledged
            return False
        except redis.RedisError:
            return False
        self._silent_since = None
        self._find_server()
        return True

    def _find_server(self) -> None:
        """It may be another command's child. A handle, unlike an id, cannot come to mean another process."""
        # Only Linux has SO_PEERCRED and pidfd_open.
        with suppress(OSError, AttributeError), socket.socket(socket.AF_UNIX) as probe:
            probe.settimeout(_ANSWER_SECONDS)
            probe.connect(str(self._socket))
            pid, _, _ = struct.unpack("3i", probe.getsockopt(socket.SOL_SOCKET, socket.SO_PEERCRED, 12))
            self._watch(os.pidfd_open(pid))

    def _watch(self, server: int | None) -> None:
        if self._server is not None:
            os.close(self._server)
        self._server = server

    def _kill(self) -> None:
        self._starting, self._silent_since = False, None
        if self._server is not None:
            with suppress(OSError):
                signal.pidfd_send_signal(self._server, signal.SIGKILL)
        if self._child:
            self._child.kill()
            with suppress(subprocess.TimeoutExpired):
                self._child.wait(1)

    def _client(self, timeout: float) -> redis.Redis:
        return redis.Redis(
            unix_socket_path=str(self._socket),
            socket_timeout=timeout,
            retry=Retry(NoBackoff(), 0),
            protocol=2,
        )

    def _stop(self) -> None:
        try:
            with self._client(_HUNG_SECONDS) as client:
                client.ping()
                client.shutdown()
        except redis.TimeoutError:
            return  # it cannot be asked, so waiting is no use. The next command to leave tries again
        except Exception:  # it is not listening yet, or the client library is at fault
            if self._child:
                self._child.terminate()
        deadline = time.monotonic() + _STOP_SECONDS
        with (self._folder / "server.lock").open("ab") as lock:
            while not try_lock(lock) and time.monotonic() < deadline:
                time.sleep(0.01)
        if self._child:
            with suppress(subprocess.TimeoutExpired):
                self._child.wait(1)
