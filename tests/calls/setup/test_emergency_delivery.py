"""An emergency call reaches a carrier, whatever its size and whatever the carriers are like."""

import json
from xml.etree import ElementTree

import pytest

from switch.carriers.targets import Located
from tests.rig.device import Device, sdp
from tests.rig.exchange import CARRIER_HOST, TRANSIT

SPARE = '[[carriers]]\nname = "spare"\naddress = "udp:198.51.100.2:5060"\n'
NAMED = '[[carriers]]\nname = "named"\naddress = "udp:sos.example.net:5060"\nserves = ["emergency"]\n'
CANDIDATES = [f"candidate:{each} 1 UDP 1 203.0.113.10 {each} typ host" for each in range(1200)]


@pytest.fixture
def located(exchange):
    exchange.configure(carriers=TRANSIT + "pidf_lo = true\n" + SPARE)
    return exchange.line("3617070001", address="1134 Budapest, Váci út 35.")


def drop_fragments(exchange):
    exchange.wire.fate = lambda data: () if len(data) > 1472 and b"Service-Address" in data else (0,)


def is_up(exchange):
    return exchange.board.context.carriers.carriers[0].targets[0].up


def test_a_large_invite_goes_over_tcp_and_a_small_one_does_not(exchange, located, bela, carrier):
    over_tcp = Device(exchange.wire, "+36305550123", CARRIER_HOST, transport="tcp")
    call, incoming = exchange.connect(located, "112", over_tcp)
    assert (len(incoming.invite.data) > 1300, bool(incoming.invite["geolocation"])) == (True, True)
    assert incoming.invite["via"].startswith("SIP/2.0/TCP")
    exchange.wait(5)
    call.hang_up()
    assert over_tcp.take("BYE")
    assert carrier.seen == []
    assert exchange.connect(bela, "112", carrier)


def test_a_refused_connection_costs_no_time(exchange, located, carrier):
    assert exchange.connect(located, "112", carrier)[1].invite["geolocation"]


@pytest.mark.parametrize("tcp", ["silent", 403])
def test_a_carrier_that_connects_but_takes_no_call_over_tcp(exchange, located, carrier, tcp):
    over_tcp = Device(exchange.wire, "+36305550123", CARRIER_HOST, transport="tcp")
    located.dial("112")
    if tcp == "silent":
        exchange.wait(2)
    else:
        over_tcp.incoming().reply(tcp)
    assert carrier.take("INVITE")["geolocation"]


def test_then_udp_whole_then_without_the_location_and_what_works_is_remembered(exchange, located, carrier):
    exchange.wire.filtered.add(carrier.address)
    drop_fragments(exchange)

    def delay():
        began, call = exchange.clock.now(), located.dial("112")
        while not carrier.find("INVITE"):
            exchange.wait(0.1)
        incoming = carrier.incoming()
        assert (incoming.invite.body, "Budapest" in incoming.invite["x-service-address"]) == (
            located.sdp,
            True,
        )
        incoming.answer()
        call.acknowledge()
        call.hang_up()
        return incoming.invite.at - began

    assert delay() == 3000
    assert (exchange.wire.given_up, is_up(exchange)) == ([carrier.address], True)
    exchange.wait(590)
    assert delay() == 0
    exchange.wait(10)
    assert delay() == 3000


def test_a_dead_carrier_is_left_after_five_seconds(exchange, located, carrier):
    spare = Device(exchange.wire, "spare", "198.51.100.2")
    exchange.wire.filtered.add(carrier.address)
    carrier.unplug()
    located.dial("112")
    exchange.wait(5)
    assert (bool(spare.find("INVITE")), is_up(exchange)) == (True, False)


def test_with_no_tcp_listener_it_starts_with_udp(exchange, located, carrier):
    flow_to = exchange.socket.flow_to
    exchange.socket.flow_to = lambda transport, *rest: (
        flow_to(transport, *rest) if transport == "udp" else None
    )
    exchange.wire.filtered.add(carrier.address)
    assert exchange.connect(located, "112", carrier)[1].invite["geolocation"]


def test_the_front_door_is_asked_for_tcp_first(exchange, located):
    exchange.configure('front_door = "udp:192.0.2.9:5060"', TRANSIT + "pidf_lo = true")
    door = Device(exchange.wire, "door", "192.0.2.9")
    located.dial("112")
    assert "transport=tcp" in door.take("INVITE")["route"]
    exchange.wait(1)
    assert "transport=udp" in door.find("INVITE")[-1]["route"]


@pytest.mark.parametrize(
    "address", ["ő" * 100_000, "a\r\nVia: x\0\x0b\x85\ufffe <b>", '"&' * 50_000], ids=len
)
@pytest.mark.parametrize("fragments", [True, False])
def test_no_stored_address_spoils_it(exchange, located, carrier, address, fragments):
    stored = json.loads(exchange.client.hget("softswitch:lines", "+3617070001"))
    exchange.put("softswitch:lines", "+3617070001", json.dumps(stored | {"address": address}))
    if not fragments:
        drop_fragments(exchange)
    located.dial("112", sender=f'"a{"Ãµ" * 2000}" <sip:{located.user}@x>')
    exchange.wait(2)
    invite = carrier.take("INVITE")
    assert len(invite.data.decode()) < 8000
    assert invite["x-service-address"].encode("latin-1").decode().lstrip('"\\')[0] in address
    if fragments:
        assert ElementTree.fromstring(invite.data[invite.data.index(b"<?xml") :].partition(b"\r\n--")[0])
    assert is_up(exchange)


@pytest.mark.parametrize("count", [30, 1200])
def test_a_huge_offer_is_abridged(exchange, located, carrier, count):
    drop_fragments(exchange)
    maps = "rtpmap:96 opus/48000/2", "rtpmap:101 telephone-event/8000"
    offer = sdp(
        "203.0.113.10",
        4000,
        *CANDIDATES[:count],
        *maps,
        "rtpmap:97 x/1",
        media="audio {port} RTP/AVP 96 97 8 101",
    )
    located.dial("112", body=offer + "m=video 4002 RTP/AVP 98\r\na=rtpmap:98 VP8/90000\r\n")
    exchange.wait(2)
    kept = sdp("203.0.113.10", 4000, *maps, media="audio {port} RTP/AVP 96 8 101")
    assert carrier.take("INVITE").body == kept + "m=video 0 RTP/AVP 98\r\n"


def test_an_ordinary_oversized_invite_does_not_mark_the_carrier_down(exchange, anna, carrier, caplog):
    exchange.wire.fate = lambda data: () if data.startswith(b"INVITE sip:+36") else (0,)
    assert anna.dial("06301234567", body=sdp("203.0.113.10", 4000, *CANDIDATES)).refusal().status == 503
    assert is_up(exchange)
    assert "is down" not in caplog.text


@pytest.mark.parametrize("served", [True, False])
def test_a_carrier_that_does_not_serve_it_is_the_last_resort(exchange, anna, carrier, served):
    exchange.configure(carriers=TRANSIT + 'serves = ["mobile"]\n' + SPARE * served)
    spare = Device(exchange.wire, "spare", "198.51.100.2")
    assert anna.dial("0662456789").call_id
    spare.inbox.clear()
    assert carrier.inbox == []
    anna.dial("112")
    if served:
        spare.incoming().reply(503)
    assert carrier.take("INVITE").uri.startswith("sip:112@")


@pytest.mark.parametrize(
    ("others", "latency", "reached"), [("", 9, "named"), (SPARE, 1, "named"), (SPARE, 9, "spare")]
)
def test_it_waits_for_a_first_lookup(exchange, anna, carrier, others, latency, reached):
    exchange.names.records["sos.example.net"] = [Located(CARRIER_HOST, 5060)]
    exchange.names.latency = latency * 1000
    exchange.configure(carriers=NAMED + others)
    spare = Device(exchange.wire, "spare", "198.51.100.2")
    anna.dial("112")
    exchange.wait(2.1 if others else 9.1)
    assert {"named": carrier, "spare": spare}[reached].take("INVITE")
    exchange.names.latency = 0


def test_a_redirect_is_followed_but_not_for_ever_or_into_a_private_network(exchange, anna, carrier):
    centre = Device(exchange.wire, "centre", CARRIER_HOST, 5070)
    inside = Device(exchange.wire, "inside", "10.0.0.1")
    call = anna.dial("112")
    carrier.incoming().reply(302, {"Contact": f"{inside.contact}, {centre.contact}"})
    for _ in range(4):
        incoming = centre.incoming()
        assert f"<{incoming.invite.uri}>" == centre.contact
        incoming.reply(302)
    assert (call.refusal().status, inside.seen) == (503, [])
