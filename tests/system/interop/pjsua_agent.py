"""A pjsua2 phone as a program of its own, because the library has global state and may crash.

It takes its settings as one JSON argument and commands as JSON lines, and appends events to a file.
"""

import json
import os
import select
import sys
from pathlib import Path

import pjsua2 as pj

settings = json.loads(sys.argv[1])
TRANSPORTS = {"udp": pj.PJSIP_TRANSPORT_UDP, "tcp": pj.PJSIP_TRANSPORT_TCP, "tls": pj.PJSIP_TRANSPORT_TLS}
DTMF = {"rfc4733": pj.PJSUA_DTMF_METHOD_RFC2833, "info": pj.PJSUA_DTMF_METHOD_SIP_INFO}


def report(kind, value=""):
    with Path(settings["events"]).open("a") as events:
        events.write(json.dumps([kind, value]) + "\n")


class Call(pj.Call):
    def onCallState(self, _):
        info = self.getInfo()
        if info.state == pj.PJSIP_INV_STATE_CONFIRMED:
            report("connected")
        elif info.state == pj.PJSIP_INV_STATE_DISCONNECTED:
            report("ended", str(info.lastStatusCode))

    def onCallTsxState(self, change):
        state = change.e.body.tsxState
        if state.type == pj.PJSIP_EVENT_RX_MSG and state.tsx.role == pj.PJSIP_ROLE_UAS:
            report("request", state.tsx.method)

    def onCallMediaState(self, _):
        info = self.getInfo()  # named, because `media` points into it
        if info.media[0].status in (pj.PJSUA_CALL_MEDIA_ACTIVE, pj.PJSUA_CALL_MEDIA_REMOTE_HOLD):
            audio = self.getAudioMedia(0)
            mouth.startTransmit(audio)
            audio.startTransmit(ear)
        report("negotiated")

    def onStreamPreCreate(self, stream):
        stream.streamInfo.rtcpSdesByeDisabled = not settings["rtcp_bye"]

    def onDtmfDigit(self, key):
        report("dtmf", key.digit)


class Account(pj.Account):
    def onRegState(self, result):
        if result.code == 200 and result.expiration:
            report("registered")

    def onIncomingCall(self, incoming):
        calls.append(Call(self, incoming.callId))
        report("called_by", calls[-1].getInfo().remoteUri)
        for status in (180, 200):
            response = pj.CallOpParam()
            response.statusCode = status
            calls[-1].answer(response)


def audio_only(flag=0):
    options = pj.CallOpParam(True)
    options.opt.audioCount, options.opt.videoCount, options.opt.flag = 1, 0, flag
    return options


def dial(uri):
    calls.append(Call(account))
    calls[-1].makeCall(uri, audio_only())


def press(key, method):
    keys = pj.CallSendDtmfParam()
    keys.digits, keys.method, keys.duration = key, DTMF[method], 80
    calls[-1].sendDtmf(keys)


COMMANDS = {
    "dial": dial,
    "press": press,
    "hold": lambda: calls[-1].setHold(audio_only()),
    "resume": lambda: calls[-1].reinvite(audio_only(pj.PJSUA_CALL_UNHOLD)),
    "update": lambda: calls[-1].update(audio_only()),
    "hang_up": lambda: calls[-1].hangup(pj.CallOpParam()),
}


def start_endpoint():
    config = pj.EpConfig()  # with no name server, STUN server or UPnP
    config.uaConfig.threadCnt, config.uaConfig.mainThreadOnly = 0, True
    config.medConfig.clockRate, config.medConfig.noVad, config.medConfig.ecTailLen = 8000, True, 0
    config.logConfig.level = config.logConfig.consoleLevel = 4
    endpoint.libCreate()
    endpoint.libInit(config)
    listener = pj.TransportConfig()
    listener.boundAddress = listener.publicAddress = settings["host"]
    listener.tlsConfig.CaListFile, listener.tlsConfig.verifyServer = settings["ca_file"], True
    listener.tlsConfig.method = pj.PJSIP_TLSV1_2_METHOD
    transport = endpoint.transportCreate(TRANSPORTS[settings["transport"]], listener)
    endpoint.libStart()
    endpoint.audDevManager().setNullDev()
    for codec in endpoint.codecEnum2():
        endpoint.codecSetPriority(codec.codecId, 128 if codec.codecId.startswith("PCM") else 0)
    return transport


def account_config(transport):
    config = pj.AccountConfig()
    config.idUri = f"sip:{settings['user']}@{settings['domain']}"
    config.regConfig.registrarUri = f"sip:{settings['domain']}"
    config.sipConfig.proxies.append(settings["proxy"] + ";lr")
    config.sipConfig.transportId = transport
    config.sipConfig.authCreds.append(
        pj.AuthCredInfo("digest", "*", settings["user"], 0, settings["password"])
    )
    config.callConfig.prackUse = pj.PJSUA_100REL_OPTIONAL
    config.natConfig.contactRewriteUse = config.natConfig.viaRewriteUse = int(settings["learns_address"])
    config.mediaConfig.lockCodecEnabled = False  # its unasked UPDATE would collide with a test's hold
    media = config.mediaConfig.transportConfig
    media.boundAddress = media.publicAddress = settings["host"]
    media.port, media.portRange = settings["rtp_port"], 40
    return config


endpoint, calls = pj.Endpoint(), []
config = account_config(start_endpoint())
mouth, ear = pj.AudioMediaPlayer(), pj.AudioMediaRecorder()
mouth.createPlayer(settings["voice"])
ear.createRecorder(settings["recording"])
account = Account()
account.create(config)
commands = os.fdopen(os.open(settings["commands"], os.O_RDWR), "rb", buffering=0)
while True:
    endpoint.libHandleEvents(10)
    if select.select([commands], [], [], 0)[0]:
        name, *arguments = json.loads(commands.readline())
        COMMANDS[name](*arguments)
