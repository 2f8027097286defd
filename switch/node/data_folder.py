"""A node's hold on its data_dir. The switch runs without one, so it is claimed again and again."""

import asyncio
import logging
import os
import secrets
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import IO

from switch.faults import Fault, Faults, Kind
from switch.store.disk.locks import is_still_at, try_lock
from switch.store.disk.node_id import digest, node_id, renew_node_id
from switch.store.link.journal import Journal
from switch.store.link.scripts import Operation

log = logging.getLogger(__name__)

_HUNG_SECONDS = 5
_BOOT = Path("/proc/sys/kernel/random/boot_id")


class DataFolder:
    def __init__(self, path: Path, faults: Faults) -> None:
        self.path = path
        self.journal = Journal(path / "unsettled.jsonl")
        self.is_busy = False  # another process has it, so nothing in it may be written
        self._faults = faults
        self._lock: IO[bytes] | None = None
        self._faults.set("data_dir", self._claim())
        self.node_id = node_id(path)
        self.run = f"{self.node_id}:{self._seat()}:{secrets.token_hex(4)}"

    def close(self) -> None:
        if self._lock:
            self._lock.close()

    async def keep(self, resume: Callable[[list[Operation]], None]) -> None:
        while True:
            await asyncio.sleep(1)
            hung = asyncio.get_running_loop().call_later(_HUNG_SECONDS, self._report_hang)
            try:
                self._faults.set("data_dir", await asyncio.to_thread(self._claim_and_touch))
            finally:
                hung.cancel()
            self._faults.set("disk", None)
            self.read_journal(resume)

    def read_journal(self, resume: Callable[[list[Operation]], None]) -> None:
        if self.journal.is_loaded or self.is_busy:
            return
        try:
            operations = self.journal.load()
        except OSError as error:
            cause = f"cannot read {self.journal.path}, which may hold CDRs: {error.strerror}"
            self._faults.set("unread journal", Fault(Kind.JOURNAL, cause, "Let the switch's user read it"))
        else:
            self._faults.set("unread journal", None)
            resume(operations)

    def take_new_id(self) -> None:
        old, self.node_id = self.node_id, renew_node_id(self.path)
        log.warning(
            "another node has the id %s, so %s is a copy of its data_dir; this node is now %s",
            *(old, self.path, self.node_id),
        )

    def _claim_and_touch(self) -> Fault | None:
        """A frozen file system still lets everything be read."""
        fault = self._claim()
        if self._lock and not fault:
            with suppress(OSError):
                os.utime(self._lock.fileno())
        return fault

    def _report_hang(self) -> None:
        remedy = "Mend or thaw it before this switch stops. Meanwhile nothing is archived or saved there"
        self._faults.set("disk", Fault(Kind.DISK, f"the disk of {self.path} does not answer", remedy))

    def _claim(self) -> Fault | None:
        path = self.path / "switch.lock"
        try:
            if self._lock is None or not is_still_at(self._lock, path):
                self.path.mkdir(parents=True, exist_ok=True)
                self._lock = path.open("rb" if path.exists() else "ab")
            self.is_busy = not try_lock(self._lock)
        except OSError as error:
            return _unusable(self.path, error.strerror)
        if self.is_busy:
            return Fault(
                Kind.DATA_DIR,
                f"another switch is already running with the data in {self.path}, or a restore is",
                "Until it ends, this one takes only emergency calls. Give each switch its own data_dir",
            )
        return None if os.access(self.path, os.W_OK) else _unusable(self.path, "it is read-only")

    def _seat(self) -> str:
        """The lock itself. Whoever had it before is surely dead, which no host name or path can prove."""
        with suppress(OSError):
            if self._lock:
                status = os.fstat(self._lock.fileno())
                return digest(_BOOT.read_text(), str(status.st_dev), str(status.st_ino))
        return secrets.token_hex(6)


def _unusable(path: Path, why: str | None) -> Fault:
    return Fault(
        Kind.DATA_DIR,
        f"cannot write to {path}: {why}",
        "Let the switch's user write there. Until then, CDRs are in memory only during an outage",
    )
