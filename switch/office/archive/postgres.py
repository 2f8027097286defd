"""A PostgreSQL connection that notices a frozen server, and yet waits for a long query."""

import time
from collections.abc import Generator
from typing import Any, Self

import psycopg

_SILENCE_SECONDS = 10


class WatchedConnection(psycopg.Connection[Any]):
    """A frozen server's kernel still acknowledges, so TCP's own timers never fire."""

    _way: tuple[tuple[Any, ...], dict[str, Any]] | None = None

    @classmethod
    def open(cls, *arguments: Any, **parameters: Any) -> Self:
        connection = cls.connect(*arguments, **parameters)
        connection._way = arguments, parameters
        return connection

    def wait(self, gen: Any, *arguments: Any, **options: Any) -> Any:
        return super().wait(self._watched(gen), *arguments, **options)

    def _watched(self, steps: Generator[Any, Any, Any]) -> Generator[Any, Any, Any]:
        """The driver's own steps, which it resumes ten times a second even in silence."""
        heard_at = time.monotonic()
        try:
            wanted = next(steps)
            while True:
                if not (ready := (yield wanted)) and time.monotonic() - heard_at > _SILENCE_SECONDS:
                    self._check_server()
                    heard_at = time.monotonic()
                elif ready:
                    heard_at = time.monotonic()
                wanted = steps.send(ready)
        except StopIteration as end:
            return end.value

    def _check_server(self) -> None:
        """By a new connection, which has a deadline and leads to whichever server is the primary now."""
        if self._way is None:
            return
        arguments, parameters = self._way
        try:
            with psycopg.connect(*arguments, **parameters) as probe:
                query = "SELECT 1 FROM pg_stat_activity WHERE pid = %s"
                if probe.execute(query, [self.pgconn.backend_pid]).fetchone():
                    return
        except psycopg.errors.ConnectionTimeout:
            pass
        except psycopg.OperationalError as error:
            if "FATAL" in str(error):  # it refuses more connections, so it is alive
                return
        self.pgconn.finish()
        raise psycopg.OperationalError("the server does not answer")
