"""A message on a connection whose end cannot be told."""

import pytest

from tests.node.transport.layout import PBX
from tests.node.transport.peers import Door, Peer, answer, bound, complete, header
from tests.system.live.installation import CONFIG, Installation

LINES = "number,plan,source,channels\n+3617071000,digitel-1500,{trunk},5\n"
both = pytest.mark.parametrize("transport", ["tcp", "tls"])
UNCLEAR = [
    # RFC 4475 §3.3.9
    "Content-Length: 0\r\nContent-Length: 7",
    "Content-Length: 700\r\nSubject: x\r\nContent-Length: 0",
    "l: 0\r\nContent-Length: 7",
    "Content-Length: 0\r\nL : 7",
    "Content-Length: 0, 7",
    # RFC 4475 §3.1.2.3, and RFC 3261 §20.14: it is decimal digits.
    "Content-Length: -7",
    "Content-Length: +0",
    "Content-Length: 0x0",
    "Content-Length:",
    "Content-Length: 0\r\nl: none",
]


def with_length(request, lines):
    return request.replace(f"Content-Length: {header(request, 'Content-Length')}", lines)


def assert_closed(peer):
    with pytest.raises(EOFError):
        peer.receive()


@both
@pytest.mark.parametrize("lines", UNCLEAR)
def test_it_gets_400_and_nothing_after_it_is_read(site, connect, transport, lines):
    peer, bad = connect(transport, PBX), site.metric("softswitch_sip_malformed_total")
    request = with_length(peer.request("OPTIONS"), lines)
    peer.send(peer.request("OPTIONS") + request + peer.request("OPTIONS"))
    peer.expect(200)
    assert header(peer.expect(400), "Call-ID") == header(request, "Call-ID")
    assert_closed(peer)
    assert site.metric("softswitch_sip_malformed_total") == bad + 1


def test_one_that_is_too_large_gets_513(connect):
    """RFC 3261 §21.5.7"""
    peer = connect("tcp")
    peer.send(with_length(peer.request("OPTIONS"), "Content-Length: 70000"))
    peer.expect(513)
    assert_closed(peer)


@pytest.mark.parametrize(
    ("start", "lines"),
    [("ACK", UNCLEAR[0]), ("SIP/2.0 200", UNCLEAR[0]), ("OPTIONS", "l: 0\r\nSubject: x\nl: 7")],
)
def test_one_that_cannot_be_answered_still_ends_the_connection(connect, start, lines):
    peer = connect("tcp")
    peer.send(with_length(peer.request(start), lines) + peer.request("OPTIONS"))
    assert_closed(peer)


def test_one_length_given_twice_costs_no_connection(connect):
    peer = connect("tcp")
    peer.send(with_length(peer.request("OPTIONS"), "l: 0\r\nContent-Length: 00") + peer.request("OPTIONS"))
    peer.expect(400)
    peer.expect(200)


@pytest.fixture
def emergency(tmp_path, kept):
    """A PBX's connection, and the door of a carrier that takes emergency calls over TCP."""
    config = CONFIG.replace("udp:{carrier}", "tcp:{carrier}") + "health_seconds = 0"
    with Installation(tmp_path, lines=LINES, config=config) as site:
        door = kept(Door(*site.carrier))
        site.start()
        made = bound(site.trunk[0])
        made.connect(site.sip)
        yield kept(Peer(made, "tcp")), door
        assert site.metric("softswitch_internal_errors_total") == 0
        site.stop()


def test_an_emergency_invite_keeps_its_connection_for_the_next_try(emergency, kept):
    pbx, door = emergency
    for lines in UNCLEAR:
        pbx.send(with_length(pbx.request("INVITE", "112"), lines))
        pbx.expect(400)
    pbx.dial("112")
    complete(pbx, kept(door.accept()))


def test_a_connection_stays_for_as_long_as_it_carries_an_emergency_call(emergency, kept):
    pbx, door = emergency
    pbx.dial("112")
    carrier = kept(door.accept())
    _, response = answer(pbx, carrier)
    for peer in (pbx, carrier):
        for lines in UNCLEAR:
            peer.send(with_length(peer.request("INVITE", "3617071000"), lines))
            peer.expect(400)
        peer.send("\r\n\r\n")
        assert peer.socket.recv(2) == b"\r\n"
    pbx.hang_up(response)
    carrier.respond(carrier.expect("BYE"), 200)
    for peer in (pbx, carrier):
        peer.send(with_length(peer.request("OPTIONS"), UNCLEAR[0]))
        peer.expect(400)
        assert_closed(peer)


def test_an_emergency_call_that_was_refused_spares_nothing(connect):
    stranger = connect("tcp")
    stranger.dial("112")
    stranger.expect(407)
    stranger.send(with_length(stranger.request("OPTIONS"), UNCLEAR[0]))
    stranger.expect(400)
    assert_closed(stranger)


def test_an_emergency_invite_with_bare_line_feeds_is_found_and_mended(emergency, kept):
    pbx, door = emergency
    head, blank, body = pbx.request("INVITE", "112").partition("\r\n\r\n")
    pbx.send((head + blank).replace("\r\n", "\n") + body)
    assert kept(door.accept()).expect("INVITE").endswith(body)
