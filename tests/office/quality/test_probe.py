import math
import sys
from random import Random

import pytest

from switch.errors import OperatorError
from switch.media import tones
from switch.office.quality.probe import require_pjsua2
from switch.office.quality.tone import measure_tone
from tests.system.interop import sealed
from tests.system.interop.softphones import Pjsua
from tests.system.live.installation import Installation

TONE = tones.tone(1000, 1020)
TONE_RMS = math.sqrt(sum(each**2 for each in TONE) / len(TONE))


@pytest.mark.parametrize("decibels", [10, 29, 31, 45])
def test_known_noise_is_measured(decibels):
    rng, level = Random(1), TONE_RMS / 10 ** (decibels / 20)
    heard = measure_tone([round(each + rng.gauss(0, level)) for each in TONE], 1020)
    assert heard.signal_to_noise_db == pytest.approx(decibels, abs=0.3)


def test_known_harmonics_are_distortion_and_not_noise():
    parts = zip(TONE, tones.tone(1000, 2040), tones.tone(1000, 3060), strict=True)
    heard = measure_tone(
        [round(first + 0.03 * second + 0.04 * third) for first, second, third in parts], 1020
    )
    assert heard.distortion_percent == pytest.approx(5, abs=0.01)
    assert heard.signal_to_noise_db > 60


def test_delay_level_and_offset_do_not_matter():
    assert measure_tone([each // 4 + 500 for each in TONE[3:]], 1020).signal_to_noise_db > 60


@pytest.mark.parametrize(
    "sound", [[], [0] * 8000, tones.tone(1000, 820), TONE[:4000] + [0] * 800 + TONE[4800:]]
)
def test_silence_an_echo_and_a_gap_fail(sound):
    assert measure_tone(sound, 1020).signal_to_noise_db < 15


def test_a_missing_pjsua2_says_how_to_install_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "pjsua2", None)
    with pytest.raises(OperatorError, match=r"pip install '.\[pjsua2\]'"):
        require_pjsua2()


def test_without_a_terminal_the_password_variable_is_named(tmp_path):
    Pjsua.require()
    with Installation(tmp_path) as site:
        result = site.run("probe", "0617070001", "0617070002", succeeds=False, SOFTSWITCH_CALLER_PASSWORD="")
    assert "set SOFTSWITCH_CALLER_PASSWORD to the password of +3617070001" in result.stderr


def test_the_probe_passes_clean_audio_and_fails_damaged_audio(tmp_path):
    options = "-q", "--tb=short", "-p", "no:cacheprovider", "--basetemp", tmp_path / "scenes"
    result = sealed.run_module("pytest", "tests/office/quality/probe_scenes.py", *options)
    assert result.returncode == 0 and "3 passed" in result.stdout, result.stdout + result.stderr
