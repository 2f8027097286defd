"""Checking a line's password, within the limits on guessing."""

import logging
from typing import NamedTuple

from switch.clock import SECOND, Clock
from switch.lines.credentials import number_named, secret_for
from switch.lines.directory import Directory
from switch.lines.line import Line
from switch.lines.spraying import SprayLimit
from switch.lines.throttle import Throttle, source_key
from switch.sip import digest
from switch.sip.message import Request

log = logging.getLogger(__name__)

_FAILURES_COUNT_FOR = 600 * SECOND
_NUMBERS_PER_FAILURE = 5  # a source may fail at this many times `failed_logins` numbers
_LONGEST_USER = 16


class Login(NamedTuple):
    result: str  # the label of `logins_total`
    line: Line | None = None  # the one that the credentials name, whether or not they hold


class Logins:
    def __init__(
        self, clock: Clock, directory: Directory, nonces: digest.Nonces, failures: Throttle, realm: str
    ) -> None:
        self._directory = directory
        self._nonces = nonces
        self._failures = failures
        self._realm = realm
        self._spray_limit = SprayLimit(clock, _FAILURES_COUNT_FOR)

    def realm_for(self, line: Line | None, *, emergency: bool) -> str:
        """A password is stored for one realm, so after a change of domain only that one can be checked."""
        return line.realm if emergency and line and line.realm else self._realm

    def check(self, request: Request, most_failures: int, *, emergency: bool) -> Login:
        login = Login("challenged")
        for credentials in reversed(digest.digests(request, "proxy-authorization", "authorization")):
            line = self._directory.lines.get(number_named(credentials.get("username", "")))
            # Some devices open with an empty digest that only names the user.
            if credentials["realm"] == self.realm_for(line, emergency=emergency) and credentials["nonce"]:
                return self._judge(request, credentials, line, most_failures, emergency)
            if emergency and line:
                login = Login("stale" if credentials["nonce"] else "challenged", line)
        return login

    def _judge(
        self, request: Request, credentials: digest.Fields, line: Line | None, most: int, emergency: bool
    ) -> Login:
        host, port = request.source[2:]
        # Only a sender who got our challenge is counted, so a forged address cannot lock anybody out.
        if not self._nonces.were_sent(credentials, host):
            return Login("stale", line if emergency else None)
        # By the name as given, so that the limits do not tell which numbers exist. All its spellings are one.
        name = credentials.get("username", "")
        source, user = source_key(host), number_named(name)[1 : _LONGEST_USER + 1]
        keys = [f"{source} {user}"]
        # A lapsed registration will do: it still shows that the password was known here.
        known = self._directory.known_address(line)
        is_known_here = known is not None and source_key(known[0]) == source
        if known == (host, port):  # no neighbour behind its NAT has this port
            keys.append(f"port {keys[-1]}")
        if emergency and is_known_here:
            keys.append(f"emergency {keys[-1]}")
        sprayer = f"emergency {source}" if emergency else source
        each_failure, most_numbers = _FAILURES_COUNT_FOR / most, _NUMBERS_PER_FAILURE * most
        if self._failures.is_full(keys[-1], _FAILURES_COUNT_FOR - each_failure / 2) or (
            not is_known_here and self._spray_limit.forbids(sprayer, user, most_numbers)
        ):
            return Login("locked_out", line)
        algorithm = digest.algorithm_of(credentials)
        secret = secret_for(line, name, algorithm) if line else None
        # Hashed for an unknown number too, so that the time taken does not tell them apart.
        if not digest.is_correct(credentials, secret or "", request.method) or not secret or line is None:
            for key in keys:
                if not self._failures.is_full(key, _FAILURES_COUNT_FOR - each_failure / 2):
                    self._failures.add(key, each_failure)
            if not is_known_here:
                self._spray_limit.note_failure(sprayer, user, most_numbers)
            log.info("failed login from %s", host)
            return Login("failed", line)
        if (line.digest != "MD5" and algorithm == "MD5") or not self._nonces.redeem(credentials):
            return Login("stale", line)
        request.hides_nat = self._nonces.went_through_nat(credentials)
        return Login("accepted", line)
