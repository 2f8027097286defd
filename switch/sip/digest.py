"""Digest authentication: RFC 3261 §22, and RFC 8760 for SHA-256."""

import hashlib
import hmac
import re
from collections import OrderedDict
from dataclasses import dataclass, field
from random import Random

from switch.clock import SECOND, Clock
from switch.sip.grammar import BLANKS, quote, split_list, unquote
from switch.sip.message import Message, Response

ALGORITHMS = {"MD5": hashlib.md5, "SHA-256": hashlib.sha256}
NONCE_LIFETIME = 300 * SECOND

_LINE_BREAK = re.compile(r"[\r\n]")  # tabs and their like stay: the peer hashes what we send

Fields = dict[str, str]


def _hash(algorithm: str, *parts: str) -> str:
    return ALGORITHMS[algorithm](":".join(parts).encode("latin-1")).hexdigest()


def hash_password(algorithm: str, username: str, realm: str, password: str) -> str:
    """H(A1): enough to check or give an answer in this realm."""
    return _hash(algorithm, username, realm, password.encode().decode("latin-1"))


def algorithm_of(fields: Fields) -> str:
    return fields.get("algorithm", "MD5").upper()


def digests(message: Message, *names: str) -> list[Fields]:
    """The Digest challenges or credentials in these headers whose algorithm we know."""
    found = []
    for value in (value for name in names for value in message.headers.get(name, ())):
        if value[:7].lower() in ("digest ", "digest\t"):
            pairs = (item.partition("=") for item in split_list(value[7:]))
            fields = {name.strip(BLANKS).lower(): unquote(text.strip(BLANKS)) for name, _, text in pairs}
            if "nonce" in fields and "realm" in fields and algorithm_of(fields) in ALGORITHMS:
                found.append(fields)
    return found


def _response(fields: Fields, secret: str, method: str) -> str:
    algorithm = algorithm_of(fields)
    # The URI is hashed as sent: proxies and devices rewrite the Request-URI.
    request = _hash(algorithm, method, fields.get("uri", ""))
    protection = [fields.get(name, "") for name in ("nc", "cnonce", "qop")] if "qop" in fields else []
    return _hash(algorithm, secret, fields["nonce"], *protection, request)


def is_correct(credentials: Fields, secret: str, method: str) -> bool:
    given = credentials.get("response", "").lower().encode("latin-1")
    return hmac.compare_digest(_response(credentials, secret, method).encode(), given)


def format_challenge(realm: str, nonce: str, algorithm: str, *, stale: bool) -> str:
    challenge = f'Digest realm={quote(realm)}, nonce="{nonce}", algorithm={algorithm}, qop="auth"'
    return challenge + ", stale=true" if stale else challenge


@dataclass(frozen=True, slots=True)
class Account:
    """Our own credentials, for a peer that challenges us."""

    username: str
    password: str = field(repr=False)

    def answer(self, response: Response, method: str, target: str, cnonce: str) -> tuple[str, str] | None:
        """The header that answers a 401 or 407, if the response is one and its challenge is usable."""
        if response.status not in (401, 407):
            return None
        proxy = response.status == 407
        challenges = digests(response, "proxy-authenticate" if proxy else "www-authenticate")
        if not challenges:
            return None
        challenge = challenges[0]
        algorithm = algorithm_of(challenge)
        fields = {"username": self.username, "uri": target, "algorithm": algorithm}
        fields |= {name: challenge[name] for name in ("realm", "nonce", "opaque") if name in challenge}
        if "auth" in split_list(challenge.get("qop", "")):
            fields |= {"qop": "auth", "nc": "00000001", "cnonce": cnonce}
        secret = hash_password(algorithm, self.username, challenge["realm"], self.password)
        fields["response"] = _response(fields, secret, method)
        bare = ("algorithm", "qop", "nc")
        text = ", ".join(
            f"{name}={value if name in bare else quote(value, _LINE_BREAK)}" for name, value in fields.items()
        )
        return "Proxy-Authorization" if proxy else "Authorization", f"Digest {text}"


class Nonces:
    """Signed, so that issuing one stores nothing. A nonce is remembered only once a password has used it."""

    def __init__(self, clock: Clock, rng: Random) -> None:
        self._clock = clock
        self._rng = rng
        self._key = rng.randbytes(32)
        self._used: OrderedDict[str, tuple[int, int]] = OrderedDict()  # first use, highest count

    def issue(self, host: str, *, natted: bool) -> str:
        stamp = f"{self._clock.now():012x}{self._rng.randbytes(5).hex()}{natted:02x}"
        return stamp + self._sign(stamp, host)

    @staticmethod
    def went_through_nat(credentials: Fields) -> bool:
        """Some devices answer with the address that our challenge reported, which hides their NAT."""
        return credentials["nonce"][22:24] == "01"

    def were_sent(self, credentials: Fields, host: str) -> bool:
        """Whether this process gave the nonce to that host."""
        stamp, signature = credentials["nonce"][:24], credentials["nonce"][24:]
        return hmac.compare_digest(self._sign(stamp, host).encode(), signature.encode("latin-1"))

    def redeem(self, credentials: Fields) -> bool:
        """For a nonce that was sent: true at most once for each count, and only while it is fresh."""
        nonce, now = credentials["nonce"], self._clock.now()
        if now - int(nonce[:12], 16) > NONCE_LIFETIME:
            return False
        while self._used and now - next(iter(self._used.values()))[0] > NONCE_LIFETIME:
            self._used.popitem(last=False)
        try:
            count = int(credentials.get("nc", "1")[:16], 16) if "qop" in credentials else 1
        except ValueError:
            return False
        first_use, highest = self._used.get(nonce, (now, -1))
        if count <= highest:
            return False
        self._used[nonce] = (first_use, count)
        return True

    def _sign(self, stamp: str, host: str) -> str:
        return hashlib.blake2s((stamp + host).encode("latin-1"), key=self._key, digest_size=12).hexdigest()
