"""Writes that wait for an unavailable store, on disk, so that they outlive this process too."""

import json
import logging
import os
import threading
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from switch.store.disk.background_writer import BackgroundWriter
from switch.store.disk.durable import sync_folder
from switch.store.link.scripts import SOURCES, Operation

log = logging.getLogger(__name__)

_LONGEST_LOGGED = 2000
_CLOSE_SECONDS = 5


class Journal:
    """A disk that is full, failing or hung stops nothing here: what it has not taken is tried again.

    The file is left alone until it has been loaded: it may be another process's, or hold unread CDRs.
    """

    def __init__(self, path: Path) -> None:
        self.path = path
        self.is_loaded = False
        self._appended = bytearray()  # not yet taken by the writer
        self._is_spent = False  # the file is to be removed first
        self._handing_over = threading.Lock()
        self._file: int | None = None
        self._unwritten = bytearray()
        self._unsynced = False
        self._syncing = threading.Lock()
        self._write_failure = self._sync_failure = ""
        # Two, so that no write waits behind a sync.
        self._writer, self._syncer = BackgroundWriter(self._write), BackgroundWriter(self._sync)

    @property
    def failure(self) -> str:
        if self._writer.is_stuck or self._syncer.is_stuck:
            return "the disk does not answer"
        return self._write_failure or self._sync_failure

    def load(self) -> list[Operation]:
        """What an earlier run left. A crash can tear the line that was being written. Raises OSError."""
        operations = []
        for line in filter(None, self.path.read_bytes().split(b"\n")) if self.path.exists() else ():
            try:
                script, arguments = json.loads(line.lstrip(b"\0"))
                if script not in SOURCES:
                    raise ValueError(script)
                operations.append(Operation(script, tuple(arguments)))
            except (ValueError, TypeError):
                log.error("%s: skipping a damaged line: %r", self.path, line[:_LONGEST_LOGGED])
        return operations

    def append(self, operations: Iterable[Operation]) -> None:
        if data := "".join(line_of(each) + "\n" for each in operations).encode():
            with self._handing_over:
                self._appended += data
            self._writer.ask()

    def sync(self) -> None:
        """It only begins that, after another try at what the disk has not taken."""
        self._writer.ask()
        self._syncer.finish(0)

    def clear(self) -> None:
        with self._handing_over:
            self._appended.clear()
            self._is_spent = self.is_loaded
        self._writer.ask()

    def close(self) -> bool:
        """Whether all that was appended is on disk."""
        is_idle = self._writer.finish(_CLOSE_SECONDS) and self._syncer.finish(_CLOSE_SECONDS)
        self._writer.dismiss()
        self._syncer.dismiss()
        if is_idle:
            self._close_file()
        return is_idle and not (self._appended or self._unwritten or self._unsynced)

    # On the writers' threads

    def _write(self) -> None:
        with self._handing_over:
            is_spent, self._is_spent = self._is_spent, False
            if is_spent:
                self._unwritten.clear()
            if self.is_loaded:
                self._unwritten += self._appended
                self._appended.clear()
        if is_spent:
            self._remove()
        try:
            if self._unwritten and self._file is None:
                self._file = os.open(self.path, os.O_WRONLY | os.O_APPEND | os.O_CREAT, 0o600)
                if os.fstat(self._file).st_size:  # in case its last line is torn
                    self._unwritten[:0] = b"\n"
            while self._unwritten and self._file is not None:
                del self._unwritten[: os.write(self._file, self._unwritten)]
                self._unsynced = True
            self._write_failure = ""
        except OSError as error:
            self._write_failure = error.strerror or str(error)

    def _sync(self) -> None:
        with self._syncing:
            try:
                if self._file is not None and self._unsynced:
                    self._unsynced = False
                    os.fsync(self._file)
                    sync_folder(self.path.parent)
                self._sync_failure = ""
            except OSError as error:
                self._unsynced, self._sync_failure = True, error.strerror or str(error)

    def _remove(self) -> None:
        self._close_file()
        self._unsynced, self._sync_failure = False, ""
        try:
            if self.path.exists():
                self.path.unlink()
        except OSError as error:
            log.error("cannot remove %s, which the store has taken: %s", self.path, error.strerror)

    def _close_file(self) -> None:
        with self._syncing, suppress(OSError):
            file, self._file = self._file, None
            if file is not None:
                os.close(file)


def line_of(operation: Operation) -> str:
    return json.dumps([operation.script, operation.arguments])
