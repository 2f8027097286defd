"""Where calls go when a REGISTER's first Path hop is not its sender (RFC 3327 §5.3)."""

import pytest

from tests.rig.device import PASSWORD, Device

DOOR, HOP = "192.0.2.9", "192.0.2.10"


def register(exchange, sender_host, hop):
    exchange.configure(f'front_door = "udp:{DOOR}:5060"')
    exchange.provision({"number": "3617070001", "password": PASSWORD})
    sender = Device(exchange.wire, "3617070001", sender_host)
    behind = "SIP/2.0/UDP 203.0.113.77:5060;branch=z9hG4bKx;rport=5060;received=203.0.113.77"
    assert sender.register({"Via": [sender.via(), behind], "Path": f"<sip:{hop};lr>"}).status == 200
    return sender


@pytest.mark.parametrize(("host", "port"), [(HOP, 5060), (DOOR, 5070)])
def test_from_the_front_door_they_go_to_the_hop(exchange, carrier, host, port):
    door = register(exchange, DOOR, f"{host}:{port}")
    hop = Device(exchange.wire, "3617070001", host, port)
    call, incoming = exchange.connect(carrier, "+3617070001", hop)
    assert door.find("INVITE") == []
    behind = "SIP/2.0/UDP 203.0.113.77:5060;branch=z9hG4bKy"
    incoming.request("BYE", {"Via": [hop.via(), behind]})
    assert call.take("BYE")


@pytest.mark.parametrize(("sender", "hop"), [("203.0.113.5", HOP), (DOOR, "edge.example.net")])
def test_from_anybody_else_or_for_a_name_they_go_to_the_sender(exchange, carrier, sender, hop):
    device = register(exchange, sender, hop)
    carrier.dial("+3617070001")
    assert device.take("INVITE")["route"] == f"<sip:{hop};lr>"
