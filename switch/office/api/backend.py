"""What the routes work with."""

import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import lru_cache
from pathlib import Path
from typing import Any

from sqlalchemy.exc import SQLAlchemyError

from rating.tariffs import Tariffs
from switch.config.model import Config
from switch.errors import OperatorError
from switch.files.tariff_files import load_tariffs
from switch.office.archive.database import Archive, open_archive


class UnavailableError(OperatorError):
    """The request is sound, and may succeed later."""


class Backend:
    def __init__(self, config_path: Path, config: Config, client: Any, stopping: threading.Event) -> None:
        self.config_path = config_path
        self.config = config
        self.client = client
        self.stopping = stopping
        self.statement_run = threading.Lock()
        self._opened = ExitStack()
        self._opening = threading.Lock()
        self._archive: Archive | None = None

    def close(self) -> None:
        self._opened.close()

    @property
    def tariffs(self) -> Tariffs:
        """The operator's files may change at any time, so they are at most a second old."""
        folder = self.config.rating.tariffs_dir
        try:
            return _tariffs(folder, int(time.monotonic()) if folder else 0)
        except OperatorError as error:
            raise UnavailableError(str(error)) from None

    @contextmanager
    def archive(self) -> Iterator[Archive]:
        """Opened on first use, so that the other routes work while the database is down."""
        with self._opening:
            try:
                archive = self._archive or self._opened.enter_context(open_archive(self.config))
            except OperatorError as error:
                raise UnavailableError(str(error)) from None
            self._archive = archive
        try:
            yield archive
        except SQLAlchemyError as error:
            raise UnavailableError(archive.describe_failure(error)) from None


@lru_cache(1)
def _tariffs(folder: Path | None, _second: int) -> Tariffs:
    return load_tariffs(folder)
