"""Call progress tones, as 16-bit samples."""

import math
from functools import cache

from countries.country import Tone
from switch.media.g711 import SAMPLE_RATE

_PEAK = 7000  # about -10 dBm0
_BUSY_MS = 1200  # at least, in whole periods


def tone(milliseconds: int, *frequencies: int) -> list[int]:
    """Silence, if no frequency is given."""
    steps = [2 * math.pi * frequency / SAMPLE_RATE for frequency in frequencies]
    level = _PEAK / max(len(steps), 1)
    count = SAMPLE_RATE * milliseconds // 1000
    return [round(level * sum(math.sin(step * index) for step in steps)) for index in range(count)]


def confirmation() -> list[int]:
    return tone(1000, 300, 425)


def special_information() -> list[int]:
    return tone(330, 950) + tone(330, 1400) + tone(330, 1800)


def period(cadence: Tone) -> list[int]:
    parts = (tone(ms) if index % 2 else tone(ms, *cadence.hz) for index, ms in enumerate(cadence.ms))
    return [sample for part in parts for sample in part]


def busy(cadence: Tone) -> list[int]:
    return period(cadence) * math.ceil(_BUSY_MS / sum(cadence.ms))


@cache
def warning() -> list[int]:
    """Short enough to go to the relay in one datagram."""
    return tone(300, 425) + tone(300) + tone(300, 425)


def beep() -> list[int]:
    return tone(200) + tone(300, 1000)
