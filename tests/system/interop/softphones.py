"""SIP stacks that we did not write, behind one interface. Each answers by itself and hums one tone."""

import importlib.util
import json
import os
import platform
import re
import socket
import struct
import sys
from contextlib import suppress
from pathlib import Path

import pytest

from switch.media import tones, wav
from switch.sip.uri import escape_user
from tests.rig.audio import strength
from tests.rig.programs import program, unavailable
from tests.system.interop.speaker import Speaker
from tests.system.live.ports import free_port
from tests.system.live.waiting import until

DOMAIN, PASSWORD = "voice.example.net", "correct-horse"
ANNA, BELA = "3617070001", "3617070002"
LINES = f"number,plan,password\n+{ANNA},digitel-250,{PASSWORD}\n+{BELA},digitel-250,{PASSWORD}\n"
PITCHES = {ANNA: 600, BELA: 1100}
PATIENCE_SECONDS = 10
BLOCK_BYTES = 640  # 40 ms


class Softphone:
    def __init__(self, site, user, switch, transport):
        self.user, self.pitch = user, PITCHES[user]
        self.folder = site.folder / f"{user}-{free_port()}"
        self.folder.mkdir()
        self.voice = self.folder / "voice.wav"
        self.voice.write_bytes(wav.write(tones.tone(1000, self.pitch) * 60))
        self.proxy = "sip:{}:{};transport={}".format(*switch, transport)
        self._taken = {}

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.process.kill()
        self.process.wait()

    def values(self, kind):
        return [value for each, value in self.events() if each == kind]

    def expect(self, kind):
        """The value of the next event of this kind."""
        index = self._taken[kind] = self._taken.get(kind, -1) + 1
        what = f"{kind} at {self.user}; see {self.process.out}"
        return until(lambda: self.values(kind)[index:], what, PATIENCE_SECONDS)[0]

    def hears(self, *frequencies):
        """Waits for 200 ms, from now on, of these frequencies in equal parts. Jitter may break them up."""
        position, blocks = len(self.recorded()) // 2 * 2, 0

        def heard():
            nonlocal position, blocks
            sound = self.recorded()
            while len(sound) >= position + BLOCK_BYTES:
                samples = struct.unpack_from(f"<{BLOCK_BYTES // 2}h", sound, position)
                position += BLOCK_BYTES
                blocks += all(strength(samples, each) > 0.7 / len(frequencies) for each in frequencies)
            return blocks >= 5

        return until(heard, f"{self.user} to hear {frequencies} Hz", PATIENCE_SECONDS)

    def hears_nothing(self):
        """Waits until 400 ms pass in which nothing is recorded, or nothing but silence."""
        lengths = []

        def quiet():
            sound = self.recorded()
            lengths.append(len(sound))
            if len(lengths) < 20:
                return False
            since = sound[lengths[-20] // 2 * 2 : len(sound) // 2 * 2]
            return all(abs(sample) < 100 for sample in memoryview(since).cast("h"))

        return until(quiet, f"silence at {self.user}", PATIENCE_SECONDS)


class Pjsua(Softphone):
    rtcp_bye = True

    def __init__(
        self, site, user, switch, transport="udp", *, host="127.0.0.1", learns_address=True, inside=()
    ):
        """`inside` is a command that runs another in a network namespace."""
        self.require()
        super().__init__(site, user, switch, transport)
        self._events, self._recording, commands = (self.folder / n for n in ("events", "ear.wav", "commands"))
        self._events.touch()
        os.mkfifo(commands)
        self._commands = commands
        settings = {
            "user": user, "password": PASSWORD, "domain": DOMAIN, "proxy": self.proxy, "host": host,
            "transport": transport, "learns_address": learns_address, "rtp_port": free_port() // 2 * 2,
            "ca_file": site.folder / "ca.pem", "voice": self.voice, "recording": self._recording,
            "events": self._events, "commands": commands, "rtcp_bye": self.rtcp_bye,
        }  # fmt: skip
        agent = Path(__file__).with_name("pjsua_agent.py")
        self.process = site.spawn(*inside, sys.executable, agent, json.dumps(settings, default=str))

    @staticmethod
    def require():
        if importlib.util.find_spec("pjsua2") is None:
            if sys.version_info >= (3, 13) or (sys.platform, platform.machine()) != ("linux", "x86_64"):
                pytest.skip("pjsua2 has no wheel for this platform")
            unavailable("pjsua2 is missing: pip install -e '.[pjsua2]'")

    def events(self):
        return [json.loads(line) for line in self._events.read_text().split("\n")[:-1]]

    def recorded(self):
        return self._recording.read_bytes()

    def dial(self, digits):
        self._command("dial", f"sip:{escape_user(digits)}@{DOMAIN}")

    def press(self, key, method):
        self._command("press", key, method)

    def hold(self):
        self._command("hold")

    def resume(self):
        self._command("resume")

    def update(self):
        self._command("update")

    def hang_up(self):
        self._command("hang_up")

    def _command(self, *words):
        with os.fdopen(os.open(self._commands, os.O_WRONLY | os.O_NONBLOCK), "w") as pipe:
            pipe.write(json.dumps(words) + "\n")


BARESIP_CONFIG = """\
sip_listen {host}:0
net_interface {host}
dns_server 127.0.0.1:{unused}
audio_source aufile,{folder}/voice.wav
audio_player alsa,file:{name}/speaker
audio_alert none,none
audio_path {folder}
# The speaker takes sound a quarter of a second at a time.
audio_buffer 20-500
ctrl_tcp_listen 127.0.0.1:{control}
module_path /usr/lib/baresip/modules
module g711.so
module aufile.so
module alsa.so
module_app menu.so
module_app ctrl_tcp.so
"""
BARESIP_EVENTS = {
    "REGISTER_OK": "registered",
    "CALL_ESTABLISHED": "connected",
    "CALL_CLOSED": "ended",
    "CALL_DTMF_START": "dtmf",
}


class Baresip(Softphone):
    def __init__(self, site, user, switch, transport="udp", *, host="127.0.0.1"):
        baresip, port = self.require(), free_port()
        super().__init__(site, user, switch, transport)
        config = BARESIP_CONFIG.format(
            host=host, folder=self.folder, name=self.folder.name, control=port, unused=free_port()
        )
        if transport == "tls":
            config += f"sip_cafile {site.folder}/ca.pem\n"
        self._speaker = Speaker(self.folder / "speaker")
        (self.folder / "config").write_text(config)
        self.process = site.spawn(baresip, "-4", "-s", "-f", self.folder)
        self._control, self._received = until(lambda: _connection(port), "baresip"), b""
        # Only now, or its first events would have nobody to go to.
        account = f'auth_pass={PASSWORD};outbound="{self.proxy}";answermode=auto;regint=600'
        self._command("uanew", f"<sip:{user}@{DOMAIN};transport={transport}>;{account}")

    def __exit__(self, *_):
        self._control.close()
        super().__exit__()
        self._speaker.close()

    @staticmethod
    def require():
        return program("baresip")

    def events(self):
        with suppress(BlockingIOError):
            self._received += self._control.recv(1 << 20, socket.MSG_DONTWAIT)
        events, rest = [], self._received
        while (head := re.match(rb"(\d+):", rest)) and len(rest) > (end := head.end() + int(head[1])):
            event, rest = json.loads(rest[head.end() : end]), rest[end + 1 :]
            if kind := BARESIP_EVENTS.get(event.get("type")):
                events.append((kind, event.get("param", "")))
        return events

    def recorded(self):
        return bytes(self._speaker.sound)

    def dial(self, digits):
        self._command("dial", f"sip:{digits}@{DOMAIN}")

    def press(self, key, method):
        assert method == "rfc4733", "baresip 1.0 takes DTMF by INFO, but cannot send it"
        self._command("sndcode", key)

    def hold(self):
        self._command("hold")

    def resume(self):
        self._command("resume")

    def hang_up(self):
        self._command("hangup")

    def _command(self, command, parameters=""):
        text = json.dumps({"command": command, "params": parameters}).encode()
        self._control.sendall(b"%d:%s," % (len(text), text))


def _connection(port):
    with suppress(ConnectionRefusedError):
        return socket.create_connection(("127.0.0.1", port))


def connect(caller, callee):
    caller.dial("06" + callee.user[2:])
    caller.expect("connected")
    callee.expect("connected")


def hear_each_other(one, other):
    return one.hears(other.pitch) and other.hears(one.pitch)
