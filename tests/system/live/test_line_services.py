"""Set by the commands, on a running switch, and then called over real SIP and RTP."""

import json
import re
import struct

import pytest

from switch.media import tones
from switch.media.g711 import Codec, encode
from tests.rig.audio import decode, strength
from tests.rig.device import PASSWORD
from tests.system.live.installation import Installation
from tests.system.live.socket_wire import SocketWire
from tests.system.live.waiting import until

LINES = (
    f"number,plan,password,channels\n3617070001,digitel-250,{PASSWORD},2\n3617070002,tel-ideal,{PASSWORD},2\n"
)
QUIET = "[media]\nannouncements = false\n[limits]\ncalls_per_channel_minute = 100000"


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    with Installation(tmp_path_factory.mktemp("services"), lines=LINES, toml=QUIET) as made:
        yield made.start()
        assert made.metric("softswitch_internal_errors_total") == 0


@pytest.fixture
def wire(site):
    with SocketWire(site.sip) as made:
        made.anna, made.bela = (made.device(f"361707000{n}", "127.0.0.1") for n in (1, 2))
        made.carrier = made.device("+36305550123", *site.carrier)
        assert made.bela.register().status == 200
        yield made


def outcome(wire, digits):
    """The status that Anna gets, when whoever is rung answers and she then hangs up."""
    call = wire.anna.dial(digits)

    def final():
        wire.advance()
        for device in (wire.bela, wire.carrier):
            if device.find("INVITE"):
                device.incoming().answer()
        ours = (each for each in wire.anna.inbox if each["call-id"] == call.call_id)
        return next((each.status for each in ours if (each.status or 0) >= 200), None)

    until(final, "a final response")
    if (status := final()) == 200:
        call.acknowledge()
        call.hang_up()
    return status


@pytest.mark.parametrize(
    ("command", "undo", "digits", "status"),
    [
        ("lines set 3617070001 barring=mobile", "lines set 3617070001 barring=", "#31#06301234567", 403),
        ("lines set 3617070001 status=restricted", "lines set 3617070001 status=", "7070002", 403),
        (
            "lines set 3617070002 reject_anonymous=yes",
            "lines set 3617070002 reject_anonymous=",
            "#31#7070002",
            433,
        ),
        ("block add 06301234567 --reason fraud", "block remove 06301234567", "06301234567", 403),
    ],
)
def test_a_change_takes_effect_at_once_and_explain_agrees(site, wire, command, undo, digits, status):
    site.run(*command.split())
    until(lambda: outcome(wire, digits) == status, "the change")
    assert json.loads(site.run("explain", "3617070001", digits, "--json").stdout)["status"] == status
    site.run(*undo.split())
    until(lambda: outcome(wire, digits) == 200, "the change back")


def test_a_hosted_green_number_is_charged_to_its_owner_after_a_restart_too(site, wire):
    site.run("green", "add", "0680111222", "3617070002", "--price", "9.50")
    site.stop()
    before = site.start().cdr_count()
    assert outcome(wire, "0680111222") == 200
    sides = [(each["line"], each["class"], each["charge"]) for each in site.await_cdrs(2, after=before)]
    assert sides == [("+3617070001", "green", "0.00"), ("+3617070002", "green", "9.50")]
    assert "the balance is 0.00 Ft" in site.run("payment", "add", "3617070002").stdout


def test_a_voice_message_is_recorded_and_played_over_rtp(site, wire):
    anna, bela = wire.anna, wire.bela
    site.run("lines", "set", bela.user, "voicemail=yes")
    bela.register({"Expires": 0})
    until(lambda: outcome(wire, "7070002") == 200, "the change")
    call = anna.dial("#31#7070002")
    wire.expect(anna, 200, "INVITE")
    switch = "127.0.0.1", int(re.search(r"m=audio (\d+)", call.acknowledge().body)[1])
    anna.rtp.settimeout(10)
    bela.rtp.settimeout(10)

    def hears(device, frequency):
        return strength(decode(device.rtp.recv(2000)[12:]), frequency) > 0.95

    assert any(hears(anna, 1000) for _ in range(500))
    frame = encode(tones.tone(20, 600), Codec.PCMA)
    for index in range(110):  # paced by what the switch sends
        anna.rtp.recv(2000)
        anna.rtp.sendto(struct.pack("!BBHII", 0x80, 8, index, index * 160, 1) + frame, switch)
    call.hang_up()
    until(
        lambda: (
            bela.register()
            and (wire.advance(0.05) or any(b"Waiting: yes" in each.data for each in bela.seen))
        ),
        "the lamp",
    )
    listening = bela.dial("*97")
    wire.expect(bela, 200, "INVITE")
    listening.acknowledge()
    assert sum(hears(bela, 600) for _ in range(400)) >= 50
    listening.hang_up()
