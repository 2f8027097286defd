"""`softswitch probe` through a real switch. test_probe.py runs these in a sealed network."""

import json
import re
import select
import socket
import threading
from random import Random

import pytest

from switch.media import g711
from tests.system.interop import sealed
from tests.system.live.installation import HOST, SOFTSWITCH, Installation
from tests.system.live.ports import free_port
from tests.system.live.waiting import PATIENCE_SECONDS, until

PASSWORD = "correct-horse"
NUMBERS = [f"+36170700{index:02}" for index in range(1, 21)]
LINES = "number,plan,password,status,max_call_seconds\n" + "".join(
    f"{number},digitel-250,{PASSWORD},{'suspended' if index == 18 else ''},{2 if index == 16 else ''}\n"
    for index, number in enumerate(NUMBERS)
)
RTP_HEADER = 12


class FaultyAccess(threading.Thread):
    """Passes the probe's SIP on, and draws the audio through itself to damage what the caller hears."""

    def __init__(self, switch, damage):
        super().__init__(daemon=True)
        self._switch, self._damage = switch, damage
        self._sip, self._rtp = (socket.socket(type=socket.SOCK_DGRAM) for _ in range(2))
        for each in self._sip, self._rtp:
            each.bind((HOST, free_port()))
        self.address = "udp:{}:{}".format(*self._sip.getsockname())
        self.start()

    def run(self):
        probe, ends = None, {}
        while ready := select.select([self._sip, self._rtp], [], [], PATIENCE_SECONDS)[0]:
            data, source = ready[0].recvfrom(65535)
            if ready[0] is self._rtp:
                if source == ends.get("callee"):
                    if audio := self._damage(int.from_bytes(data[2:4]), data[RTP_HEADER:]):
                        self._rtp.sendto(data[:RTP_HEADER] + audio, ends["caller"])
                elif "callee" in ends:
                    self._rtp.sendto(data, ends["callee"])
            elif source == self._switch:
                self._sip.sendto(data, probe)
            else:
                probe = source
                # Ports of five digits, so that the Content-Length holds.
                if media := re.search(rb"m=audio (\d{5})", data):
                    ends["caller" if data.startswith(b"INVITE") else "callee"] = HOST, int(media[1])
                    data = data.replace(media[0], b"m=audio %d" % self._rtp.getsockname()[1])
                self._sip.sendto(data, self._switch)


def hiss(sequence, audio):
    rng = Random(sequence)
    return bytes(code ^ rng.getrandbits(3) for code in audio)


def clip(_, audio):
    (loudest,) = g711.encode([4000], g711.Codec.PCMA)
    return bytes(code & 0x80 | min((code ^ 0x55) & 0x7F, (loudest ^ 0x55) & 0x7F) ^ 0x55 for code in audio)


DAMAGE = {
    "hiss": hiss,
    "clipping": clip,
    "loss": lambda sequence, audio: audio if sequence % 50 else None,
    "one way": lambda *_: None,
}


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    sealed.move_in()
    with Installation(tmp_path_factory.mktemp("probe"), lines=LINES) as installation:
        yield installation.start()
        installation.stop()


def start_probe(site, pair, *options, caller=PASSWORD, callee=PASSWORD):
    passwords = {"SOFTSWITCH_CALLER_PASSWORD": caller, "SOFTSWITCH_CALLEE_PASSWORD": callee}
    return site.spawn(SOFTSWITCH, "probe", *NUMBERS[2 * pair : 2 * pair + 2], *options, **passwords)


def outcome(process):
    status, errors = process.wait(2 * PATIENCE_SECONDS), process.err.read_text()
    assert "Traceback" not in errors and PASSWORD not in errors, errors
    return status, process.out.read_text(), errors


def measures(output):
    return {each["measure"]: each for each in json.loads(output)["measures"]}


def test_clean_audio_passes(site):
    unharmed = FaultyAccess(site.sip, lambda _, audio: audio)
    by_udp = start_probe(site, 0, "--calls", 2, "--json", "--server", unharmed.address)
    by_tcp = start_probe(site, 1, "--calls", 1, "--server", "tcp:{}:{}".format(*site.sip))
    by_default = start_probe(site, 2, "--calls", 1)
    for process in by_udp, by_tcp, by_default:
        status, output, errors = outcome(process)
        assert status == 0, output + errors
    assert re.search(r"signal_to_noise +3\d\.\d+ +dB +at least +30 +yes +1", outcome(by_tcp)[1])
    found = measures(outcome(by_udp)[1])
    assert [(each["met"], each["samples"]) for each in found.values()] == [(True, 2)] * 4
    assert 35 < found["signal_to_noise"]["value"] < 42  # G.711's own quantising noise
    cdrs = site.await_cdrs(4)
    assert all(cdr["duration_seconds"] > 5 and cdr["end_reason"] == "caller" for cdr in cdrs)
    with site.store() as client:
        until(lambda: not client.hlen("softswitch:bindings"), "the probe's lines to unregister")


def test_damaged_audio_fails(site):
    probes = {
        name: start_probe(
            site, 3 + pair, "--calls", 1, "--json", "--server", FaultyAccess(site.sip, how).address
        )
        for pair, (name, how) in enumerate(DAMAGE.items())
    }
    missed = {}
    for name, process in probes.items():
        status, output, errors = outcome(process)
        assert status == 1 and "targets missed" in errors, (name, output, errors)
        missed[name] = {measure for measure, each in measures(output).items() if not each["met"]}
        assert json.loads(output)["calls"][0]["heard"]["callee"]["signal_to_noise_db"] > 30, name
    assert missed["hiss"] == missed["loss"] == {"signal_to_noise"}
    assert "harmonic_distortion" in missed["clipping"]
    assert missed["one way"] == {"signal_to_noise", "harmonic_distortion"}


def test_failed_calls_and_wrong_passwords_are_named(site):
    for process, cause in [
        (start_probe(site, 0, callee="wrong"), f"{NUMBERS[1]} cannot register"),
        (start_probe(site, 7, caller="wrong"), f"{NUMBERS[14]} cannot register"),
        (start_probe(site, 8, "--calls", 1), "dropped\nsoftswitch: targets missed: failed_on_net"),
        (start_probe(site, 9, "--calls", 1), "refused with 403"),
        (start_probe(site, 1, "--server", "udp:[::1]:5060"), "over IPv4"),
    ]:
        status, _, errors = outcome(process)
        assert status == 1 and cause in errors, errors
