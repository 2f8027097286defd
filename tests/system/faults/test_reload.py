"""SIGHUP, with a call up."""

import signal
import socket
import ssl
from contextlib import closing

import pytest
import trustme

from tests.node.transport.peers import DOMAIN, Peer
from tests.system.faults.phones import LINES, MOBILE, QUIET, Phones, expect, hang_up, reinvite
from tests.system.live.installation import HOST, Installation
from tests.system.live.ports import free_port
from tests.system.live.waiting import until

TLS, SECOND = (HOST, free_port()), ("127.0.0.5", free_port("127.0.0.5"))
CONFIG = f"""\
sip = {{ listen = ["udp:{{sip}}", "tls:{TLS[0]}:{TLS[1]}"], domain = "{DOMAIN}" }}
http.listen = "{{http}}"
tls.certificate = "switch.pem"
rating.tariffs_dir = "tariffs"
{QUIET}
[[carriers]]
name = "first"
address = "udp:{{carrier}}"
"""
MOVED = CONFIG.replace('"first"', '"second"').replace("{carrier}", "{}:{}".format(*SECOND))
PRICES = "tariffs/2025-01-01/prices.csv"
APPLIED, REFUSED = "the configuration was read again", "the old settings stay in force"


def certify(folder):
    """A certificate from a new authority, and a client's context that trusts no other."""
    authority, context = trustme.CA(), ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    authority.issue_cert(DOMAIN).private_key_and_cert_chain_pem.write_to_path(folder / "switch.pem")
    authority.configure_trust(context)
    return context


def connect(context):
    return closing(
        Peer(context.wrap_socket(socket.create_connection(TLS, 10), server_hostname=DOMAIN), "tls")
    )


def is_served(peer):
    peer.send(peer.request("OPTIONS"))
    return peer.expect(200)


def set_price(site, price):
    site.write(PRICES, f"plan,destination,price,source\ndigitel-250,mobile,{price},board\n")


def reload(site):
    """What the switch says to it."""
    start = len(site.log)
    site.switch.send_signal(signal.SIGHUP)
    until(lambda: APPLIED in site.log[start:] or REFUSED in site.log[start:], "the reload")
    return site.log[start:]


@pytest.fixture(scope="module")
def running_site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("reload")
    (folder / PRICES).parent.mkdir(parents=True)
    certify(folder)
    with Installation(folder, lines=LINES, config=CONFIG) as site:
        yield site.start()
        site.stop()


@pytest.fixture
def site(running_site):
    running_site.write("softswitch.toml", CONFIG)
    running_site.trusted = certify(running_site.folder)
    set_price(running_site, 7)
    assert APPLIED in reload(running_site)
    return running_site


@pytest.fixture
def phones(site):
    with Phones(site) as made:
        yield made


def test_carriers_prices_and_the_certificate_change_and_what_is_up_stays_as_it_was(site, phones):
    before, second = site.cdr_count(), phones.device("second", SECOND)
    near, far = phones.connect()
    with connect(site.trusted) as older:
        site.write("softswitch.toml", MOVED)
        set_price(site, 9)
        renewed = certify(site.folder)
        assert APPLIED in reload(site)
        with connect(renewed) as newer:
            assert is_served(newer) and is_served(older)
    hang_up(*phones.connect(callee=second))
    reinvite(near, far)
    reinvite(far, near)
    hang_up(far, near)
    cdrs = site.await_cdrs(2, before)
    assert [(cdr["carrier"], cdr["charge"]) for cdr in cdrs] == [("second", "9.00"), ("first", "7.00")]


OUT_OF_REACH = MOVED.replace('listen = ["', 'listen = ["tcp:{sip}", "').replace('= "udp:', '= "tcp:')


@pytest.mark.parametrize(
    ("name", "content", "complaint"),
    [
        ("softswitch.toml", MOVED + "[[carriers", "softswitch.toml"),
        ("softswitch.toml", MOVED + "wieght = 1", "wieght"),
        ("softswitch.toml", b"\xff\xfe\0", "softswitch.toml"),
        ("softswitch.toml", OUT_OF_REACH, "until a restart"),
        ("softswitch.toml", MOVED.replace('"tariffs"', '"tar\\u0000iffs"'), "null"),
        ("switch.pem", "", "holds no PEM certificate"),
        (PRICES, "plan,destination,price,source\ndigitel-250,mobile,cheap,board\n", "prices.csv"),
    ],
    ids=["syntax", "key", "encoding", "listener", "path", "certificate", "price"],
)
def test_one_bad_file_leaves_every_old_setting_in_force(site, phones, name, content, complaint):
    before, talking = site.cdr_count(), phones.connect()
    site.write("softswitch.toml", MOVED)
    certify(site.folder)
    if isinstance(content, bytes):
        (site.folder / name).write_bytes(content)
    else:
        site.write(name, content)
    assert complaint in reload(site).partition(REFUSED)[2]
    site.write("softswitch.toml", CONFIG)  # for reading the CDRs
    with connect(site.trusted) as peer:
        assert is_served(peer)
    hang_up(*phones.connect())
    hang_up(*talking)
    assert [(cdr["carrier"], cdr["charge"]) for cdr in site.await_cdrs(2, before)] == [("first", "7.00")] * 2


def test_a_limit_applies_at_once_and_a_listener_is_said_to_wait(site, phones):
    changed = CONFIG.replace('listen = ["', 'listen = ["tcp:{sip}", "')
    site.write("softswitch.toml", changed + "[limits]\ninternational_calls = 1")
    assert "changes to sip wait for a restart" in reload(site)
    abroad = phones.connect("0049301234567")
    assert expect(phones.dial("0049301234568"), 486).cause == 34
    hang_up(*phones.connect(MOBILE))
    hang_up(*abroad)
