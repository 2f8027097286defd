import os
import subprocess
import wave
from itertools import pairwise
from pathlib import Path

import pytest

from switch.errors import OperatorError
from switch.media import prompts, tones, wav
from switch.media.g711 import Codec, encode
from tests.rig.audio import decode, strength
from tests.rig.device import sdp
from tests.rig.programs import program

SOUNDS = Path(prompts.__file__).with_name("sounds")


def recording(name):
    return encode(wav.read((SOUNDS / f"{name}.wav").read_bytes()), Codec.PCMA)


def pitch(samples, start_ms, end_ms, frequency):
    return strength(samples[start_ms * 8 : end_ms * 8], frequency)


@pytest.mark.parametrize(
    ("dialled", "status", "heard"),
    [
        ("1123456", 404, "number_unknown"),
        ("0630", 484, "number_incomplete"),
        ("06301234567", 403, "barred"),
        ("*72", 484, "code_refused"),
        ("7070003", 480, "unreachable"),
        ("#31#7070003", 433, "anonymous_refused"),
    ],
)
def test_a_line_hears_why_as_free_early_media(exchange, dialled, status, heard):
    anna = exchange.line("3617070001", barring="mobile")
    exchange.line("3617070003", registered=False, reject_anonymous="yes")
    call = anna.dial(dialled)
    assert call.take(183)["content-type"] == "application/sdp"
    assert exchange.channels(anna.user) == 0
    assert call.refusal().status == status
    assert recording(f"hu/{heard}") in exchange.rtp.payload()
    samples = decode(exchange.rtp.payload())
    assert min(pitch(samples, 330 * n, 330 * (n + 1), hz) for n, hz in enumerate((950, 1400, 1800))) > 0.99
    assert [(each["answered_at"], each["charge"]) for each in exchange.cdrs(codes=True)] == [(None, "0.00")]
    exchange.assert_idle()


def test_a_carriers_404_is_spoken_too(exchange, anna, carrier):
    call = anna.dial("06301234567")
    carrier.incoming().reply(404)
    assert call.refusal().status == 404
    assert recording("hu/number_unknown") in exchange.rtp.payload()


def test_a_full_line_hears_that_and_the_busy_tone(exchange, anna, carrier):
    exchange.connect(anna, "06301234567", carrier)
    assert anna.dial("06301234567").refusal().status == 486
    spoken = recording("hu/channel_limit")
    assert exchange.rtp.payload().startswith(spoken)
    samples = decode(exchange.rtp.payload()[len(spoken) :])
    assert [round(pitch(samples, start, start + 300, 425)) for start in (0, 300, 600, 900)] == [1, 0, 1, 0]


@pytest.mark.parametrize(
    ("toml", "column", "spoken"), [("", "", "hu"), ('language = "en"', "", "en"), ("", "en", "en")]
)
def test_the_language_is_the_lines_or_else_the_switchs(exchange, toml, column, spoken):
    exchange.configure(f"[media]\n{toml}")
    exchange.key(exchange.line("3617070001", language=column), "*31#")
    assert exchange.rtp.payload()[8000:].startswith(recording(f"{spoken}/code_accepted"))


@pytest.mark.parametrize("why", ["switched off", "a trunk", "no G.711", "no offer", "no port"])
def test_without_an_announcement_the_refusal_comes_at_once(exchange, why):
    exchange.configure(f"[media]\nannouncements = {str(why != 'switched off').lower()}")
    device = exchange.trunk() if why == "a trunk" else exchange.line("3617070001")
    exchange.rtp.exhausted = why == "no port"
    body = {"no G.711": sdp(device.address[0], media="audio {port} RTP/AVP 18"), "no offer": ""}.get(why)
    device.dial("1123456", body=body)
    assert [each.status for each in device.inbox] == [100, 404]


def test_hanging_up_stops_it_and_the_cdr_keeps_the_refusal(exchange, anna):
    call = anna.dial("1123456")
    exchange.wait(0.5)
    call.cancel()
    assert call.take(487)
    assert (exchange.rtp.in_use, exchange.cdr("status")) == (0, 404)


def test_the_switch_plays_ringing_to_a_caller_whose_early_media_has_stopped(exchange, anna, bela, carrier):
    exchange.key(bela, "*75#06301234567#")
    exchange.rtp.sent.clear()
    call = anna.dial("7070002")
    first = bela.incoming()
    first.reply(183, body=bela.sdp)
    first.reply(486)
    second = carrier.incoming()
    second.reply(180)
    assert "m=audio 20000 " in call.take(180).body
    exchange.wait(10)
    samples = decode(exchange.rtp.payload())
    spans = pairwise((0, 1250, 5000, 6250, 10000))
    assert [round(pitch(samples, start, end, 425), 2) for start, end in spans] == [1, 0, 1, 0]
    stamps = [int.from_bytes(packet[4:8]) for _, _, packet in exchange.rtp.sent]
    assert {(later - earlier) % 2**32 for earlier, later in pairwise(stamps)} == {160}
    second.answer()
    assert call.acknowledge().body == carrier.sdp
    assert exchange.rtp.in_use == 0


def test_an_operator_replaces_a_recording(exchange, anna, tmp_path):
    (tmp_path / "sounds/hu").mkdir(parents=True)
    (tmp_path / "sounds/hu/number_unknown.wav").write_bytes(wav.write(tones.tone(500, 600)))
    exchange.configure('[media]\nsounds_dir = "sounds"')
    anna.dial("1123456").refusal()
    assert pitch(decode(exchange.rtp.payload()), 990, 1490, 600) > 0.99


@pytest.mark.parametrize(
    ("name", "rate", "cause"),
    [
        ("hu/barred.wav", 44100, "it is 44100 Hz, 16-bit, with 1 channel"),
        ("hu/barred.wav", None, "not a PCM WAV file"),
        ("hu/bared.wav", 8000, "the nearest is hu/barred.wav"),
    ],
)
def test_a_bad_recording_is_refused_at_the_start(tmp_path, name, rate, cause):
    (tmp_path / "hu").mkdir()
    (tmp_path / name).write_bytes(b"ID3")
    if rate:
        with wave.open(str(tmp_path / name), "wb") as file:
            file.setparams((1, 2, rate, 0, "NONE", ""))
            file.writeframes(bytes(100))
    with pytest.raises(OperatorError, match=f"{name}: .*{cause}"):
        prompts.Prompts(tmp_path)


def test_every_bad_recording_is_listed_at_once(tmp_path):
    (tmp_path / "hu").mkdir()
    (tmp_path / "hu/goodbye.wav").write_bytes(wav.write([1, 2]))
    assert prompts.recording_faults(tmp_path) == []
    (tmp_path / "hu/barred.wav").write_text("words")
    (tmp_path / "hu/bared.wav").write_bytes(wav.write([1, 2]))
    (tmp_path / "hu/n1.wav").symlink_to("gone")
    causes = ["the nearest is hu/barred.wav", "not a PCM WAV file", "n1.wav: No such file"]
    assert all(each in fault for each, fault in zip(causes, prompts.recording_faults(tmp_path), strict=True))


def test_recordings_have_limits(tmp_path, monkeypatch):
    (folder := tmp_path / "hu").mkdir()
    os.mkfifo(folder / "n1.wav")
    (folder / "n2.wav").symlink_to("/dev/zero")
    (folder / "n3.wav").write_bytes(wav.write([1, 2]))
    os.truncate(folder / "n3.wav", prompts.LARGEST_RECORDING + 1)
    (folder / "n4.wav").write_bytes(wav.write([1, 2]))
    causes = ["not a file", "not a file", "too large; the limit is 10 MiB"]
    assert all(each in fault for each, fault in zip(causes, prompts.recording_faults(tmp_path), strict=True))
    monkeypatch.setattr(prompts, "LARGEST_FOLDER", 3)
    assert f"{tmp_path}: too large" in prompts.recording_faults(tmp_path)[-1]
    monkeypatch.setattr(prompts, "MOST_ENTRIES", 3)
    assert "too many files and folders" in prompts.recording_faults(tmp_path)[0]


def test_the_script_makes_every_shipped_recording(tmp_path):
    program("espeak-ng"), program("sox")
    subprocess.run([SOUNDS / "record.sh", tmp_path], check=True)
    made, shipped = (
        {path.relative_to(folder) for path in folder.rglob("*.wav")} for folder in (tmp_path, SOUNDS)
    )
    assert made == shipped
    assert all(max(wav.read((tmp_path / name).read_bytes())) > 3000 for name in made)
