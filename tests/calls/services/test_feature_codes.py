import pytest

from tests.rig.audio import decode, strength
from tests.rig.device import sdp


@pytest.mark.parametrize(("formats", "payload_type"), [("8 0", 8), ("18 0 8", 0)])
def test_success_is_200_the_confirmation_tone_and_bye(exchange, anna, formats, payload_type):
    exchange.configure("[media]\nannouncements = false")
    call = anna.dial("*31#", body=sdp(anna.address[0], 4002, media="audio {port} RTP/AVP " + formats))
    assert f"m=audio 20000 RTP/AVP {payload_type}\r\n" in call.acknowledge().body
    exchange.wait(2)
    times, targets, packets = zip(*exchange.rtp.sent, strict=True)
    assert set(targets) == {(anna.address[0], 4002)}
    assert [time - times[0] for time in times] == list(range(0, 1000, 20))
    assert {packet[1] & 0x7F for packet in packets} == {payload_type}
    samples = decode(exchange.rtp.payload(), payload_type)
    assert len(samples) == 8000
    assert strength(samples, 300) == pytest.approx(0.5, abs=0.01)
    assert strength(samples, 425) == pytest.approx(0.5, abs=0.01)
    assert call.take("BYE").cause == 16
    (cdr,) = exchange.cdrs(codes=True)
    assert (cdr["class"], cdr["dialled"], cdr["status"], cdr["charge"]) == (
        "feature_code",
        "*31#",
        200,
        "0.00",
    )
    exchange.assert_idle()


def test_a_late_offer_hears_the_tone_too(exchange, anna):
    assert "m=audio" in anna.dial("*31#", body="").acknowledge(anna.sdp).body
    exchange.wait(1)
    assert len(exchange.rtp.payload()) >= 8000


def test_a_code_takes_effect_without_a_common_codec(exchange, anna, bela):
    call = anna.dial("*31#", body=sdp(anna.address[0], media="audio {port} RTP/AVP 18"))
    assert "m=audio 0 " in call.acknowledge().body
    call.take("BYE")
    anna.dial("7070002")
    assert "anonymous" in bela.take("INVITE")["from"]


@pytest.mark.parametrize(
    "code",
    [
        "*72#06301234567#",
        "*72%2306301234567%23",
        "%2A72%2306301234567",
        "*72*06301234567",
        "*72*06301234567#",
    ],
)
def test_every_way_of_sending_a_code_sets_it(exchange, anna, bela, carrier, code):
    exchange.key(bela, code)
    anna.dial("7070002")
    assert carrier.take("INVITE").uri.startswith("sip:+36301234567@")


@pytest.mark.parametrize(
    ("code", "status"),
    [
        ("*72", 484),
        ("*31", 484),
        ("*72#", 484),
        ("*72#0630#", 484),
        ("*72#112#", 403),
        ("*72#0690123456#", 403),
        ("*72#1357#", 403),
        ("*72#7070001#", 403),
        ("*72#00493012345678#", 403),
        ("*76#06301234567#", 403),
        ("*99#", 403),
    ],
)
def test_a_bad_code_fails_audibly_and_changes_nothing(exchange, code, status):
    anna = exchange.line("3617070001", barring="international")
    call = anna.dial(code)
    assert "m=audio" in call.take(183).body
    assert call.refusal().status == status
    assert exchange.rtp.sent
    assert exchange.client.hgetall("softswitch:settings") == {}
    assert [each["status"] for each in exchange.cdrs(codes=True)] == [status]
    exchange.assert_idle()


def test_a_code_is_not_confirmed_unless_it_is_stored(exchange, anna):
    exchange.link.down = True
    assert anna.dial("*31#").refusal().status == 503


def test_settings_survive_a_restart(exchange, anna, bela, carrier):
    exchange.key(anna, "*31#")
    exchange.key(bela, "*72#06301234567#")
    exchange.restart()
    anna.dial("7070002")
    assert carrier.take("INVITE")["privacy"] == "id"


def test_hanging_up_during_the_tone_keeps_the_setting(exchange, anna):
    call = anna.dial("*31#")
    call.acknowledge()
    call.hang_up()
    assert exchange.client.hget("softswitch:settings", "+3617070001")
    exchange.assert_idle()
