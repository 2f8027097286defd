"""Where the processes of one installation find each other's Unix sockets."""

import hashlib
import os
from pathlib import Path

from switch.errors import OperatorError

_LONGEST_PATH = 100


def socket_path(folder: Path, name: str) -> Path:
    """In `folder`, which is private, unless that would make too long an address. It may not exist yet."""
    path = folder / name
    return path if len(os.fsencode(path)) <= _LONGEST_PATH else fallback_socket_path(folder)


def fallback_socket_path(folder: Path) -> Path:
    # A fixed place, not $TMPDIR: a service and a shell must agree on it.
    owner = folder.stat().st_uid if os.access(folder, os.F_OK) else os.geteuid()
    private = Path("/tmp") / f"softswitch-{owner}"
    private.mkdir(mode=0o700, exist_ok=True)
    if private.lstat().st_uid != owner or private.lstat().st_mode & 0o077:
        raise OperatorError(f"{private} is not private to this user; remove it, or use a shorter data_dir")
    return private / f"{hashlib.blake2s(os.fsencode(folder), digest_size=12).hexdigest()}.sock"


def api_socket(data_dir: Path) -> Path:
    return socket_path(data_dir.resolve() / "api", "api.sock")


def prepare_to_listen(path: Path) -> None:
    """For a listener. A process that was killed leaves its socket behind."""
    path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
    path.unlink(missing_ok=True)
