"""Files of the operator's that are read again when they change, and are never a reason not to start."""

import asyncio
import logging
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Generic, NamedTuple, TypeVar

from switch.config import model
from switch.faults import Fault, Faults, Kind
from switch.node.data_folder import DataFolder
from switch.node.last_good import LastGood

log = logging.getLogger(__name__)

_Value = TypeVar("_Value")
_Fingerprint = dict[Path, tuple[int, ...]]

_LOOK_EVERY_SECONDS = 0.4
_LOOKS_BETWEEN_TRIES = 25


class Reading(NamedTuple, Generic[_Value]):
    value: _Value
    fingerprint: _Fingerprint
    files: dict[str, bytes] | None  # None if they changed while they were read


class WatchedFiles(ABC, Generic[_Value]):
    name: str

    def __init__(self, config: model.Config, folder: DataFolder, faults: Faults) -> None:
        self.config = config
        self.on_change: Callable[[_Value], None] = lambda value: None
        self._folder = folder
        self._faults = faults
        self._last_good = LastGood(folder.path, self.name)
        self.start()

    def start(self) -> None:
        """It keeps nothing that it has read before."""
        self.is_stale = False  # the files are bad, and `value` is from before
        self.is_missing = False  # there is nothing from before either
        self._files: dict[str, bytes] | None = None
        self._is_kept = False
        self._seen = self._fingerprint(self.config)
        try:
            self.use(self.read(self.config))
        except Exception as error:  # whatever is wrong with a file, the switch must start
            self.value = self._fall_back()
            self._complain(error)
            self.on_change(self.value)

    @abstractmethod
    def _paths(self, config: model.Config) -> Mapping[str, Path]:
        """What to watch, by its name in the copy."""

    @abstractmethod
    def _load(self, config: model.Config) -> _Value: ...

    @abstractmethod
    def _stand_in(self) -> _Value: ...

    @abstractmethod
    def _fault(self, cause: str) -> Fault: ...

    def read(self, config: model.Config) -> Reading[_Value]:
        """It changes nothing, so any thread may call it."""
        before, value = self._fingerprint(config), self._load(config)
        files = {name: path.read_bytes() for name, path in self._paths(config).items() if self._keeps(path)}
        return Reading(value, before, files if self._fingerprint(config) == before else None)

    def use(self, reading: Reading[_Value]) -> None:
        self.value, self._seen, self._files = reading
        self.is_stale = self.is_missing = self._is_kept = False
        self._faults.set(self.name, None)
        self.on_change(self.value)

    async def watch(self) -> None:
        latest, looks = self._seen, 0
        while True:
            if not self._is_kept or looks % _LOOKS_BETWEEN_TRIES == 0:  # it may have been deleted
                await self._keep_copy()
            await asyncio.sleep(_LOOK_EVERY_SECONDS)
            config, looks = self.config, looks + 1
            if not (self._seen or self.is_stale):
                continue
            before, latest = latest, await asyncio.to_thread(self._fingerprint, config)
            is_due = latest != self._seen or (self.is_stale and looks % _LOOKS_BETWEEN_TRIES == 0)
            # Only once they have stopped changing: half a file could be valid, and wrong.
            if latest == before and is_due:
                self._seen = latest
                await self._read_again(config)

    async def _read_again(self, config: model.Config) -> None:
        try:
            reading = await asyncio.to_thread(self.read, config)
        except Exception as error:  # whatever it is, the next change must still be noticed
            self._complain(error)
        else:
            if config is self.config:
                self.use(reading)
                log.info("the %s were read again", self.name)

    async def _keep_copy(self) -> None:
        if (files := self._files) is None or self._folder.is_busy:
            return
        fault = None
        try:
            await asyncio.to_thread(self._last_good.keep, files)
        except OSError as error:
            cause = f"cannot keep a copy of the {self.name} in {self._last_good.path}: {error.strerror}"
            fault = Fault(Kind.DATA_DIR, cause, "Make room there, and let the switch's user write there")
        else:
            self._is_kept = self._files is files
        self._faults.set(f"copy of the {self.name}", fault)

    def _keeps(self, path: Path) -> bool:
        return True

    def _load_copy(self, folder: Path) -> _Value:
        return self._stand_in()

    def _fall_back(self) -> _Value:
        with suppress(Exception):  # the copy may be damaged too
            if copy := self._last_good.find():
                return self._load_copy(copy)
        self.is_missing = True
        return self._stand_in()

    def _complain(self, error: Exception) -> None:
        self.is_stale = True
        self._faults.set(self.name, self._fault(str(error)))

    def _fingerprint(self, config: model.Config) -> _Fingerprint:
        with suppress(OSError):
            return fingerprint(self._paths(config).values())
        return {}


def fingerprint(paths: Iterable[Path]) -> _Fingerprint:
    found: _Fingerprint = {}
    for path in paths:
        with suppress(OSError):
            status = path.stat()
            found[path] = status.st_ino, status.st_ctime_ns, status.st_mtime_ns, status.st_size
    return found
