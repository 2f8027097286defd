"""What the line has done to a test tone."""

import math
from collections.abc import Sequence
from operator import mul
from typing import NamedTuple

from switch.media.g711 import SAMPLE_RATE

# A block holds whole cycles of any multiple of 10 Hz, so the tone and its harmonics separate exactly.
# It is short enough that two clocks may drift apart without that counting as noise.
_BLOCK = SAMPLE_RATE // 10
_BEST_DB = 99.0


class Fidelity(NamedTuple):
    signal_to_noise_db: float
    distortion_percent: float


def measure_tone(samples: Sequence[int], frequency: int) -> Fidelity:
    """Noise is all that is neither the tone nor a harmonic, gaps included. No tone at all is 0 dB, 100%."""
    waves = [_waves(each) for each in range(frequency, SAMPLE_RATE // 2, frequency)]
    amplitudes, harmonics, noise = [], 0.0, 0.0
    for start in range(0, len(samples) - _BLOCK + 1, _BLOCK):
        block = samples[start : start + _BLOCK]
        tone, *overtones = (sum(sum(map(mul, block, wave)) ** 2 for wave in pair) for pair in waves)
        amplitudes.append(math.sqrt(tone))
        harmonics += sum(overtones)
        noise += sum(map(mul, block, block)) - sum(block) ** 2 / _BLOCK - tone - sum(overtones)
    if not any(amplitudes):
        return Fidelity(0.0, 100.0)
    # The tone was sent at one level. Without this, a block of pure silence would count as flawless.
    signal = sum(amplitudes) ** 2 / len(amplitudes)
    noise += sum(each**2 for each in amplitudes) - signal
    decibels = 10 * math.log10(signal / noise) if noise > 0 else _BEST_DB
    return Fidelity(min(max(decibels, 0.0), _BEST_DB), min(100 * math.sqrt(harmonics / signal), 100.0))


def _waves(frequency: int) -> list[list[float]]:
    """A sine and a cosine, each of energy 1."""
    step, scale = 2 * math.pi * frequency / SAMPLE_RATE, math.sqrt(2 / _BLOCK)
    return [[scale * wave(step * index) for index in range(_BLOCK)] for wave in (math.sin, math.cos)]
