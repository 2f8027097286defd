import json
import socket
import struct
import time
from contextlib import suppress

import pytest

from tests.system.live.installation import HOST, SOFTSWITCH, Installation
from tests.system.live.parties import CALLEE, CALLER, MOBILE, as_line, call, register
from tests.system.live.ports import free_port
from tests.system.live.sipp import answerer, shipped
from tests.system.live.waiting import until
from tests.tracing.tshark import dissect

# HEP3's generic chunks, by type.
CHUNKS = {
    0x01: ("family", "B"),
    0x02: ("protocol", "B"),
    0x03: ("source", socket.AF_INET),
    0x04: ("destination", socket.AF_INET),
    0x05: ("source", socket.AF_INET6),
    0x06: ("destination", socket.AF_INET6),
    0x07: ("source_port", "H"),
    0x08: ("destination_port", "H"),
    0x09: ("seconds", "I"),
    0x0A: ("microseconds", "I"),
    0x0B: ("payload_type", "B"),
    0x0C: ("agent", "I"),
    0x0F: ("payload", None),
}


def decode_hep(packet):
    """Both lengths count their own headers."""
    assert struct.unpack_from("!4sH", packet) == (b"HEP3", len(packet))
    fields, at = {}, 6
    while at < len(packet):
        vendor, kind, length = struct.unpack_from("!HHH", packet, at)
        (name, form), value = CHUNKS[kind], packet[at + 6 : (at := at + length)]
        assert vendor == 0 and name not in fields
        if isinstance(form, str):
            (value,) = struct.unpack("!" + form, value)
        elif form:
            value = socket.inet_ntop(form, value)
        fields[name] = value
    assert at == len(packet)
    return fields


class Collector(socket.socket):
    def __init__(self):
        super().__init__(type=socket.SOCK_DGRAM)
        self.bind((HOST, free_port()))
        self.setblocking(False)
        self.packets = []

    def having(self, text):
        with suppress(BlockingIOError):
            while True:
                self.packets.append(decode_hep(self.recv(65535)))
        return [each for each in self.packets if text.encode() in each["payload"]]


@pytest.fixture
def collector():
    with Collector() as made:
        yield made


def installation(folder, collector, toml="", listen=""):
    config = shipped("softswitch.toml").replace("listen = [", f"listen = [{listen}")
    toml = '[trace]\nhep = "{}:{}"\n'.format(*collector.getsockname()) + toml
    return Installation(folder, config=config, lines=shipped("lines.csv"), toml=toml)


def test_a_traced_call_is_shown_exported_mirrored_and_logged(tmp_path, collector):
    with installation(tmp_path, collector, 'hep_id = 70000\nhep_calls = "traced"') as site, site.store():
        assert site.run("trace", "on", "06 1 707 0001").stdout.startswith(f"tracing +{CALLER} until ")
        site.switch = site.spawn(SOFTSWITCH, "serve", "--log-format", "json", "--log-level", "debug")
        until(site.is_ready, "the switch")
        answerer(site, site.carrier)
        call(site, CALLEE, MOBILE).succeeds()
        as_line(site, "authenticated_call", CALLER, "-s", MOBILE, "-d", 50, "-t", "t1").succeeds()
        untraced, cdr = site.await_cdrs(2)
        until(lambda: len(collector.having(" BYE\r\n")) == 4, "both BYEs and their answers")

        listed = json.loads(site.run("trace", "list", CALLER, "--json").stdout)
        shown = list(map(json.loads, site.run("trace", "show", cdr["call"], "--json").stdout.splitlines()))
        text = site.run("trace", "show", CALLER).stdout
        site.run("trace", "pcap", cdr["call"], "call.pcap")
        assert "no trace of" in site.run("trace", "show", untraced["call"], succeeds=False).stderr
        assert "no longer traced" in site.run("trace", "off", CALLER).stdout
        assert site.run("trace", "list").stdout.split() == ["target", "until"]
        site.stop()

    assert (listed["call"], listed["messages"]) == (cdr["call"], len(shown))
    assert f"-> {HOST}:{site.sip[1]}\nINVITE sip:{MOBILE}@" in text
    packets = dissect(tmp_path / "call.pcap", "sip.Call-ID", "sip.Via.transport")
    assert len(packets) == len(shown) and (tmp_path / "call.pcap").stat().st_mode & 0o777 == 0o600
    assert set(map(tuple, packets)) == {(cdr["sip_call_id_in"], "TCP"), (cdr["sip_call_id_out"], "UDP")}
    for sent, kept in zip(collector.having(""), shown, strict=True):
        assert sent["payload"].decode() == kept["text"]
        assert "{source}:{source_port}".format_map(sent) == kept["source"]
        assert "{destination}:{destination_port}".format_map(sent) == kept["destination"]
        assert sent["protocol"] == getattr(socket, f"IPPROTO_{kept['transport'].upper()}")
        assert (sent["family"], sent["payload_type"], sent["agent"]) == (2, 1, 70000)
        assert abs(sent["seconds"] - time.time()) < 120 and sent["microseconds"] < 1_000_000
    assert any(json.loads(line).get("call") == cdr["call"] for line in site.log.splitlines())


def test_by_default_homer_gets_everything_masked_and_ipv6_too(tmp_path, collector):
    port = free_port()
    with (
        installation(tmp_path, collector, listen=f'"udp:[::1]:{port}", ') as site,
        socket.socket(socket.AF_INET6, socket.SOCK_DGRAM) as peer,
    ):
        register(site.start(), CALLEE).succeeds()
        peer.bind(("::1", 0))
        own = peer.getsockname()[1]
        options = (
            f"OPTIONS sip:voice.example.net SIP/2.0\r\nVia: SIP/2.0/UDP [::1]:{own};branch=z9hG4bK6\r\n"
            "From: <sip:a@[::1]>;tag=1\r\nTo: <sip:voice.example.net>\r\nCall-ID: over-ipv6\r\n"
            "CSeq: 1 OPTIONS\r\nMax-Forwards: 70\r\nContent-Length: 0\r\n\r\n"
        )
        peer.sendto(options.encode(), ("::1", port))
        until(lambda: len(collector.having("over-ipv6")) == 2, "the request and its answer")
    names = "family", "source", "source_port", "destination", "destination_port"
    assert [[each[name] for name in names] for each in collector.having("over-ipv6")] == [
        [10, "::1", own, "::1", port],
        [10, "::1", port, "::1", own],
    ]
    assert collector.having("response=") == collector.having(f'response="{"x" * 32}"') != []
