"""Whether real RTP gets from one phone to another."""

import re
import struct
from contextlib import suppress


def address_in(body):
    return [each for each in re.findall(r"c=IN IP4 (\S+)", body) if each != "0.0.0.0"][-1], int(
        re.search(r"m=\w+ ([1-9]\d*)", body)[1]
    )


def hears(listener, speaker, told):
    """Whether RTP that is sent where `told` says reaches the listener."""
    for _ in range(10):
        speaker.sequence += 1
        packet = (
            struct.pack("!BBHII", 0x80, 8, speaker.sequence, speaker.sequence * 160, 7)
            + bytes([speaker.sequence]) * 160
        )
        speaker.rtp.sendto(packet, address_in(told))
        with suppress(TimeoutError):
            while listener.rtp.recv(2000)[12:] != packet[12:]:
                pass
            return True
    return False


def assert_two_way(anna, bela, to_anna, to_bela):
    assert address_in(to_anna)[0] == address_in(to_bela)[0] == "127.0.0.1"
    assert hears(bela, anna, to_anna)
    assert hears(anna, bela, to_bela)
