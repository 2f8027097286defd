"""Voicemail, its lamp, and the number information service."""

import struct
from decimal import Decimal
from itertools import count

import pytest

from switch.media import speech, tones
from switch.media.g711 import Codec, encode
from tests.rig.audio import decode, heard, strength
from tests.rig.device import DOMAIN, sdp

_stamps = count(0, 8000)


def rtp(exchange, device, payload_type, stamp, payload):
    exchange.rtp.arrivals.append(
        (struct.pack("!BBHII", 0x80, payload_type, 0, stamp, 1) + payload, (device.address[0], 4000))
    )


def speak(exchange, device, seconds, codec=Codec.PCMA):
    audio = encode(tones.tone(seconds * 1000, 600), codec)
    for at in range(0, len(audio), 160):
        rtp(exchange, device, codec, at, audio[at : at + 160])
        exchange.wait(0.02)


def press(exchange, call, keys, *, by_info=False):
    for key in keys:
        if by_info:
            call.request(
                "INFO", {"Content-Type": "application/dtmf-relay"}, f"Signal={key}\r\nDuration=100\r\n"
            )
            call.take(200, "INFO")
            continue
        stamp = next(_stamps)
        for ended in (0, 0, 0x80, 0x80, 0x80):
            rtp(exchange, call.device, 96, stamp, bytes(["0123456789*#".index(key), ended, 0, 160]))
            exchange.wait(0.03)


def with_events(device):
    return sdp(device.address[0], 4000, "rtpmap:96 telephone-event/8000", media="audio {port} RTP/AVP 8 96")


def lamp(device):
    notify = device.find("NOTIFY")[-1]
    device.inbox.clear()
    fields = dict(line.split(": ") for line in notify.body.splitlines())
    return fields["Messages-Waiting"], fields["Voice-Message"]


@pytest.fixture
def bela(exchange):
    return exchange.line("3617070002", voicemail="yes")


def leave_message(exchange, caller, bela, digits="+3617070002", codec=Codec.PCMA):
    call = caller.dial(digits)
    bela.incoming().reply(486)
    call.acknowledge()
    exchange.wait(7)
    speak(exchange, caller, 2, codec)
    call.hang_up()


@pytest.mark.parametrize("why", ["busy", "unanswered", "silent", "not registered"])
def test_it_takes_the_calls_that_the_line_does_not(exchange, anna, bela, why):
    if why == "not registered":
        bela.register({"Expires": 0})
    call = anna.dial("7070002")
    if why in ("busy", "unanswered"):
        bela.incoming().reply(486 if why == "busy" else 180)
    exchange.wait({"unanswered": 20, "silent": 4}.get(why, 0))
    call.acknowledge()
    assert exchange.channels(bela.user) == 0
    exchange.wait(70)
    assert heard(exchange) == ["voicemail_greeting", "goodbye"]
    assert call.take("BYE")
    assert exchange.cdr("class", "status") == ("on_net", 200)
    assert exchange.client.keys("softswitch:recording:*") == []


def test_forwarding_comes_first_and_voicemail_is_opt_in(exchange, anna, bela, carrier):
    exchange.key(bela, "*75#06301234567#")
    anna.dial("7070002")
    bela.incoming().reply(486)
    assert carrier.take("INVITE")
    assert exchange.line("3617070003").dial("*97").refusal().status == 403


@pytest.mark.parametrize(("codec", "by_info"), [(Codec.PCMA, False), (Codec.PCMU, True)])
def test_a_message_is_left_heard_and_deleted(exchange, anna, bela, codec, by_info):
    leave_message(exchange, anna, bela, codec=codec)
    assert lamp(bela) == ("yes", "1/0")
    exchange.restart()
    exchange.rtp.sent.clear()
    call = bela.dial("*97", body=with_events(bela))
    assert "a=rtpmap:96 telephone-event/8000" in call.acknowledge().body
    for _ in range(30):
        if not bela.find("NOTIFY"):
            exchange.wait(1)
    assert lamp(bela) == ("no", "0/1")
    samples = decode(exchange.rtp.payload())
    assert sum(strength(samples[at : at + 800], 600) > 0.99 for at in range(0, len(samples), 800)) in (19, 20)
    assert heard(exchange) == [
        "voicemail_count",
        "n1",
        "voicemail_from",
        *(f"n{digit}" for digit in "0617070001"),
    ]
    press(exchange, call, "7", by_info=by_info)
    assert lamp(bela) == ("no", "0/0")
    exchange.wait(5)
    assert heard(exchange) == ["voicemail_deleted", "goodbye"]
    assert exchange.client.keys("softswitch:recording:*") == []
    assert [(each["class"], each["charge"]) for each in exchange.cdrs()[1:]] == [("service", "0.00")]


def test_a_withheld_number_is_not_kept(exchange, anna, bela):
    leave_message(exchange, anna, bela, "#31#7070002")
    assert "070001" not in exchange.client.hget("softswitch:mailboxes", "+3617070002")


def test_a_full_mailbox_takes_no_more_and_a_message_has_a_longest_length(exchange, carrier, bela):
    exchange.configure("[services]\nvoicemail_messages = 1\nvoicemail_seconds = 5")
    call = carrier.dial("+3617070002")
    bela.incoming().reply(486)
    call.acknowledge()
    exchange.wait(5.5)
    speak(exchange, carrier, 9)
    (recording,) = exchange.client.keys("softswitch:recording:*")
    assert 4 * 8000 < exchange.client.strlen(recording) * 3 / 4 <= 5 * 8000 + 2
    call = carrier.dial("+3617070002")
    bela.incoming().reply(486)
    assert call.refusal().status == 486


def test_the_lamp_by_subscription_and_after_a_new_registration(exchange, anna, bela):
    subscription = bela.dialog(f"sip:{bela.user}@{DOMAIN}")
    subscription.challenged("SUBSCRIBE", {"Event": "message-summary", "Expires": 600})
    subscription.remote = subscription.take(200)["to"]
    assert bela.find("NOTIFY")[0]["subscription-state"] == "active;expires=600"
    assert lamp(bela) == ("no", "0/0")
    leave_message(exchange, anna, bela)
    assert [each["call-id"] for each in bela.find("NOTIFY")] == [subscription.call_id]
    assert lamp(bela) == ("yes", "1/0")
    subscription.challenged("SUBSCRIBE", {"Event": "message-summary", "Expires": 0})
    assert subscription.take("NOTIFY")["subscription-state"].startswith("terminated")
    assert bela.register().method == "NOTIFY"


def test_no_other_event_is_offered(bela):
    bela.dialog(f"sip:{bela.user}@{DOMAIN}").request("SUBSCRIBE", {"Event": "presence"})
    assert bela.take(489)


@pytest.mark.parametrize(
    ("number", "said"),
    [
        ("06301234567", ["network_telekom", "info_per_minute", "n6", "forints"]),
        ("06501234567", ["network_yettel", "info_per_minute", "n6", "forints"]),
        ("7070002", ["info_our_network", "info_free"]),
        ("0662123456", ["info_other_network", "info_per_minute", "n4", "forints"]),
        ("0690123456", ["info_other_network", "barred"]),
        ("0630", ["number_incomplete"]),
    ],
)
def test_the_short_code_speaks_a_numbers_network_and_price(exchange, anna, bela, number, said):
    exchange.configure('[services]\nnumber_info = "1270"')
    exchange.port("+36501234567", "yettel")
    keyed = anna.dial("1270", body=with_events(anna))
    keyed.acknowledge()
    press(exchange, keyed, number + "#")
    exchange.wait(15)
    assert heard(exchange) == [*said, "goodbye"]
    anna.dial(f"1270*{number}#").acknowledge()
    exchange.wait(15)
    assert heard(exchange) == [*said, "goodbye"]
    assert {(each["class"], each["charge"], each["end_reason"]) for each in exchange.cdrs()} == {
        ("service", "0.00", "completed")
    }


@pytest.mark.parametrize(
    ("hundredths", "words"),
    [(0, "n0 forints"), (2125, "n21 forints n25 filler"), (34_700, "n300 n40 n7 forints"),
     (101_000, "n1000 n10 forints"), (3_200_000, "n30 n2 thousand forints")],
)  # fmt: skip
def test_how_an_amount_is_spoken(hundredths, words):
    assert speech.money(Decimal(hundredths) / 100, "HUF", {"forints", "filler"}.__contains__) == words.split()
