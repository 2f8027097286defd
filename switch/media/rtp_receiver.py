"""What a caller sends to the switch over RTP: keys (RFC 4733) and speech."""

import struct
from collections.abc import Callable

from switch.media.g711 import SAMPLE_RATE, Codec, transcode
from switch.media.player import Player

_HEADER = struct.Struct("!BBHII")
_KEYS = "0123456789*#"
_SILENCE = b"\xd5"
_LONGEST_GAP = 5 * SAMPLE_RATE


class RtpReceiver:
    def __init__(self, player: Player, on_key: Callable[[str], None]) -> None:
        self._player = player
        self._on_key = on_key
        self._last_key_at: int | None = None
        self._recording = bytearray()
        self._room = 0
        self._origin: int | None = None
        player.on_packet = self._receive

    def record(self, seconds: int) -> None:
        self._recording, self._room, self._origin = bytearray(), seconds * SAMPLE_RATE, None

    def stop(self) -> bytes:
        """The recording, as A-law."""
        recorded, self._room = bytes(self._recording[: self._room]), 0
        return recorded

    def _receive(self, packet: bytes) -> None:
        if len(packet) <= _HEADER.size or packet[0] >> 6 != 2:
            return
        flags, marked_type, _, stamp, _ = _HEADER.unpack_from(packet)
        start = _HEADER.size + 4 * (flags & 15)
        if flags & 16:
            start += 4 + 4 * int.from_bytes(packet[start + 2 : start + 4])
        payload = packet[start : len(packet) - (packet[-1] if flags & 32 else 0)]
        payload_type = marked_type & 127
        if payload_type == self._player.event_type and payload:
            # All the packets of one key press share its timestamp, and a late one has an older stamp.
            if self._last_key_at is None or 0 < (stamp - self._last_key_at) % 2**32 < 2**32 - _LONGEST_GAP:
                self._last_key_at = stamp
                if payload[0] < len(_KEYS):
                    self._on_key(_KEYS[payload[0]])
        elif payload_type in (Codec.PCMA, Codec.PCMU) and len(self._recording) < self._room:
            self._keep(stamp, transcode(payload, Codec(payload_type), Codec.PCMA))

    def _keep(self, stamp: int, audio: bytes) -> None:
        """Placed by timestamp, so that pauses and reordered packets come out right."""
        length = len(self._recording)
        if self._origin is None or abs((stamp - self._origin) % 2**32 - length) > _LONGEST_GAP:
            self._origin = stamp - length
        at = (stamp - self._origin) % 2**32
        self._recording += _SILENCE * (at - length)
        self._recording[at : at + len(audio)] = audio
