"""Certificates for SIP over TLS."""

import re
import ssl
import stat
import warnings
from base64 import b64decode
from collections.abc import Iterator
from datetime import datetime, timedelta
from pathlib import Path
from typing import NamedTuple

from cryptography import x509
from cryptography.x509.oid import ExtendedKeyUsageOID

from switch.config import model
from switch.config.trust import client_context
from switch.errors import OperatorError

_MOST_MEGABYTES = 4  # every public authority together takes a quarter of one
_NO_CHECK_TIME = 0x200000  # OpenSSL's X509_V_FLAG_NO_CHECK_TIME, for which Python has no name
_NOTICE = timedelta(days=14)
_PEM = re.compile(rb"^-----BEGIN (?:X509 |TRUSTED )?CERTIFICATE-----([^-]*)-----END", re.MULTILINE)
# The last is id-kp-sipDomain, of RFC 5924.
_SERVING = {
    ExtendedKeyUsageOID.SERVER_AUTH,
    ExtendedKeyUsageOID.ANY_EXTENDED_KEY_USAGE,
    x509.ObjectIdentifier("1.3.6.1.5.5.7.3.20"),
}
# The last is for a key of another algorithm than the certificate's.
_MISMATCHES = ("KEY_VALUES_MISMATCH", "KEY_TYPE_MISMATCH", "NO_CERTIFICATE_ASSIGNED")


class _Certificate(NamedTuple):
    subject: str
    starts: datetime
    ends: datetime
    may_serve: bool

    def lapse(self, now: datetime) -> str | None:
        if now > self.ends:
            return f"expired on {self.ends:%Y-%m-%d %H:%M} UTC"
        if now < self.starts:
            return f"is not valid until {self.starts:%Y-%m-%d %H:%M} UTC"
        return None

    def coming_lapse(self, now: datetime) -> str | None:
        if self.starts <= now <= self.ends <= now + _NOTICE:
            return f"expires on {self.ends:%Y-%m-%d %H:%M} UTC"
        return None


class TlsContexts(NamedTuple):
    server: ssl.SSLContext
    client: ssl.SSLContext
    any_date: ssl.SSLContext  # a client for emergency calls, which a wrong clock must not stop


def load_contexts(config: model.Tls) -> TlsContexts:
    certificate, key = config.certificate, config.key or config.certificate
    _check_certificates("certificate", certificate)
    contexts = contexts_without_certificate(config.ca_file)
    # OpenSSL's own errors say neither which file is at fault nor why.
    if b"PRIVATE KEY-----" not in _read("key", key):
        raise OperatorError(f"tls.key{'' if config.key else ' is needed'}: {key} holds no PEM private key")

    def refuse_to_prompt() -> str:
        raise OperatorError(f"tls.key: {key} is encrypted; decrypt it with: openssl pkey -in IN -out OUT")

    try:
        for context in contexts:  # a client shows it to carriers that ask for mutual TLS
            context.load_cert_chain(certificate, key, refuse_to_prompt)
    except ssl.SSLError as error:
        if error.reason in _MISMATCHES:
            raise OperatorError(f"tls.key: {key} is not the key of {certificate}") from None
        raise OperatorError(
            f"tls: cannot use {certificate} with {key}: {error.reason or 'damaged'}"
        ) from None
    return contexts


def contexts_without_certificate(ca_file: Path | None) -> TlsContexts:
    """No device can connect with these, but we can to a carrier that asks for no certificate."""
    if ca_file:
        _check_certificates("ca_file", ca_file)
    client, any_date = client_context(ca_file), client_context(ca_file)
    any_date.verify_flags |= _NO_CHECK_TIME
    return TlsContexts(ssl.create_default_context(ssl.Purpose.CLIENT_AUTH), client, any_date)


def certificate_faults(config: model.Tls, now: datetime) -> list[str]:
    """Why devices will refuse our certificate, although it loads."""
    ours = next(_certificates("certificate", config.certificate), None)
    if ours and (lapse := ours.lapse(now)):
        return [f"tls.certificate: {config.certificate} {lapse}, so devices will refuse it"]
    return []


def certificate_doubts(config: model.Tls, now: datetime) -> list[str]:
    """What will fail soon, or fails with some peers only."""
    ours, *chain = list(_certificates("certificate", config.certificate)) or [None]
    place, doubts = f"tls.certificate: {config.certificate}", []
    if not ours:
        doubts.append(f"{place} is not strict X.509, so its dates cannot be checked")
    else:
        if lapse := ours.coming_lapse(now):
            doubts.append(f"{place} {lapse}: renew it")
        if not ours.may_serve:
            doubts.append(f"{place} has no serverAuth in its extended key usage, so devices may refuse it")
    doubts += [f"{place}: {lapse}" for lapse in _lapsing_authorities(chain, now)]
    if config.ca_file:
        trusted = list(_certificates("ca_file", config.ca_file))
        doubts += [f"tls.ca_file: {config.ca_file}: {lapse}" for lapse in _lapsing_authorities(trusted, now)]
    return doubts


def _lapsing_authorities(certificates: list[_Certificate | None], now: datetime) -> Iterator[str]:
    readable = [each for each in certificates if each]
    renewed = {each.subject for each in readable if not (each.lapse(now) or each.coming_lapse(now))}
    for each in readable:
        if each.subject not in renewed:
            yield f"the authority {each.subject!r} {each.lapse(now) or each.coming_lapse(now)}"


def _certificates(name: str, path: Path) -> Iterator[_Certificate | None]:
    """None stands for one that only OpenSSL, which is more lenient, can read."""
    for text in _PEM.findall(_read(name, path).removeprefix(b"\xef\xbb\xbf")):
        try:
            with warnings.catch_warnings(action="ignore"):  # some public roots have a serial number of 0
                summary = _summary(x509.load_der_x509_certificate(b64decode(text)))
        except (ValueError, x509.InvalidVersion, x509.DuplicateExtension, x509.UnsupportedGeneralNameType):
            summary = None
        yield summary


def _summary(certificate: x509.Certificate) -> _Certificate:
    usages = [each.value for each in certificate.extensions if isinstance(each.value, x509.ExtendedKeyUsage)]
    return _Certificate(
        certificate.subject.rfc4514_string(),
        certificate.not_valid_before_utc,
        certificate.not_valid_after_utc,
        may_serve=all(_SERVING.intersection(usage) for usage in usages),
    )


def _read(name: str, path: Path) -> bytes:
    most = _MOST_MEGABYTES * 2**20
    try:
        mode = path.stat().st_mode
        if not (stat.S_ISREG(mode) or stat.S_ISDIR(mode)):  # even opening a pipe can wait for ever
            raise OperatorError(f"tls.{name}: {path} is a pipe, socket or device, not a file")
        with path.open("rb") as file:
            content = file.read(most + 1)
    except OSError as error:
        raise OperatorError(f"tls.{name}: {path}: {error.strerror}") from None
    if len(content) > most:
        raise OperatorError(f"tls.{name}: {path} is over the limit of {_MOST_MEGABYTES} MiB")
    return content


def _check_certificates(name: str, path: Path) -> None:
    _read(name, path)
    try:
        ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT).load_verify_locations(path)
    except ssl.SSLError:
        raise OperatorError(f"tls.{name}: {path} holds no PEM certificate") from None
