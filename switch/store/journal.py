"""Writes that wait for an absent store, on disk, so that they outlive this process too."""

import json
import logging
import os
import threading
from collections.abc import Iterable
from pathlib import Path

from switch.store.durable import sync_folder
from switch.store.scripts import SOURCES, Operation

log = logging.getLogger(__name__)

_LONGEST_LOGGED = 2000


class Journal:
    """A disk that is full or failing raises nothing here: what it has not taken is tried again.

    The file is left alone until it has been loaded: it may be another process's, or hold unread CDRs.
    """

    def __init__(self, path: Path) -> None:
        self.path = path
        self.is_loaded = False
        self.failure = ""  # why the last write or sync failed
        self._file: int | None = None
        self._unwritten = bytearray()
        self._writing = threading.Lock()  # `sync` runs in a thread
        self._unsynced = False

    @property
    def is_on_disk(self) -> bool:
        return not (self._unwritten or self._unsynced)

    def load(self) -> list[Operation]:
        """What an earlier run left. A crash can tear the line that was being written. Raises OSError."""
        operations = []
        for line in filter(None, self.path.read_bytes().split(b"\n")) if self.path.exists() else ():
            try:
                script, arguments = json.loads(line.lstrip(b"\0"))
                operations.append(Operation(_known(script), tuple(arguments)))
            except (ValueError, TypeError):
                log.error("%s: skipping a damaged line: %r", self.path, line[:_LONGEST_LOGGED])
        return operations

    def append(self, operations: Iterable[Operation]) -> None:
        self._write("".join(line_of(each) + "\n" for each in operations).encode())

    def sync(self) -> None:
        self._write(b"")
        try:
            if self._file is not None and self._unsynced:
                self._unsynced = False
                os.fsync(self._file)
                sync_folder(self.path.parent)
        except OSError as error:
            self._unsynced, self.failure = True, error.strerror or str(error)
        if self.is_on_disk:
            self.failure = ""

    def clear(self) -> None:
        self._unwritten.clear()
        self._unsynced = False
        self.close()
        try:
            if self.is_loaded and self.path.exists():
                self.path.unlink()
        except OSError as error:
            log.error("cannot remove %s, which the store has taken: %s", self.path, error.strerror)

    def close(self) -> None:
        self.sync()
        with self._writing:
            file, self._file = self._file, None
        if file is not None:
            os.close(file)

    def _write(self, data: bytes) -> None:
        with self._writing:
            self._unwritten += data
            try:
                if self._unwritten and self._file is None and self.is_loaded:
                    self._file = os.open(self.path, os.O_WRONLY | os.O_APPEND | os.O_CREAT, 0o600)
                    if os.fstat(self._file).st_size:  # in case its last line is torn
                        self._unwritten[:0] = b"\n"
                while self._unwritten and self._file is not None:
                    del self._unwritten[: os.write(self._file, self._unwritten)]
                    self._unsynced = True
            except OSError as error:
                self.failure = error.strerror or str(error)


def line_of(operation: Operation) -> str:
    return json.dumps([operation.script, operation.arguments])


def _known(script: str) -> str:
    if script not in SOURCES:
        raise ValueError(script)
    return script
