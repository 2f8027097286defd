"""Certificates: ours, a carrier's, and the files that hold them."""

import os
import select
import socket
import ssl
from contextlib import closing, suppress
from datetime import UTC, datetime

import pytest
import trustme
from cryptography.hazmat.primitives import serialization

from switch.config import model
from switch.errors import OperatorError
from switch.node.transport.tls import load_contexts
from tests.node.transport.layout import FAR_PORT, OTHER_PORT, SWITCH, TLS_PORT
from tests.node.transport.peers import DOMAIN, Door, answer, bound, complete, serving
from tests.system.live.installation import CONFIG, Installation
from tests.system.live.ports import free_port
from tests.system.live.waiting import until

NAME, HOST, NUMBER = "secure.carrier.test", "127.0.0.12", "+36300000002"
LOST = f"lost the connection to {HOST}"


def disconnect(carrier):
    """Returns once the switch has let the connection go."""
    carrier.socket.unwrap().close()


def test_a_carrier_is_asked_for_its_name_and_shown_our_certificate(authority, kept, pbx):
    context, asked = serving(authority.issue_cert(NAME)), []
    context.sni_callback = lambda _, name, __: asked.append(name)
    context.verify_mode = ssl.CERT_REQUIRED
    authority.configure_trust(context)
    door = kept(Door(HOST, FAR_PORT, context))
    pbx.dial(NUMBER)
    carrier = kept(door.accept())
    invite, _ = complete(pbx, carrier)
    assert invite.startswith(f"INVITE sip:{NUMBER}@{NAME}:{FAR_PORT};transport=tls")
    assert asked == [NAME]
    assert carrier.socket.getpeercert()["subjectAltName"] == (("DNS", DOMAIN),)
    disconnect(carrier)


def test_the_name_holds_for_another_port_that_the_carriers_contact_gives(authority, kept, pbx):
    context = serving(authority.issue_cert(NAME))
    door, other = kept(Door(HOST, FAR_PORT, context)), kept(Door(HOST, OTHER_PORT, context))
    pbx.dial(NUMBER)
    first = kept(door.accept())
    first.port = OTHER_PORT
    _, response = answer(pbx, first)
    disconnect(first)
    pbx.hang_up(response)
    second = kept(other.accept())
    second.respond(second.expect("BYE"), 200)


@pytest.mark.parametrize(
    ("issue", "logged"),
    [
        (lambda authority: authority.issue_cert("other.test", HOST), "Hostname mismatch"),
        (lambda _: trustme.CA().issue_cert(NAME), "unable to get local issuer"),
        (lambda authority: authority.issue_cert(NAME, not_after=datetime(2020, 1, 1, tzinfo=UTC)), "expired"),
    ],
    ids=["name", "issuer", "date"],
)
def test_a_wrong_certificate_fails_over(site, authority, kept, pbx, spare, issue, logged):
    door = kept(Door(HOST, FAR_PORT, serving(issue(authority))))
    pbx.dial(NUMBER)
    with pytest.raises(OSError, match=r"EOF|ALERT|reset"):
        door.accept()
    complete(pbx, spare)
    until(lambda: logged in site.log, "the cause in the log")


def test_with_no_health_checks_a_renewed_certificate_gets_the_next_call(site, authority, kept, pbx, spare):
    expired = authority.issue_cert(NAME, not_after=datetime(2020, 1, 1, tzinfo=UTC))
    with closing(Door(HOST, FAR_PORT, serving(expired))) as door:
        pbx.dial(NUMBER)
        with pytest.raises(OSError, match=r"EOF|ALERT|reset"):
            door.accept()
        complete(pbx, spare)
    until(lambda: "tls gets only emergency calls" in site.get("/readyz")[1], "the fault")

    door = kept(Door(HOST, FAR_PORT, serving(authority.issue_cert(NAME))))
    pbx.dial(NUMBER)
    carrier = kept(door.accept())
    complete(pbx, carrier)
    disconnect(carrier)
    assert not select.select([spare.socket], [], [], 0)[0]
    until(lambda: "gets only emergency calls" not in site.get("/readyz")[1], "the fault to end")


def test_a_carrier_that_closes_as_the_handshake_ends_is_failed_over(site, authority, kept, pbx, spare):
    """In TLS 1.2 the server has the last word, so its farewell can come in the same read."""
    context = serving(authority.issue_cert(NAME))
    context.maximum_version = ssl.TLSVersion.TLSv1_2
    door, losses = kept(Door(HOST, FAR_PORT)), site.log.count(LOST)
    pbx.dial(NUMBER)
    plain, incoming, outgoing = kept(door.accept()).socket, ssl.MemoryBIO(), ssl.MemoryBIO()
    secure = context.wrap_bio(incoming, outgoing, server_side=True)
    while secure.version() is None:
        plain.sendall(outgoing.read())
        incoming.write(plain.recv(65535))
        with suppress(ssl.SSLWantReadError):
            secure.do_handshake()
    with suppress(ssl.SSLWantReadError):
        secure.unwrap()
    plain.sendall(outgoing.read())
    complete(pbx, spare)
    until(lambda: site.log.count(LOST) > losses, "the loss, and not the timer, as the cause")


def test_a_carrier_that_refuses_our_certificate_is_failed_over(site, authority, kept, pbx, spare):
    """In TLS 1.3 the refusal comes after our side of the handshake has ended."""
    context = serving(authority.issue_cert(NAME))
    context.verify_mode = ssl.CERT_REQUIRED
    trustme.CA().configure_trust(context)
    door, losses = kept(Door(HOST, FAR_PORT, context)), site.log.count(LOST)
    pbx.dial(NUMBER)
    with pytest.raises(ssl.SSLCertVerificationError):
        door.accept()
    complete(pbx, spare)
    until(lambda: site.log.count(LOST) > losses, "the cause in the log")


def test_plain_text_on_the_tls_port_is_dropped_and_harms_nobody(kept, connect):
    plain = kept(bound("127.0.0.4"))
    plain.connect((SWITCH, TLS_PORT))
    plain.sendall(b"OPTIONS sip:a SIP/2.0\r\n\r\n")
    with suppress(ConnectionResetError):
        assert b"SIP" not in plain.recv(100)
    peer = connect("tls")
    peer.send(peer.request("OPTIONS"))
    peer.expect(200)


@pytest.fixture
def files(tmp_path, authority):
    ours, other = authority.issue_cert(DOMAIN), authority.issue_cert(DOMAIN)
    ours.cert_chain_pems[0].write_to_path(tmp_path / "ours.pem")
    ours.private_key_pem.write_to_path(tmp_path / "ours.key")
    other.private_key_pem.write_to_path(tmp_path / "other.key")
    (tmp_path / "ours.der").write_bytes(ssl.PEM_cert_to_DER_cert(ours.cert_chain_pems[0].bytes().decode()))
    authority.issue_cert(DOMAIN, key_type=trustme.KeyType.RSA).private_key_pem.write_to_path(
        tmp_path / "rsa.key"
    )
    (tmp_path / "empty.pem").touch()
    os.mkfifo(tmp_path / "pipe")
    (tmp_path / "device").symlink_to("/dev/zero")
    (tmp_path / "huge.pem").write_bytes(ours.cert_chain_pems[0].bytes().ljust(4 * 2**20 + 1, b"\n"))
    locked = serialization.load_pem_private_key(ours.private_key_pem.bytes(), None).private_bytes(
        serialization.Encoding.PEM,
        serialization.PrivateFormat.PKCS8,
        serialization.BestAvailableEncryption(b"secret"),
    )
    (tmp_path / "locked.key").write_bytes(locked)
    return tmp_path


@pytest.mark.parametrize(
    ("names", "error"),
    [
        ({"certificate": "none.pem"}, r"tls.certificate: .*none.pem: No such file"),
        ({"key": "none.key"}, r"tls.key: .*none.key: No such file"),
        ({"key": "."}, r"tls.key: .*: Is a directory"),
        ({"ca_file": "empty.pem"}, r"tls.ca_file: .*empty.pem holds no PEM certificate"),
        ({"certificate": "ours.der"}, r"tls.certificate: .*ours.der holds no PEM certificate"),
        ({"certificate": "ours.key", "key": "ours.pem"}, r"tls.certificate: .*ours.key holds no PEM cert"),
        ({"key": None}, r"tls.key is needed: .*ours.pem holds no PEM private key"),
        ({"key": "empty.pem"}, r"tls.key: .*empty.pem holds no PEM private key"),
        ({"certificate": "pipe"}, r"tls.certificate: .*pipe is a pipe, socket or device"),
        ({"key": "pipe"}, r"tls.key: .*pipe is a pipe, socket or device"),
        ({"ca_file": "device"}, r"tls.ca_file: .*device is a pipe, socket or device"),
        ({"ca_file": "huge.pem"}, r"tls.ca_file: .*huge.pem is over the limit of 4 MiB"),
        ({"key": "locked.key"}, r"locked.key is encrypted"),
        ({"key": "rsa.key"}, r"rsa.key is not the key of .*ours.pem"),
        ({"key": "other.key"}, r"other.key is not the key of .*ours.pem"),
    ],
)
def test_a_bad_file_is_named_with_its_fault(files, names, error):
    names = {"certificate": "ours.pem", "key": "ours.key", **names}
    paths = {key: name and files / name for key, name in names.items()}
    with pytest.raises(OperatorError, match=error):
        load_contexts(model.Tls.model_construct(**paths))


def test_with_no_good_certificate_it_starts_says_so_and_never_speaks_in_the_clear(files):
    address = "127.0.0.1", free_port()
    config = CONFIG.replace('"tcp:{sip}"', '"tls:{}:{}"'.format(*address))
    toml = '[tls]\ncertificate = "ours.pem"\nkey = "other.key"'
    with Installation(files, config=config, toml=toml) as site:
        site.start()
        assert "other.key is not the key of" in site.get("/readyz")[1]
        assert site.metric("softswitch_emergency_ready") == 0
        with socket.create_connection(address, 10) as plain, suppress(ConnectionResetError):
            plain.sendall(b"\r\n\r\n" * 10)
            assert not plain.recv(100).startswith(b"\r\n")
        site.stop()
