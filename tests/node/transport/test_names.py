"""Carriers by host name and by SRV, against a name server on loopback."""

import asyncio
import socket
import threading

import pytest

from switch.carriers.targets import Located
from switch.config.addresses import HostPort
from switch.node.transport import resolver as resolving
from switch.node.transport.guard import ExceptionGuard
from switch.node.transport.resolver import DnsResolver
from tests.node.transport.layout import FAR_PORT, OTHER_PORT, PBX
from tests.node.transport.name_server import FAILS, NameServer
from tests.node.transport.peers import complete

TWO_SERVERS = {
    ("_sip._udp.c.test", "SRV"): ["10 5 5070 one.c.test.", "20 0 5080 two.c.test."],
    ("one.c.test", "A"): ["127.0.0.21"],
    ("two.c.test", "A"): ["127.0.0.22"],
}
ONE, TWO = Located("127.0.0.21", 5070, 10, 5), Located("127.0.0.22", 5080, 20, 0)


def test_a_carrier_is_called_by_its_name_and_known_by_its_address(site, udp, pbx):
    carrier = udp("127.0.0.14", FAR_PORT)
    pbx.dial("+36300000004")
    invite, _ = complete(pbx, carrier)
    assert invite.startswith(f"INVITE sip:+36300000004@plain.carrier.test:{FAR_PORT};")
    carrier.dial("+3617071000")
    complete(carrier, udp(PBX, FAR_PORT))


def test_srv_targets_are_tried_by_priority(udp, pbx):
    first, second = udp("127.0.0.15", FAR_PORT), udp("127.0.0.16", OTHER_PORT)
    pbx.dial("+36300000005")
    first.respond(first.expect("INVITE"), 503)
    invite, _ = complete(pbx, second)
    assert invite.startswith("INVITE sip:+36300000005@carrier.test;")


@pytest.fixture
def names(kept):
    return kept(NameServer(TWO_SERVERS))


@pytest.fixture
def locate(names):
    resolver = DnsResolver([HostPort(*names.address)], ExceptionGuard())

    async def found(transport="udp", port=None):
        result = asyncio.get_running_loop().create_future()
        resolver.locate(transport, "c.test", port, result.set_result)
        return set(await asyncio.wait_for(result, 10))

    return found


@pytest.mark.parametrize(("transport", "service", "port"), [("tcp", "_sip", 5060), ("tls", "_sips", 5061)])
async def test_without_srv_the_name_is_used_with_the_default_port(names, locate, transport, service, port):
    names.records |= {("c.test", "A"): ["127.0.0.20"], ("c.test", "AAAA"): ["::1"]}
    assert await locate(transport) == {Located("127.0.0.20", port), Located("::1", port)}
    assert names.asked[0] == (f"{service}._tcp.c.test", "SRV")


async def test_a_port_means_no_srv(names, locate):
    names.records["c.test", "A"] = ["127.0.0.20"]
    assert await locate(port=5099) == {Located("127.0.0.20", 5099)}


async def test_a_target_that_does_not_exist_hides_no_other(names, locate):
    del names.records["one.c.test", "A"]
    assert await locate() == {TWO}


async def test_a_target_whose_lookup_fails_hides_no_other(names, locate):
    names.records["one.c.test", "A"] = FAILS
    assert await locate() == {TWO}


async def test_a_target_whose_lookup_fails_keeps_its_last_address(names, locate):
    assert await locate() == {ONE, TWO}
    names.records["one.c.test", "A"] = FAILS
    assert await locate() == {ONE, TWO}


async def test_a_server_that_fails_on_ipv6_still_gives_ipv4(names, locate):
    names.records |= {("one.c.test", "AAAA"): FAILS, ("two.c.test", "AAAA"): FAILS}
    assert await locate() == {ONE, TWO}


async def test_with_no_servers_the_hosts_file_counts():
    result = asyncio.get_running_loop().create_future()
    DnsResolver([], ExceptionGuard()).locate("udp", "localhost", 5060, result.set_result)
    assert Located("127.0.0.1", 5060) in await result


@pytest.mark.parametrize("records", [FAILS, ["0 0 0 ."], ["0 0 5060 ."]])
async def test_a_failed_or_withdrawn_service_gives_nothing(names, locate, records):
    names.records |= {("_sip._udp.c.test", "SRV"): records, ("c.test", "A"): ["127.0.0.20"]}
    assert await locate() == set()
    assert {kind for _, kind in names.asked} == {"SRV"}


async def test_a_system_lookup_that_hangs_has_a_deadline_and_its_late_answer_is_used(monkeypatch):
    released, asked, results = threading.Event(), [], asyncio.Queue()

    def hanging(name, *_, **__):
        asked.append(name)
        released.wait(30)
        return [(socket.AF_INET, socket.SOCK_DGRAM, 0, "", ("127.0.0.21", 0))]

    monkeypatch.setattr(socket, "getaddrinfo", hanging)
    monkeypatch.setattr(resolving, "_SYSTEM_SECONDS", 0.05)
    resolver = DnsResolver([], ExceptionGuard())
    for _ in range(2):
        resolver.locate("udp", "c.test", 5060, results.put_nowait)
        assert await results.get() == []
    monkeypatch.setattr(resolving, "_SYSTEM_SECONDS", 30)
    released.set()
    resolver.locate("udp", "c.test", 5060, results.put_nowait)
    assert (await results.get(), asked) == ([Located("127.0.0.21", 5060)], ["c.test"])
