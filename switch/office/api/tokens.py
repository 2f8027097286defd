"""The API's tokens. Only their hashes are stored."""

import hashlib
import hmac
import json
import re
import secrets
from datetime import datetime
from enum import StrEnum
from typing import Any, NamedTuple

from switch.clock import to_wall
from switch.errors import OperatorError
from switch.store import keys
from switch.store.cdr.record import timestamp

TOKENS = keys.PREFIX + "tokens"
_NAME = re.compile(r"\w[\w.@-]{0,63}")


class Role(StrEnum):
    READ_ONLY = "read-only"
    ADMIN = "admin"


class Token(NamedTuple):
    name: str
    role: Role
    created_at: str


def add_token(client: Any, name: str, role: Role, now: datetime) -> str:
    """Returns the secret, which nothing can tell again."""
    if not _NAME.fullmatch(name):
        raise OperatorError(f"{name!r}: a token's name is up to 64 letters, digits and . _ @ -")
    secret = "ssw_" + secrets.token_urlsafe(32)
    if not client.hsetnx(TOKENS, name, json.dumps([_digest(secret), role, timestamp(to_wall(now))])):
        raise OperatorError(f"there is a token named {name} already; remove it first")
    return secret


def remove_token(client: Any, name: str) -> None:
    if not (_NAME.fullmatch(name) and client.hdel(TOKENS, name)):
        raise OperatorError(f"there is no token named {name!r}")


def all_tokens(client: Any) -> list[Token]:
    return sorted(_by_digest(client).values())


def token_of(client: Any, secret: str) -> Token | None:
    wanted = _digest(secret)
    return next(
        (each for digest, each in _by_digest(client).items() if hmac.compare_digest(digest, wanted)), None
    )


def _by_digest(client: Any) -> dict[str, Token]:
    stored = ((name, *json.loads(text)) for name, text in client.hgetall(TOKENS).items())
    return {digest: Token(name, Role(role), created_at) for name, digest, role, created_at in stored}


def _digest(secret: str) -> str:
    # 256 random bits cannot be guessed, so a slow hash would add nothing.
    return hashlib.sha256(secret.encode()).hexdigest()
