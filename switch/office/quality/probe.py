"""Test calls between two lines, judged by the audio that arrives."""

import importlib.util
import json
import socket
import subprocess
import sys
import tempfile
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from switch.clock import SECOND
from switch.config.addresses import SipAddress
from switch.config.model import Config
from switch.errors import OperatorError
from switch.media import tones, wav
from switch.media.g711 import SAMPLE_RATE
from switch.node.monitoring.call_quality import SET_UP_WITHIN
from switch.office.quality import targets
from switch.office.quality.targets import Measure
from switch.office.quality.tone import Fidelity, measure_tone

_MEASURED_SECONDS = 5
_HOLD_SECONDS = _MEASURED_SECONDS + 1  # the first is for the audio to start and the jitter buffer to fill
_ONLY = "the probe calls by UDP or TCP over IPv4"
# Neither divides the sample rate, or quantising noise would fall on the harmonics. They differ, so that an
# end's own echo cannot pass for the other end.
_PITCHES = {"caller": 1020, "callee": 820}


@dataclass(frozen=True, slots=True)
class Login:
    number: str
    password: str = field(repr=False)


class ProbeCall(NamedTuple):
    failure: str  # empty if the call was set up and stayed up
    setup_ms: int | None
    heard: dict[str, Fidelity]  # by the caller and by the callee

    @property
    def carried_sound(self) -> bool:
        """Both ways, however badly."""
        return not self.failure and all(each.signal_to_noise_db for each in self.heard.values())

    def as_record(self) -> dict[str, Any]:
        heard = {
            end: {name: round(value, 3) for name, value in each._asdict().items()}
            for end, each in self.heard.items()
        }
        return {"failure": self.failure or None, "setup_ms": self.setup_ms, "heard": heard}


def require_pjsua2() -> None:
    if importlib.util.find_spec("pjsua2") is None:
        raise OperatorError(
            "the probe needs pjsua2: install softswitch with its extra, as in `pip install '.[pjsua2]'`. "
            "There is a build for Python 3.11 and 3.12 on x86-64 Linux"
        )


def own_listener(config: Config) -> SipAddress:
    for transport, host, port, _ in config.sip.listen:
        address = SipAddress(transport, "127.0.0.1" if host == "0.0.0.0" else host, port)
        if _can_reach(address):
            return address
    raise OperatorError(f"{_ONLY}, and sip.listen has no such address")


def place_calls(
    server: SipAddress, domain: str, caller: Login, callee: Login, count: int
) -> Iterator[ProbeCall]:
    """One after another. The phones are a process of their own: pjsua2 has global state, and can crash."""
    require_pjsua2()
    if not _can_reach(server):
        raise OperatorError(_ONLY)
    if caller.number == callee.number:
        raise OperatorError("the probe needs two different lines")
    with tempfile.TemporaryDirectory(prefix="softswitch-probe-") as name:
        folder = Path(name)
        for end, pitch in _PITCHES.items():
            voice = tones.tone(SECOND, pitch) * 60  # longer than a call: pjsua2 clicks when it starts over
            (folder / f"{end}-voice.wav").write_bytes(wav.write(voice))
        settings = {
            "server": f"{server.host}:{server.port}",
            "transport": server.transport,
            "host": _own_host(server),
            "domain": domain,
            "logins": {
                "caller": (caller.number, caller.password),
                "callee": (callee.number, callee.password),
            },
            "calls": count,
            "hold_seconds": _HOLD_SECONDS,
            "setup_seconds": SET_UP_WITHIN // SECOND,
            "folder": name,
        }
        for result in _run_phones(settings):
            heard = {}
            for end, other in ("caller", "callee"), ("callee", "caller"):
                if not result["failure"]:
                    recording = Path(result["recordings"][end])
                    sound = wav.read(recording.read_bytes())[-_MEASURED_SECONDS * SAMPLE_RATE :]
                    heard[end] = measure_tone(sound, _PITCHES[other])
                    recording.unlink()
            yield ProbeCall(result["failure"], result["setup_ms"], heard)


def judge(calls: Sequence[ProbeCall]) -> list[Measure]:
    """The audio is that of the worst direction of the worst call."""
    heard = [each for call in calls for each in call.heard.values()]
    failed = sum(bool(call.failure) for call in calls)
    noise = min((each.signal_to_noise_db for each in heard), default=None)
    distortion = max((each.distortion_percent for each in heard), default=None)
    return [
        targets.failure_ratio(targets.FAILED_ON_NET, failed, len(calls)),
        targets.setup_time(Counter(call.setup_ms for call in calls if call.setup_ms is not None)),
        Measure(targets.SIGNAL_TO_NOISE, noise, len(calls) - failed),
        Measure(targets.DISTORTION, distortion, len(calls) - failed),
    ]


def _can_reach(server: SipAddress) -> bool:
    """pjsua2's wheel is built without IPv6."""
    return server.transport != "tls" and ":" not in server.host


def _own_host(server: SipAddress) -> str:
    with socket.socket(type=socket.SOCK_DGRAM) as route:
        route.connect((server.host, server.port))  # sends nothing
        return str(route.getsockname()[0])


def _run_phones(settings: dict[str, Any]) -> Iterator[dict[str, Any]]:
    # -P: the working directory must not supply modules to a process that is handed passwords.
    command = [sys.executable, "-P", "-m", f"{__package__}.phones"]
    pipe, reported = subprocess.PIPE, 0
    with subprocess.Popen(command, stdin=pipe, stdout=pipe, text=True, start_new_session=True) as phones:
        assert phones.stdin and phones.stdout
        print(json.dumps(settings), file=phones.stdin, flush=True)
        try:
            for result in map(json.loads, phones.stdout):
                if "error" in result:
                    raise OperatorError(result["error"])
                reported += 1
                yield result
        finally:
            phones.stdin.close()  # which tells them to hang up
            try:
                phones.wait(10)
            except subprocess.TimeoutExpired:
                phones.kill()
    if reported < settings["calls"]:
        raise OperatorError(f"pjsua2 stopped after {reported} calls, with status {phones.returncode}")
