from itertools import pairwise

import pytest

INSIDE = ("192.168.1.20", 5060)


@pytest.fixture(params=["udp", "tcp"])
def natted(request, exchange):
    return exchange.line("3617070001", device={"inside": INSIDE, "port": 40123, "transport": request.param})


def test_everything_goes_to_the_observed_address(exchange, natted, carrier):
    exchange.provision({"number": natted.user, "max_call_seconds": 70})
    _, incoming = exchange.connect(carrier, "+3617070001", natted)
    assert incoming.invite.uri == "sip:3617070001@192.168.1.20:5060"
    incoming.hang_up()
    outgoing, _ = exchange.connect(natted, "06301234567", carrier)
    exchange.wait(70)
    assert outgoing.take("BYE")
    exchange.key(natted, "*31#")
    assert {target[0] for _, target, _ in exchange.rtp.sent} == {natted.address[0]}
    assert exchange.wire.undelivered == []


def test_a_tone_follows_the_devices_own_rtp_but_no_strangers(exchange, natted):
    natted.dial("*31#").acknowledge()
    exchange.rtp.arrivals = [(b"", (natted.address[0], 50000)), (b"", ("203.0.113.250", 50002))]
    exchange.wait(0.1)
    assert exchange.rtp.sent[-1][1] == (natted.address[0], 50000)


def test_only_a_registered_device_behind_a_nat_gets_keep_alives(exchange, natted, bela):
    exchange.wait(100)
    assert {later - earlier for earlier, later in pairwise(natted.keepalives)} == {25_000}
    natted.register({"Expires": 0})
    exchange.wait(100)
    assert (len(natted.keepalives), bela.keepalives) == (4, [])


def test_keep_alives_go_on_after_a_restart_and_after_the_device_learns_its_address(exchange, natted):
    natted.inside = None
    natted.register()
    exchange.restart()
    exchange.wait(25)
    assert natted.keepalives


def test_a_round_of_keep_alives_is_spread_out(exchange):
    devices = [exchange.line(f"361707001{n}", device={"inside": INSIDE}) for n in range(5)]
    exchange.wait(30)
    assert len({each.keepalives[0] for each in devices}) == 5


def test_a_call_follows_a_new_port_of_the_nat(exchange, natted, carrier):
    outgoing, incoming = exchange.connect(natted, "06301234567", carrier)
    natted.move(natted.address[0], 40999)
    outgoing.request("UPDATE")
    incoming.hang_up()
    assert outgoing.take("BYE")


def test_a_call_follows_a_new_connection_that_registers(exchange, carrier):
    device = exchange.line("3617070001", device={"inside": INSIDE, "port": 40123, "transport": "tcp"})
    outgoing, incoming = exchange.connect(device, "06301234567", carrier)
    device.move(device.address[0], 40999)
    device.register()
    incoming.hang_up()
    assert outgoing.take("BYE")


def test_with_its_connection_closed_a_device_is_called_at_its_contact(exchange, carrier):
    device = exchange.line("3617070001", registered=False, device={"port": 40123, "transport": "tcp"})
    device.register({"Contact": f"<sip:a@{device.address[0]}:5070;transport=tcp>"})
    device.move(device.address[0], 5070)
    carrier.dial("+3617070001")
    assert device.take("INVITE")
