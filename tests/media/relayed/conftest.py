"""Phones with real RTP sockets on loopback, and a real rtpengine between them."""

import socket
from contextlib import ExitStack

import pytest

from tests.rig.device import PASSWORD, Device, sdp
from tests.rig.relay import SteppedRelaySocket, running_relay


@pytest.fixture(scope="module")
def relay(tmp_path_factory):
    with running_relay(tmp_path_factory.mktemp("relay")) as running:
        yield running


@pytest.fixture
def anchor(exchange, relay, request):
    exchange.rng.seed(request.node.name)  # rtpengine would take another test's cookies for repeats

    def configure(keys=""):
        exchange.configure('[media]\nrtpengine = "{}:{}"\n'.format(*relay.address) + keys, carriers="")

    exchange.relay = SteppedRelaySocket(relay, exchange.clock)
    configure()
    yield configure
    exchange.relay.down = False
    exchange.board.shut_down()
    exchange.wait(5)
    assert relay.calls() == []


@pytest.fixture
def phone(exchange, anchor):
    with ExitStack() as stack:

        def make(last_digit, inside=None, **columns):
            device = Device(exchange.wire, f"361707000{last_digit}", f"127.0.0.2{last_digit}", inside=inside)
            exchange.provision({"number": device.user, "password": PASSWORD, **columns})
            device.register()
            device.rtp = stack.enter_context(socket.socket(type=socket.SOCK_DGRAM))
            device.rtp.bind((device.address[0], 0))
            device.rtp.settimeout(0.2)
            device.rtp_port, device.sequence = device.rtp.getsockname()[1], 0
            device.sdp = sdp((inside or device.address)[0], 4000 if inside else device.rtp_port)
            return device

        yield make


@pytest.fixture
def anna(phone):
    return phone(1)


@pytest.fixture
def bela(phone):
    return phone(2)
