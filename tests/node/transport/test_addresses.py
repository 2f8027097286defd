"""IPv6, and the address that the switch gives as its own."""

import pytest

from tests.node.transport.layout import ADVERTISED, BEHIND_NAT, HAS_IPV6, LINE, PASSWORD, PORT
from tests.node.transport.peers import complete, header, register
from tests.rig.programs import unavailable


@pytest.mark.parametrize("transport", ["udp", "tcp"])
def test_a_device_on_ipv6_is_called_from_ipv4(connect, udp, pbx, transport):
    if not HAS_IPV6:
        unavailable("this machine has no ::1")
    phone = udp("::1", switch=("::1", PORT)) if transport == "udp" else connect("tcp", "::1", "::1")
    register(phone, LINE, PASSWORD)
    pbx.dial(LINE)
    invite, _ = complete(pbx, phone)
    assert invite.startswith(f"INVITE sip:[::1]:{phone.port};")
    assert header(invite, "Via").startswith(f"SIP/2.0/{transport.upper()} [::1]:{PORT};")
    assert header(invite, "Contact").startswith(f"<sip:[::1]:{PORT}")


def test_the_advertised_address_is_in_via_contact_and_sdp(site, udp):
    pbx = udp("127.0.0.3", switch=(BEHIND_NAT, PORT))
    pbx.dial("*31*")
    response = pbx.expect(200)
    assert pbx.switch == (BEHIND_NAT, PORT)
    assert header(response, "Contact") == f"<sip:{ADVERTISED}>"
    assert "\r\nc=IN IP4 127.0.0.9\r\n" in response
    pbx.acknowledge(response)
    bye = pbx.expect("BYE")
    pbx.respond(bye, 200)
    assert header(bye, "Via").startswith(f"SIP/2.0/UDP {ADVERTISED};")
    assert BEHIND_NAT not in response + bye


def test_a_device_is_called_through_the_listener_that_it_registered_with(udp, pbx):
    phone = udp("127.0.0.4", switch=(BEHIND_NAT, PORT))
    register(phone, LINE, PASSWORD)
    pbx.dial(LINE)
    invite, response = complete(pbx, phone)
    assert phone.switch == (BEHIND_NAT, PORT)
    assert header(invite, "Contact") == f"<sip:{ADVERTISED}>"
    assert header(response, "Contact") == f"<sip:127.0.0.1:{PORT}>"
