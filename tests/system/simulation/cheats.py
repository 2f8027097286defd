"""Devices that lie and withhold. Each cheat rewrites what an honest phone sends, or drops it."""

import re

from tests.rig.wire import Socket

_PROBE_ANSWER = re.compile(rb"\ASIP/2.0 200 OK(?=.*\r\nCSeq: \d+ (?:OPTIONS|UPDATE)\r)", re.DOTALL)
_IN_DIALOG = re.compile(rb"\A(?:INVITE|UPDATE) .*\r\nTo: [^\r]*;tag=", re.DOTALL)
_PADDING = b"a=x-padding:" + b"x" * 1500 + b"\r\n"


def withholds_ack(data):
    return None if data.startswith(b"ACK") else data


def withholds_prack(data):
    if data.startswith(b"INVITE"):
        return data.replace(b"\r\nSupported: 100rel,", b"\r\nRequire: 100rel\r\nSupported:")
    return None if data.startswith(b"PRACK") else data


def ignores_options(data):
    return None if data.startswith(b"SIP/2.0") and b" OPTIONS\r\n" in data else data


def ignores_probes(data):
    return None if _PROBE_ANSWER.match(data) else data


def denies_the_call(data):
    return _PROBE_ANSWER.sub(b"SIP/2.0 481 No", data)


def lets_the_session_lapse(data):
    return None if _IN_DIALOG.match(data) else data.replace(b"Session-Expires: 1800", b"Session-Expires: 90")


def makes_the_far_end_look_dead(data):
    """With an offer too large to arrive."""
    head, _, body = data.partition(b"\r\n\r\n")
    if not body or not _IN_DIALOG.match(head):
        return data
    body += _PADDING
    return re.sub(rb"Content-Length: \d+", b"Content-Length: %d" % len(body), head) + b"\r\n\r\n" + body


CHEATS = (
    withholds_ack,
    withholds_prack,
    ignores_options,
    ignores_probes,
    denies_the_call,
    lets_the_session_lapse,
    makes_the_far_end_look_dead,
)


class CheatingSocket(Socket):
    def __init__(self, wire, host, cheat):
        super().__init__(wire, host, 5060, ["udp"])
        self.cheat = cheat

    def send(self, flow, data):
        if data := self.cheat(data):
            super().send(flow, data)
