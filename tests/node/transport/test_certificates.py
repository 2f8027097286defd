"""Certificates that load: their dates, and whom we believe on every Python."""

import ssl
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from typing import NamedTuple

import pytest
from cryptography import x509
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import ec
from cryptography.hazmat.primitives.serialization import Encoding, NoEncryption, PrivateFormat
from cryptography.x509.oid import ExtendedKeyUsageOID

from switch.config import model
from switch.node.transport.tls import certificate_doubts, certificate_faults, load_contexts

NOW = datetime.now(UTC).replace(microsecond=0)
NAME = "secure.carrier.test"


class Issued(NamedTuple):
    certificate: x509.Certificate
    key: ec.EllipticCurvePrivateKey

    @property
    def pem(self):
        return self.certificate.public_bytes(Encoding.PEM)


def day(days):
    return f"{NOW + timedelta(days):%Y-%m-%d %H:%M} UTC"


def issue(name, issuer=None, *, ca=False, days=(-1, 90), usage=None):
    """As bare as a home-made one: no key usage and no key identifiers."""
    key, subject = ec.generate_private_key(ec.SECP256R1()), x509.Name.from_rfc4514_string(f"CN={name}")
    builder = x509.CertificateBuilder(
        issuer.certificate.subject if issuer else subject,
        subject,
        key.public_key(),
        x509.random_serial_number(),
    )
    builder = builder.not_valid_before(NOW + timedelta(days[0])).not_valid_after(NOW + timedelta(days[1]))
    kind = x509.BasicConstraints(True, None) if ca else x509.SubjectAlternativeName([x509.DNSName(name)])
    builder = builder.add_extension(kind, critical=False)
    if usage:
        builder = builder.add_extension(x509.ExtendedKeyUsage([usage]), critical=False)
    return Issued(builder.sign(issuer.key if issuer else key, hashes.SHA256()), key)


@pytest.fixture
def configure(tmp_path):
    def config(ours, *chain, trusted=()):
        key = ours.key.private_bytes(Encoding.PEM, PrivateFormat.PKCS8, NoEncryption())
        (tmp_path / "ours.pem").write_bytes(b"".join([key, ours.pem, *(each.pem for each in chain)]))
        (tmp_path / "ca.pem").write_bytes(b"".join(each.pem for each in trusted))
        return model.Tls.model_construct(
            certificate=tmp_path / "ours.pem", ca_file=tmp_path / "ca.pem" if trusted else None
        )

    return config


def findings(config):
    load_contexts(config)
    return certificate_faults(config, NOW), certificate_doubts(config, NOW)


def shake_hands(config):
    """Our client with our own server, which stands for a carrier."""
    contexts, up, down = load_contexts(config), ssl.MemoryBIO(), ssl.MemoryBIO()
    client = contexts.client.wrap_bio(down, up, server_hostname=NAME)
    server = contexts.server.wrap_bio(up, down, server_side=True)
    for side in (client, server) * 3:
        with suppress(ssl.SSLWantReadError):
            side.do_handshake()
    return client.getpeercert()["subjectAltName"]


def test_a_plain_private_authority_is_believed(configure):
    root = issue("Root", ca=True)
    assert shake_hands(configure(issue(NAME, root), trusted=[root])) == (("DNS", NAME),)


def test_a_listed_intermediate_is_believed_without_its_root(configure):
    middle = issue("Middle", issue("Root", ca=True), ca=True)
    assert shake_hands(configure(issue(NAME, middle), trusted=[middle])) == (("DNS", NAME),)


def test_a_listed_certificate_that_is_no_authority_vouches_for_no_other(configure):
    listed = issue("other.test", issue("Root", ca=True))
    with pytest.raises(ssl.SSLCertVerificationError):
        shake_hands(configure(issue(NAME, listed), trusted=[listed]))


@pytest.mark.parametrize(
    ("days", "cause"), [((-90, -1), f"expired on {day(-1)}"), ((1, 9), f"is not valid until {day(1)}")]
)
def test_our_certificate_out_of_its_dates_is_a_fault(configure, days, cause):
    config = configure(issue(NAME, days=days))
    assert findings(config) == (
        [f"tls.certificate: {config.certificate} {cause}, so devices will refuse it"],
        [],
    )


def test_the_last_fourteen_days_are_a_doubt(configure):
    assert findings(configure(issue(NAME, days=(-1, 15)))) == ([], [])
    config = configure(issue(NAME, days=(-1, 14)))
    assert findings(config) == ([], [f"tls.certificate: {config.certificate} expires on {day(14)}: renew it"])


def test_a_certificate_for_clients_only_is_a_doubt(configure):
    assert findings(configure(issue(NAME, usage=ExtendedKeyUsageOID.SERVER_AUTH))) == ([], [])
    faults, [doubt] = findings(configure(issue(NAME, usage=ExtendedKeyUsageOID.CLIENT_AUTH)))
    assert not faults
    assert "no serverAuth" in doubt


def test_a_lapsing_authority_is_a_doubt_until_it_is_renewed(configure):
    old, ending = issue("Old", ca=True, days=(-9, -2)), issue("Ending", ca=True, days=(-9, 3))
    config = configure(issue(NAME, old), old, trusted=[issue("Good", ca=True), old, ending])
    assert findings(config) == (
        [],
        [
            f"tls.certificate: {config.certificate}: the authority 'CN=Old' expired on {day(-2)}",
            f"tls.ca_file: {config.ca_file}: the authority 'CN=Old' expired on {day(-2)}",
            f"tls.ca_file: {config.ca_file}: the authority 'CN=Ending' expires on {day(3)}",
        ],
    )
    assert findings(configure(issue(NAME), trusted=[old, issue("Old", ca=True)])) == ([], [])


def test_a_file_saved_on_windows_is_checked_too(configure):
    ours = issue(NAME, days=(-9, -1))
    config = configure(ours)
    config.certificate.write_bytes(
        b"\xef\xbb\xbf" + (ours.pem + config.certificate.read_bytes()).replace(b"\n", b"\r\n")
    )
    assert "expired on" in findings(config)[0][0]
