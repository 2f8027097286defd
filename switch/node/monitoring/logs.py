"""The log, as lines for people or as JSON. A record about a call carries its id as `call`."""

import json
import logging
import os
import select
from contextlib import suppress

from switch.store.cdr.record import timestamp
from switch.store.disk.background_writer import BackgroundWriter

_FORMAT = "_SOFTSWITCH_LOG_FORMAT"
_KEYS = ("call", "line", "status", "end_reason", "carrier", "sip_call_id")
_MOST_WAITING = 64 * 1024 * 1024
_CLOSE_SECONDS = 10
_STDERR = 2


class _NonBlockingHandler(logging.Handler):
    """Writes to standard error. If its reader or its disk stops, the calls must not stop too."""

    def __init__(self) -> None:
        super().__init__()
        self._waiting = bytearray()
        self._dropped = 0
        self._writer = BackgroundWriter(self._write)

    def emit(self, record: logging.LogRecord) -> None:
        try:
            line = self.format(record)
        except Exception:
            return self.handleError(record)
        if len(self._waiting) > _MOST_WAITING and record.levelno < logging.CRITICAL:
            self._dropped += 1
            return self._writer.ask()
        if self._dropped:
            gap = {"msg": f"{self._dropped} lines of the log were dropped, as nobody read it"}
            line = f"{self.format(logging.makeLogRecord(gap | {'levelname': 'WARNING'}))}\n{line}"
            self._dropped = 0
        self._waiting += f"{line}\n".encode(errors="backslashreplace")
        return self._writer.ask()

    def flush(self) -> None:
        """At the exit."""
        self._writer.finish(_CLOSE_SECONDS)

    def _write(self) -> None:
        with suppress(OSError):
            while self._waiting:
                select.select([], [_STDERR], [])  # it may have been opened as non-blocking
                del self._waiting[: os.write(_STDERR, self._waiting[: select.PIPE_BUF])]


class _Text(logging.Formatter):
    def formatMessage(self, record: logging.LogRecord) -> str:
        return super().formatMessage(record) + "".join(
            f" {name}={value}" for name, value in _keys_of(record).items()
        )


class _Json(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        entry = {"at": timestamp(int(record.created * 1000)), "level": record.levelname.lower()}
        entry |= {"message": record.getMessage(), **_keys_of(record)}
        if record.exc_info:
            entry["traceback"] = self.formatException(record.exc_info)
        return json.dumps(entry)


def _keys_of(record: logging.LogRecord) -> dict[str, str]:
    return {name: getattr(record, name) for name in _KEYS if getattr(record, name, "")}


def start_logging(level: str, *, as_json: bool) -> None:
    os.environ[_FORMAT] = "json" if as_json else "text"
    continue_logging(level.upper())


def continue_logging(level: int | str) -> None:
    """In a child process, in its parent's format."""
    handler, as_json = _NonBlockingHandler(), os.environ.get(_FORMAT) == "json"
    handler.setFormatter(_Json() if as_json else _Text("%(asctime)s %(levelname)s %(message)s"))
    logging.basicConfig(handlers=[handler])
    logging.getLogger("switch").setLevel(level)
