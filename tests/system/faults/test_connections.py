"""The caps on TCP and TLS connections."""

import socket
import ssl
from contextlib import ExitStack, closing, suppress
from pathlib import Path

import pytest

from tests.node.transport.peers import DOMAIN, Peer, bound, register
from tests.rig.device import PASSWORD
from tests.system.faults.phones import ANNA, BELA, LINES
from tests.system.faults.test_reload import APPLIED, CONFIG, PRICES, TLS, certify, is_served, reload
from tests.system.live.installation import Installation
from tests.system.live.waiting import until

LISTENING = CONFIG.replace('listen = ["', 'listen = ["tcp:{sip}", "')


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("connections")
    (folder / PRICES).parent.mkdir(parents=True)
    trusted = certify(folder)
    with Installation(folder, lines=LINES, config=LISTENING) as made:
        made.trusted = trusted
        yield made.start()
        assert made.metric("softswitch_internal_errors_total") == 0
        made.stop()


@pytest.fixture
def connect(site):
    def peer(host, to=site.sip, context=None):
        made = bound(host)
        made.connect(to)
        made = context.wrap_socket(made, server_hostname=DOMAIN) if context else made
        return stack.enter_context(closing(Peer(made, "tls" if context else "tcp")))

    with ExitStack() as stack:
        yield peer
    until(lambda: not open_connections(site), "the switch to close its side")


def limit(site, **limits):
    site.write(
        "softswitch.toml", LISTENING + "[limits]\n" + "\n".join(f"{k} = {v}" for k, v in limits.items())
    )
    assert APPLIED in reload(site)


def open_connections(site):
    """By the kernel's count: established, or closed by the peer alone."""
    rows = [line.split() for line in Path("/proc/net/tcp").read_text().splitlines()[1:]]
    ours = {f"0100007F:{port:04X}" for port in (site.sip[1], TLS[1])}
    return sum(row[1] in ours and row[3] in ("01", "08") for row in rows)


def is_closed(peer):
    with suppress(ConnectionError):
        return peer.socket.recv(1) == b""
    return True


def pongs(peer):
    peer.send("\r\n\r\n")
    return peer.socket.recv(2) == b"\r\n"


def test_a_source_has_few_connections_until_they_log_in(site, connect):
    limit(site, connections_per_source=2)
    first, _ = connect("127.0.0.4"), connect("127.0.0.4")
    assert is_closed(connect("127.0.0.4"))
    with pytest.raises((ssl.SSLError, ConnectionError)):
        connect("127.0.0.4", TLS, site.trusted)
    assert is_served(connect("127.0.0.5"))
    register(first, ANNA, PASSWORD)
    assert is_served(connect("127.0.0.4"))


def test_with_no_room_the_oldest_stranger_makes_way_and_a_subscriber_never_does(site, connect):
    limit(site, connections=2)
    anna = connect("127.0.0.4")
    register(anna, ANNA, PASSWORD)
    stranger = connect("127.0.0.5")
    assert is_served(stranger)
    bela = connect("127.0.0.6", TLS, site.trusted)
    register(bela, BELA, PASSWORD)
    assert is_closed(stranger) and is_closed(connect("127.0.0.7"))
    assert is_served(anna) and is_served(bela)


def test_a_rush_of_connections_cannot_slip_past_the_cap(site, connect):
    limit(site, connections=2)
    for _ in range(100):
        for port in (site.sip, site.sip, TLS):
            connect("127.0.0.4", port)
    until(lambda: open_connections(site) <= 2, "the rest to be closed", 5)
    register(connect("127.0.0.5"), ANNA, PASSWORD)


def test_silence_a_stranger_s_chatter_and_an_unfinished_message_all_run_out(site, connect):
    limit(site, idle_seconds=2)
    alive, silent, slow, stranger = (connect("127.0.0.4") for _ in range(4))
    no_handshake = connect("127.0.0.4", TLS)
    for peer in (alive, silent, slow):
        register(peer, ANNA, PASSWORD)
    slow.send("OPTIONS sip:")

    def only_one_is_left():
        for peer, text in ((slow, "a"), (stranger, "\r\n")):
            with suppress(ConnectionError):
                peer.send(text)
        assert pongs(alive)
        return open_connections(site) == 1

    until(only_one_is_left, "the others to be closed", 15)
    assert is_closed(silent) and is_closed(slow) and is_closed(no_handshake)
    assert is_served(alive)


@pytest.mark.parametrize("rest", ["Content-Length: 9999999\r\n\r\n", "Subject: " + "a" * 70_000], ids=len)
def test_a_message_that_is_too_large_ends_its_connection(site, connect, rest):
    limit(site)
    peer = connect("127.0.0.4")
    peer.send("OPTIONS sip:a SIP/2.0\r\n" + rest)
    assert is_closed(peer)


def test_a_peer_that_never_reads_is_dropped(site, connect):
    limit(site)
    peer = connect("127.0.0.3")  # the trunk, which has no limit on its requests
    peer.socket.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4096)
    request = peer.request("OPTIONS").replace("Call-ID: ", "Call-ID: " + "a" * 7000)
    with pytest.raises(ConnectionError):
        for _ in range(20_000):  # well beyond what the kernel's buffers hold
            peer.send(request)
