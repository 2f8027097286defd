"""What the routes work with."""

import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

from sqlalchemy.exc import SQLAlchemyError

from rating.tariffs import Tariffs
from switch.config.model import Config
from switch.errors import OperatorError
from switch.files.tariff_files import load_tariffs, tariff_paths
from switch.node.watched_files import fingerprint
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
        self._reading = threading.Lock()
        self._tariffs: tuple[object, Tariffs] | None = None

    def close(self) -> None:
        self._opened.close()

    @property
    def tariffs(self) -> Tariffs:
        """As the operator's files are now."""
        folder = self.config.rating.tariffs_dir
        with self._reading:
            try:
                # A long price list takes seconds to read.
                seen = fingerprint(tariff_paths(folder).values())
                if self._tariffs is None or self._tariffs[0] != seen:
                    self._tariffs = seen, load_tariffs(self.config.country, self.config.rating)
            except (OperatorError, OSError) as error:
                raise UnavailableError(str(error)) from None
            return self._tariffs[1]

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
