"""A line's password as it is stored: H(A1) for each algorithm, and for each spelling of the user name."""

from base64 import b64decode, b64encode
from dataclasses import replace

from switch.lines.line import Line
from switch.sip.digest import ALGORITHMS, hash_password

_OTHER_NAMES = "+"  # after an algorithm's name: their hashes, packed, as every node holds every line


def with_password(line: Line, realm: str, password: str) -> Line:
    secrets = {}
    for algorithm in ALGORITHMS:
        secrets[algorithm] = hash_password(algorithm, line.username, realm, password)
        others = "".join(
            hash_password(algorithm, name, realm, password) for name in _other_names(line, realm)
        )
        secrets[algorithm + _OTHER_NAMES] = b64encode(bytes.fromhex(others)).decode()
    changed = replace(line, realm=realm, secrets=secrets)
    is_the_same = line.secrets.get("MD5") == hash_password("MD5", line.username, line.realm, password)
    if is_the_same and changed.password_id != line.password_id:  # only the domain is new
        secrets["id"] = line.password_id
    return changed


def number_named(username: str) -> str:
    return "+" + username.partition("@")[0].removeprefix("+")


def secret_for(line: Line, username: str, algorithm: str) -> str | None:
    """A password that an earlier release stored is good for the plain name only."""
    if username == line.username:
        return line.secrets.get(algorithm)
    names, packed = _other_names(line, line.realm), line.secrets.get(algorithm + _OTHER_NAMES)
    if not packed or username not in names:
        return None
    hashes = b64decode(packed).hex()
    length = len(hashes) // len(names)
    return hashes[names.index(username) * length :][:length]


def _other_names(line: Line, realm: str) -> tuple[str, ...]:
    """Stored passwords depend on this order."""
    return line.number, f"{line.username}@{realm}", f"{line.number}@{realm}"
