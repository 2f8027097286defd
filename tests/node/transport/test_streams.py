"""TCP and TLS: framing, keep-alives, and one connection for both directions."""

import socket
import struct

import pytest

from tests.node.transport.layout import FAR_PORT, LINE, PASSWORD, PBX, SWITCH
from tests.node.transport.peers import Door, answer, complete, header, register
from tests.system.live.waiting import until

both = pytest.mark.parametrize("transport", ["tcp", "tls"])


def reset(peer):
    peer.socket.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
    peer.close()


def close_and_wait(peer):
    peer.socket.shutdown(socket.SHUT_WR)
    with pytest.raises(EOFError):
        peer.receive()


@both
def test_a_message_may_be_split_anywhere(connect, transport):
    peer, other = connect(transport), connect(transport)
    for cut in range(1, len(peer.request("INVITE", "112"))):
        invite = peer.request("INVITE", "112")
        peer.send(invite[:cut])
        # Once the switch has answered a later ping, it has read the first piece by itself.
        other.send("\r\n\r\n")
        assert other.socket.recv(2) == b"\r\n"
        peer.send(invite[cut:])
        assert header(peer.expect(407), "Call-ID") == header(invite, "Call-ID")


@both
def test_several_messages_and_stray_line_breaks_in_one_read(connect, transport):
    peer = connect(transport)
    requests = [peer.request("INVITE", "112") for _ in range(200)]
    peer.send("".join(text + "\r\n" * (index % 2) for index, text in enumerate(requests)))
    assert [header(peer.expect(407), "Call-ID") for _ in requests] == [header(r, "Call-ID") for r in requests]


@both
def test_a_ping_gets_a_pong_and_a_pong_gets_nothing(site, connect, transport):
    peer, malformed = connect(transport), site.metric("softswitch_sip_malformed_total")
    peer.send("\r\n\r\n")
    assert peer.socket.recv(100) == b"\r\n"
    peer.send("\r\n" + peer.request("OPTIONS"))
    assert peer.socket.recv(100).startswith(b"SIP/2.0 200")
    assert site.metric("softswitch_sip_malformed_total") == malformed


def test_a_stream_that_cannot_be_followed_is_closed_and_counted(site, connect):
    peer, malformed = connect("tcp"), site.metric("softswitch_sip_malformed_total")
    peer.send(peer.request("OPTIONS") + peer.request("OPTIONS").replace("Length: 0", "Length: many"))
    peer.expect(200)
    peer.expect(400)
    with pytest.raises(EOFError):
        peer.receive()
    assert site.metric("softswitch_sip_malformed_total") == malformed + 1


@both
def test_a_device_is_called_over_the_connection_that_it_registered_on(connect, pbx, transport):
    phone = connect(transport)
    register(phone, LINE, PASSWORD)
    pbx.dial(LINE)
    invite, _ = complete(pbx, phone)
    assert header(invite, "Via").startswith(f"SIP/2.0/{transport.upper()} {SWITCH}:")
    assert header(invite, "Contact").endswith(f";transport={transport}>")


def test_the_bye_follows_a_device_to_its_new_connection(connect, pbx):
    old = connect("tcp")
    register(old, LINE, PASSWORD)
    pbx.dial(LINE)
    _, response = answer(pbx, old)
    close_and_wait(old)
    new = connect("tcp")
    register(new, LINE, PASSWORD)
    pbx.hang_up(response)
    new.respond(new.expect("BYE"), 200)


def test_a_device_that_has_closed_its_connection_is_called_at_its_contact(connect, kept, pbx):
    phone, door = connect("tcp"), kept(Door("127.0.0.4", FAR_PORT))
    phone.port = FAR_PORT
    register(phone, LINE, PASSWORD)
    close_and_wait(phone)
    pbx.dial(LINE)
    complete(pbx, kept(door.accept()))


def test_a_device_that_has_restarted_is_given_up_at_once(connect, pbx):
    phone = connect("tcp")
    register(phone, LINE, PASSWORD)
    pbx.dial(LINE)
    phone.expect("INVITE")
    reset(phone)
    pbx.acknowledge(pbx.expect(480))  # the transaction's own timeout is beyond this test's patience


def test_one_connection_to_a_carrier_takes_every_call_in_both_directions(site, kept, udp, pbx):
    door = kept(Door("127.0.0.11", FAR_PORT))
    pbx.dial("+36300000001")
    carrier = kept(door.accept())
    assert carrier.socket.getpeername()[0] == SWITCH
    complete(pbx, carrier)
    pbx.dial("+36300000001")
    complete(pbx, carrier)
    carrier.dial("+3617071000")
    complete(carrier, udp(PBX, FAR_PORT))
    assert door.is_untouched()
    close_and_wait(carrier)


def test_a_carrier_that_closes_the_connection_in_a_call_gets_the_bye_on_a_new_one(kept, pbx):
    door = kept(Door("127.0.0.11", FAR_PORT))
    pbx.dial("+36300000001")
    first = kept(door.accept())
    _, response = answer(pbx, first)
    close_and_wait(first)
    pbx.hang_up(response)
    second = kept(door.accept())
    second.respond(second.expect("BYE"), 200)
    close_and_wait(second)


def test_a_carrier_that_refuses_the_connection_is_failed_over(site, pbx, spare):
    pbx.dial("+36300000001")
    complete(pbx, spare)
    until(lambda: f"cannot connect to 127.0.0.11 port {FAR_PORT}" in site.log, "the log")
