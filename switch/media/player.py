"""Playing a prompt to a caller as G.711 over RTP (RFC 3550)."""

import re
import struct
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Protocol

from switch.clock import Alarm
from switch.config.model import Config
from switch.media.decryption import Decryption
from switch.media.g711 import SAMPLE_RATE, Codec, encode
from switch.media.prompts import Prompts
from switch.media.rtpengine import Rtpengine
from switch.sip.endpoint import Endpoint
from switch.sip.flow import Flow, is_public
from switch.sip.grammar import SipSyntaxError
from switch.sip.message import Body, Request
from switch.sip.nat import came_through_nat
from switch.sip.sdp import Session, Stream, declined, parse_sdp, unencrypted

_FRAME_MS = 20
_FRAME_BYTES = SAMPLE_RATE * _FRAME_MS // 1000
_DRAIN_MS = 200  # for the device's jitter buffer to play out before the call ends
_CODECS = {str(codec.value): codec for codec in Codec}
_USUAL_EVENT_TYPE = 101
_EVENT_MAP = re.compile(r"a=rtpmap:([0-9]{1,3}) +telephone-event/8000", re.IGNORECASE)
_RTP_HEADER = struct.Struct("!BBHII")
_RTCP_TYPES = range(192, 224)


class RtpSocket(Protocol):
    port: int

    def send(self, packet: bytes, host: str, port: int) -> None: ...

    def receive(self) -> list[tuple[bytes, tuple[str, int]]]:
        """The packets that have arrived since the last call, with their sources."""

    def close(self) -> None: ...


class RtpPorts(Protocol):
    def open(self, flow: Flow) -> RtpSocket | None:
        """A port beside the flow's listener, or None when all are in use."""


@dataclass(eq=False)
class Players:
    endpoint: Endpoint
    ports: RtpPorts
    prompts: Prompts
    config: Config
    relay: Rtpengine | None

    def open(self, invite: Request, offer: Body | None, language: str | None = None) -> "Player | None":
        """None if the caller has no G.711 or no port is free. With no offer, the player makes one."""
        socket = self.ports.open(invite.source)
        if socket is None:
            return None
        player = Player(self, invite, socket, language or self.config.language)
        if offer and not player.accept(offer):
            player.close()
            return None
        return player


class Player:
    def __init__(self, players: Players, invite: Request, socket: RtpSocket, language: str) -> None:
        self._language = language
        self._players = players
        self._flow = invite.source
        self._behind_nat = came_through_nat(invite)
        self._socket = socket
        self._clock = players.endpoint.clock
        self._alarm = Alarm(self._clock)
        self.codec = Codec.PCMA
        self.event_type: int | None = _USUAL_EVENT_TYPE
        self.on_packet: Callable[[bytes], None] | None = None
        self._version = 0
        self._encrypted_offer: Body | None = None
        self._decryption: Decryption | None = None
        self._target: tuple[str, int] | None = None
        self._described: tuple[str, int] | None = None  # where the caller says that it listens
        self._may_latch = False
        self._streams = [self._stream(Codec.PCMA, Codec.PCMU)]
        rng = players.endpoint.rng
        self._ssrc, self._sequence, self._first_stamp = (rng.getrandbits(bits) for bits in (32, 16, 32))

    @property
    def sdp(self) -> Body:
        return (self._decryption and self._decryption.answer) or self._own_sdp()

    def answer(self, deliver: Callable[[Body], None]) -> None:
        """Gives `sdp` for the first offer, unless the player is closed before the relay has replied."""
        offer, relay, endpoint = self._encrypted_offer, self._players.relay, self._players.endpoint
        if offer is None or relay is None or not relay.up:
            deliver(self.sdp)
            return

        def take(plain: Body) -> Body:
            self._take(plain, from_relay=True)
            return self._own_sdp()

        self._target = self._described = None

        def done(relayed: bool) -> None:
            if not relayed:
                self._decryption = self._described = None
                self._take(unencrypted(offer))
            deliver(self.sdp)

        own_host = endpoint.network.own_address(self._flow)[0]
        self._decryption = Decryption(relay, endpoint.token(), offer, self._flow.host, own_host)
        self._decryption.start(take, done)

    def accept(self, sdp: Body) -> bool:
        """Takes the caller's offer or answer. False if it has no G.711."""
        if self._decryption:
            return self._decryption.covers(sdp)
        if self._take(sdp):
            self._encrypted_offer = None
            return True
        self._encrypted_offer = sdp
        return self._take(unencrypted(sdp))

    def can_say(self, name: str) -> bool:
        return self._players.prompts.has(name, self._language)

    def play(self, prompts: Iterable[str | bytes], then: Callable[[], None]) -> None:
        self._stream_out(prompts, lambda: self._alarm.set(_DRAIN_MS, then))

    def loop(self, prompts: Sequence[str | bytes]) -> None:
        self._stream_out(prompts, lambda: self.loop(prompts))

    def idle(self) -> None:
        """Silence, which keeps a NAT open and the listening going."""
        self.loop([encode([0], self.codec) * SAMPLE_RATE])

    def close(self) -> None:
        self.on_packet = None
        self._alarm.cancel()
        self._socket.close()
        if self._decryption:
            self._decryption.close()

    def _own_sdp(self) -> Body:
        host = self._players.endpoint.network.own_address(self._flow)[0]
        return Session.ours(host, self._ssrc, self._version, self._streams).to_body()

    def _take(self, sdp: Body, *, from_relay: bool = False) -> bool:
        try:
            session = parse_sdp(sdp.data)
        except SipSyntaxError:
            return False
        for stream in session.streams:
            codecs = [_CODECS[each] for each in stream.formats if each in _CODECS]
            if stream.kind == "audio" and stream.port and stream.protocol == "RTP/AVP" and codecs:
                self.codec = codecs[0]
                self._aim_at(session.host_of(stream) or "", stream.port, from_relay)
                events = (int(found[1]) for found in map(_EVENT_MAP.match, stream.lines) if found)
                self.event_type = next(events, None)
                ours = self._stream(self.codec)
                streams = [ours if each is stream else declined(each) for each in session.streams]
                self._streams, self._version = streams, self._version + (streams != self._streams)
                return True
        return False

    def _aim_at(self, host: str, port: int, from_relay: bool) -> None:
        # A private address other than the signalling one lies behind a NAT, out of our reach.
        reachable = from_relay or host == self._flow.host or is_public(host)
        described = host if reachable else self._flow.host, port
        if described != self._described:
            self._target = self._described = described
            self._may_latch = from_relay or self._behind_nat or not reachable

    def _stream(self, *codecs: Codec) -> Stream:
        maps = [f"a=rtpmap:{codec.value} {codec.name}/{SAMPLE_RATE}" for codec in codecs]
        formats = [str(codec.value) for codec in codecs]
        if self.event_type is not None:
            formats.append(str(self.event_type))
            maps.append(f"a=rtpmap:{self.event_type} telephone-event/{SAMPLE_RATE}")
        # Not sendonly: some adapters take that for hold, and a NAT opens only to those who send.
        return Stream(
            "audio", self._socket.port, "RTP/AVP", formats, [*maps, f"a=ptime:{_FRAME_MS}", "a=sendrecv"]
        )

    def _stream_out(self, prompts: Iterable[str | bytes], then: Callable[[], None]) -> None:
        players = self._players
        audio = players.prompts.audio(prompts, self._language, players.config.country.tones, self.codec)
        self._play_frame(audio, self._clock.now(), 0, then)

    def _play_frame(self, audio: bytes, started: int, index: int, then: Callable[[], None]) -> None:
        frame = audio[index * _FRAME_BYTES : (index + 1) * _FRAME_BYTES]
        if not frame:
            then()
            return
        # Against the start, so that a late timer does not stretch the sound.
        due = started + index * _FRAME_MS
        arrived = self._receive() if index else []
        self._send(frame.ljust(_FRAME_BYTES, encode([0], self.codec)), due, first=index == 0)
        wait = max(0, due + _FRAME_MS - self._clock.now())
        self._alarm.set(wait, partial(self._play_frame, audio, started, index + 1, then))
        for packet in arrived:  # last, because a key may start another prompt
            if self.on_packet:
                self.on_packet(packet)

    def _receive(self) -> list[bytes]:
        """From one source only, as others may share the caller's IP address (RFC 7362 §5)."""
        packets = self._socket.receive()
        for packet, source in packets:
            if source == self._described or (self._may_latch and self._could_be_caller(packet, source[0])):
                self._target, self._may_latch = source, False
        return [packet for packet, source in packets if source == self._target]

    def _could_be_caller(self, packet: bytes, host: str) -> bool:
        is_rtcp = len(packet) > 1 and packet[1] in _RTCP_TYPES  # it may come from another port
        return not is_rtcp and self._described is not None and host in (self._flow.host, self._described[0])

    def _send(self, frame: bytes, due: int, *, first: bool) -> None:
        if self._target is None:
            return
        self._sequence = (self._sequence + 1) & 0xFFFF
        stamp = (self._first_stamp + due * SAMPLE_RATE // 1000) & 0xFFFFFFFF
        header = _RTP_HEADER.pack(0x80, first << 7 | self.codec, self._sequence, stamp, self._ssrc)
        self._socket.send(header + frame, *self._target)
