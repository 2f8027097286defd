"""The probe's two pjsua2 phones, as a program: settings in on one line, a JSON line out for each call.

They hang up and unregister when standard input closes.
"""

import json
import os
import select
import sys
import time
from collections.abc import Callable
from importlib import import_module
from pathlib import Path
from typing import Any

pj: Any = import_module("pjsua2")

_REGISTER_SECONDS = 10
_GOODBYE_SECONDS = 3
# Long and fixed, so that the probe adds no gaps of its own on a busy machine.
_JITTER_BUFFER_MS = 500
_BYTES_A_SECOND = 16000


class ProbeError(Exception):
    pass


class _Call(pj.Call):  # type: ignore[misc]
    def __init__(self, phone: "_Phone", call_id: int = pj.PJSUA_INVALID_ID) -> None:
        super().__init__(phone, call_id)
        self.progress_at: float | None = None
        self.connected = False
        self.ending = ""
        self._voice = phone.voice

    def onCallState(self, _: object) -> None:
        info = self.getInfo()
        heard = info.lastStatusCode in (180, 183, 200, 486, 600)
        if heard and self.progress_at is None:
            self.progress_at = time.monotonic()
        self.connected |= info.state == pj.PJSIP_INV_STATE_CONFIRMED
        if info.state == pj.PJSIP_INV_STATE_DISCONNECTED:
            self.ending = f"{info.lastStatusCode} {info.lastReason}"

    def onCallMediaState(self, _: object) -> None:
        info = self.getInfo()  # named, because `media` points into it
        if info.media[0].status == pj.PJSUA_CALL_MEDIA_ACTIVE:
            self._voice.startTransmit(self.getAudioMedia(0))


class _Phone(pj.Account):  # type: ignore[misc]
    def __init__(self, settings: dict[str, Any], end: str, transport: int) -> None:
        super().__init__()
        self.number, password = settings["logins"][end]
        self.registration = 0
        self.expects_call = False
        self.call: _Call | None = None
        self.voice = pj.AudioMediaPlayer()
        self.voice.createPlayer(f"{settings['folder']}/{end}-voice.wav")
        config, user = pj.AccountConfig(), self.number[1:]
        config.idUri = f"sip:{user}@{settings['domain']}"
        config.regConfig.registrarUri = f"sip:{settings['domain']}"
        config.sipConfig.proxies.append("sip:{server};transport={transport};lr".format_map(settings))
        config.sipConfig.transportId = transport
        config.sipConfig.authCreds.append(pj.AuthCredInfo("digest", "*", user, 0, password))
        config.mediaConfig.lockCodecEnabled = False
        media = config.mediaConfig.transportConfig
        media.boundAddress = media.publicAddress = settings["host"]
        media.port = 0
        self.create(config)

    def onRegState(self, result: Any) -> None:
        self.registration = result.code

    def onIncomingCall(self, incoming: Any) -> None:
        call = _Call(self, incoming.callId)
        for status in (180, 200) if self.expects_call else (486,):
            response = pj.CallOpParam()
            response.statusCode = status
            call.answer(response)
        if self.expects_call:
            self.call, self.expects_call = call, False


class _Bench:
    def __init__(self, settings: dict[str, Any]) -> None:
        self._settings = settings
        self._endpoint = pj.Endpoint()
        transport = self._start()
        self._phones = [_Phone(settings, end, transport) for end in ("caller", "callee")]
        self._caller, self._callee = self._phones

    def register(self) -> None:
        """That the callee is ours also ensures that no stranger is called."""
        self._wait(_REGISTER_SECONDS, lambda: all(phone.registration for phone in self._phones))
        for phone in self._phones:
            if phone.registration in (401, 403, 407):
                raise ProbeError(f"{phone.number} cannot register: the number or its password is wrong")
            if phone.registration != 200:
                server, reply = self._settings["server"], phone.registration or "no reply"
                raise ProbeError(f"no switch takes registrations at {server}: {reply}")

    def place_call(self, serial: int) -> dict[str, Any]:
        options = pj.CallOpParam(True)
        options.opt.audioCount, options.opt.videoCount = 1, 0
        call = self._caller.call = _Call(self._caller)
        self._callee.call, self._callee.expects_call = None, True
        dialled = time.monotonic()
        call.makeCall(f"sip:{self._callee.number}@{self._settings['domain']}", options)
        self._wait(self._settings["setup_seconds"], lambda: call.connected or call.ending)
        recordings = {end: f"{self._settings['folder']}/{end}-{serial}.wav" for end in ("caller", "callee")}
        if not call.connected:
            failure = f"refused with {call.ending}" if call.ending else "not answered in time"
        elif self._callee.call is None:
            failure = "answered by somebody else"
        else:
            failure = self._hold({recordings["caller"]: call, recordings["callee"]: self._callee.call})
        self._hang_up()
        setup_ms = None if call.progress_at is None else round(1000 * (call.progress_at - dialled))
        return {"failure": failure, "setup_ms": setup_ms, "recordings": recordings}

    def close(self) -> None:
        self._hang_up()
        registered = [phone for phone in self._phones if phone.registration == 200]
        for phone in registered:
            phone.registration = 0
            phone.setRegistration(False)
        self._wait(_GOODBYE_SECONDS, lambda: all(phone.registration for phone in registered), leaving=True)

    def _hold(self, calls: dict[str, _Call]) -> str:
        def dropped() -> bool:
            return any(call.ending for call in calls.values())

        def recorded() -> bool:
            return all(Path(path).stat().st_size > seconds * _BYTES_A_SECOND for path in calls)

        seconds, ears = self._settings["hold_seconds"], []
        for path, call in calls.items():
            ears.append(pj.AudioMediaRecorder())
            ears[-1].createRecorder(path)
            call.getAudioMedia(0).startTransmit(ears[-1])
        finished = self._wait(2 * seconds, lambda: dropped() or recorded())
        ears.clear()
        # The bridge lets go of a recorder at its next frame, and only then is the file complete.
        self._wait(_GOODBYE_SECONDS, lambda: all(map(_is_complete, calls)))
        return "dropped" if dropped() else "" if finished else "no audio"

    def _hang_up(self) -> None:
        calls = [phone.call for phone in self._phones if phone.call]
        if calls and not calls[0].ending:
            calls[0].hangup(pj.CallOpParam())
        self._wait(_GOODBYE_SECONDS, lambda: all(call.ending for call in calls), leaving=True)
        self._caller.call = self._callee.call = None

    def _wait(self, seconds: float, condition: Callable[[], object], *, leaving: bool = False) -> bool:
        deadline = time.monotonic() + seconds
        while not condition():
            if time.monotonic() > deadline:
                return False
            if not leaving and select.select([sys.stdin], [], [], 0)[0]:
                raise ProbeError("interrupted")
            self._endpoint.libHandleEvents(10)
        return True

    def _start(self) -> int:
        endpoint, host = self._endpoint, self._settings["host"]
        config = pj.EpConfig()
        config.uaConfig.threadCnt, config.uaConfig.mainThreadOnly = 0, True
        config.logConfig.level = config.logConfig.consoleLevel = 0
        media = config.medConfig
        media.clockRate, media.noVad, media.ecTailLen = 8000, True, 0
        media.jbInit = media.jbMinPre = media.jbMaxPre = _JITTER_BUFFER_MS
        media.jbMax = 4 * _JITTER_BUFFER_MS
        endpoint.libCreate()
        _keep_every_frame(media)
        endpoint.libInit(config)
        listener = pj.TransportConfig()
        listener.boundAddress = listener.publicAddress = host
        kind = f"PJSIP_TRANSPORT_{self._settings['transport'].upper()}"
        transport: int = endpoint.transportCreate(getattr(pj, kind), listener)
        endpoint.libStart()
        endpoint.audDevManager().setNullDev()
        for codec in endpoint.codecEnum2():
            priority = {"PCMA": 200, "PCMU": 100}.get(codec.codecId[:4], 0)
            endpoint.codecSetPriority(codec.codecId, priority)
            if priority:  # concealment would make up what did not arrive
                parameters = endpoint.codecGetParam(codec.codecId)
                parameters.setting.plc = parameters.setting.vad = False
                endpoint.codecSetParam(codec.codecId, parameters)
        return transport


def _keep_every_frame(media: Any) -> None:
    """The jitter buffer would drop frames to cut the delay. From Python, only JSON reaches that setting."""
    saved, changed = pj.JsonDocument(), pj.JsonDocument()
    saved.writeObject(media)
    settings = json.loads(saved.saveString())
    settings["MediaConfig"]["jbDiscardAlgo"] = 0  # PJMEDIA_JB_DISCARD_NONE
    changed.loadString(json.dumps(settings))
    changed.readObject(media)


def _is_complete(path: str) -> bool:
    with Path(path).open("rb") as recording:
        return any(recording.read(44)[40:])  # the length of the sound, in the WAV header


def main() -> None:
    # The library prints to standard output, so the results get a descriptor of their own.
    results = os.fdopen(os.dup(1), "w", buffering=1)
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
    settings, bench = json.loads(sys.stdin.readline()), None
    try:
        bench = _Bench(settings)
        bench.register()
        for serial in range(settings["calls"]):
            print(json.dumps(bench.place_call(serial)), file=results)
    except ProbeError as error:
        print(json.dumps({"error": str(error)}), file=results)
    except pj.Error as error:
        print(json.dumps({"error": f"pjsua2 failed in {error.title}: {error.reason}"}), file=results)
    finally:
        if bench:
            bench.close()
    os._exit(0)  # Python would free the library's objects in an order that crashes it


if __name__ == "__main__":
    main()
