"""File locks, which the kernel releases however a process ends."""

import fcntl
import os
from pathlib import Path
from typing import IO


def try_lock(file: IO[bytes]) -> bool:
    try:
        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    return True


def is_still_at(file: IO[bytes], path: Path) -> bool:
    """A lock on a file that has been deleted or replaced keeps nobody out."""
    try:
        return os.path.samestat(os.fstat(file.fileno()), path.stat())
    except (FileNotFoundError, NotADirectoryError):
        return False
