"""Twinkle's console, which has a SIP stack of its own. It speaks UDP and TCP, and has no UPDATE."""

import os
import re
import time
from itertools import cycle

from tests.rig.programs import program
from tests.system.interop.softphones import DOMAIN, PASSWORD, Softphone
from tests.system.live.ports import free_port
from tests.system.live.waiting import until

SYSTEM = """\
dev_speaker=alsa:ear
dev_mic=alsa:voice
dev_ringtone=alsa:null
validate_audio_dev=no
play_ringtone=no
play_ringback=no
sip_port={sip_port}
rtp_port={rtp_port}
"""
PROFILE = """\
user_name={user}
user_domain={domain}
auth_name={user}
auth_pass={password}
outbound_proxy={proxy}
sip_transport={transport}
codecs=g711a,g711u
dtmf_transport={dtmf}
pres_publish_startup=no
speex_dsp_vad=no
speex_dsp_agc=no
speex_dsp_nrd=no
"""
# Through `cat`, because ALSA would empty the file at each hold.
SOUND_CARD = """\
pcm.ear {{ type file; slave.pcm null; file "|cat >>{folder}/ear.raw" }}
pcm.voice {{ type file; slave.pcm null; file "/dev/null"; infile "{folder}/voice.wav" }}
"""
EVENTS = re.compile(
    r"registration succeeded(?P<registered>)"
    r"|incoming call\nFrom:\s+(?P<called_by>.*)\n"
    r"|received 180(?P<ringing>)"
    r"|(?:far end answered call|call established)(?P<connected>)"
    r"|re-INVITE successful(?P<negotiated>)"
    r"|DTMF detected: (?P<dtmf>.)"
    r"|far end cancelled call(?P<cancelled>)"
    r"|(?:far end ended call|call ended)(?P<ended>)"
)


class Twinkle(Softphone):
    """It rings until it is told to answer."""

    _last_start = 0

    def __init__(self, site, user, switch, transport="udp", *, dtmf="rfc4733"):
        twinkle = self.require()
        super().__init__(site, user, switch, transport)
        self._dtmf, self._recording, settings = dtmf, self.folder / "ear.raw", self.folder / ".twinkle"
        profile = PROFILE.format(
            user=user, domain=DOMAIN, password=PASSWORD, proxy="{}:{}".format(*switch), transport=transport,
            dtmf=dtmf.replace("4733", "2833"),
        )  # fmt: skip
        system = SYSTEM.format(sip_port=free_port(), rtp_port=free_port() // 2 * 2)
        settings.mkdir()
        (settings / "line.cfg").write_text(profile)
        (settings / "twinkle.sys").write_text(system)
        (self.folder / ".asoundrc").write_text(SOUND_CARD.format(folder=self.folder))
        self._recording.touch()
        self._lines = cycle((1, 2))
        os.mkfifo(self.folder / "keyboard")
        self._keyboard = os.open(self.folder / "keyboard", os.O_RDWR)
        # Two that start in the same second draw the same Call-IDs, tags and branches.
        until(lambda: int(time.time()) != Twinkle._last_start, "the next second")
        self.process = site.spawn("sh", "-c", 'exec "$0" line.cfg <~/keyboard', twinkle, HOME=self.folder)
        until(lambda: "registering" in self.process.out.read_text(), f"Twinkle; see {self.process.out}")
        Twinkle._last_start = int(time.time())

    def __exit__(self, *_):
        super().__exit__()
        os.close(self._keyboard)

    @staticmethod
    def require():
        return program("twinkle-console")

    def events(self):
        printed = EVENTS.finditer(self.process.out.read_text())
        return [(each.lastgroup, each[each.lastgroup]) for each in printed]

    def recorded(self):
        return self._recording.read_bytes()

    def responses(self, status, method):
        """How many transactions had this response, either way. Its console does not tell."""
        log = (self.folder / ".twinkle/twinkle.log").read_text()
        return len(set(re.findall(rf"SIP/2.0 {status} .*\n(?:.+\n)*?CSeq: (\d+) {method}", log)))

    def dial(self, digits):
        # It ignores `call` on a line that it is still clearing, for a moment after it has reported the end.
        self._command(f"line {next(self._lines)}")
        self._command(f"call {digits}")

    def answer(self):
        self._command("answer")

    def press(self, key, method):
        assert method == self._dtmf, "Twinkle's profile decides how it sends DTMF"
        self._command(f"dtmf {key}")

    def hold(self):
        self._command("hold")
        self.expect("negotiated")  # until then it ignores `retrieve`

    def resume(self):
        self._command("retrieve")
        self.expect("negotiated")

    def hang_up(self):
        self._command("bye")

    def _command(self, line):
        os.write(self._keyboard, f"{line}\n".encode())
