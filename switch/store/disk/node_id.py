"""The id of the node that has a data_dir. It outlasts restarts."""

import hashlib
import os
import secrets
import socket
from contextlib import suppress
from pathlib import Path

from switch.store.disk.durable import replace_file


def node_id(data_dir: Path) -> str:
    with suppress(OSError, ValueError):
        if chosen := bytes.fromhex((data_dir / "node-id").read_text("ascii"))[:16].hex():
            return chosen
    return digest(socket.gethostname(), str(data_dir.resolve()))


def renew_node_id(data_dir: Path) -> str:
    new = secrets.token_hex(6)
    with suppress(OSError):  # the next start finds out again
        replace_file(data_dir / "node-id", f"{new}\n".encode())
    return new


def digest(*parts: str) -> str:
    return hashlib.blake2s(os.fsencode(":".join(parts)), digest_size=6).hexdigest()
