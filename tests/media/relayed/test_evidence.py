"""Audio as a sign of life. The relay's clock is real and ours is not, so times are those of the samples."""

from datetime import UTC, datetime, timedelta
from itertools import pairwise

import pytest

from tests.media.relayed.listening import hears
from tests.rig.device import sdp

BILLED = ("end_reason", "duration_seconds")


@pytest.fixture
def carrier(exchange, relay, phone):
    device = phone(9)
    entry = f'[[carriers]]\nname = "transit"\naddress = "udp:{device.sent_by}"\n'
    exchange.configure(
        '[media]\nrtpengine = "{}:{}"\n[calls]\nprobe_seconds = 10'.format(*relay.address), entry
    )
    device.register({"Expires": 0})
    return device


class DialogSender:
    def __init__(self, exchange, caller, digits, callee):
        self.exchange = exchange
        self.outgoing, self.incoming = exchange.connect(caller, digits, callee)
        self._ways = {
            caller: (callee, caller, self.outgoing.answered.body),
            callee: (caller, callee, self.incoming.invite.body),
        }

    def talk(self, seconds, *speakers):
        for _ in range(seconds // 5):
            for speaker in speakers:
                assert hears(*self._ways[speaker])
            self.exchange.wait(5)


@pytest.fixture
def call(exchange, anna, carrier):
    return DialogSender(exchange, anna, "06301234567", carrier)


@pytest.mark.parametrize("who", ["anna", "carrier", "both"])
def test_audio_keeps_a_call_whose_probes_go_unanswered(exchange, anna, carrier, call, who):
    call.talk(20, anna, carrier)
    for device in {"anna": [anna], "carrier": [carrier], "both": [anna, carrier]}[who]:
        device.automatic.remove("OPTIONS")
    call.talk(200, anna, carrier)
    call.outgoing.hang_up()
    assert exchange.cdr(*BILLED) == ("caller", 220)


def test_the_far_ends_audio_does_not_keep_a_dead_adapters_call(exchange, anna, carrier, call):
    call.talk(20, anna, carrier)
    anna.unplug()
    call.talk(25, carrier)
    assert exchange.cdr(*BILLED) == ("peer_lost", 45)


def test_a_far_ends_last_packet_is_its_last_sign_of_life(exchange, anna, carrier, call):
    call.talk(20, anna, carrier)
    carrier.unplug()
    call.talk(60, anna, carrier)
    call.talk(15, anna)
    exchange.wait(40)
    reason, seconds = exchange.cdr(*BILLED)
    assert reason == "peer_lost" and 75 <= seconds <= 80


def test_audio_that_stops_both_ways_ends_the_call_at_its_last_packet(exchange, anna, carrier, call):
    call.talk(50, anna, carrier)
    exchange.wait(29)
    assert exchange.cdrs() == []
    exchange.wait(1)
    assert call.outgoing.take("BYE").cause == call.incoming.take("BYE").cause == 102
    assert exchange.cdr(*BILLED, "charge") == ("audio_lost", 50, "6.00")


def test_the_relays_own_clock_times_the_last_packet_between_two_samples(exchange, anna, carrier):
    exchange.clock.set_wall((datetime.now(UTC) - timedelta(seconds=5)).isoformat())
    anna.register()
    DialogSender(exchange, anna, "06301234567", carrier).talk(5, anna)
    exchange.wait(60)
    reason, seconds = exchange.cdr(*BILLED)
    assert reason == "audio_lost" and 4 <= seconds < 10


def test_audio_one_way_is_enough(exchange, anna, carrier, call):
    call.talk(10, anna, carrier)
    call.talk(100, anna)
    assert exchange.cdrs() == []


def test_a_call_that_never_had_audio_is_judged_by_its_signalling(exchange, call):
    exchange.wait(200)
    assert exchange.cdrs() == []


@pytest.mark.parametrize("hold", ["sendonly", "inactive", "0.0.0.0"])
def test_a_hold_is_silent_and_paid_for(exchange, anna, carrier, call, hold):
    """RFC 3264 §8.4."""
    call.talk(10, anna, carrier)
    held = sdp(hold, anna.rtp_port) if hold == "0.0.0.0" else anna.sdp + f"a={hold}\r\n"
    for offer, seconds in ((held, 300), (anna.sdp, 29)):
        call.outgoing.request("INVITE", body=offer)
        carrier.respond(call.incoming.take("INVITE"), 200, body=carrier.sdp)
        call.outgoing.acknowledge()
        exchange.wait(seconds)
        assert exchange.cdrs() == []
    exchange.wait(11)
    assert exchange.cdr(*BILLED) == ("audio_lost", 310)


def test_a_relay_that_does_not_reply_proves_nothing(exchange, anna, carrier):
    DialogSender(exchange, anna, "#31#06301234567", carrier).talk(20, anna, carrier)
    exchange.relay.down = True
    exchange.wait(200)
    assert exchange.cdrs() == []


def test_audio_speaks_for_an_end_after_a_restart(exchange, anna, carrier, call):
    call.talk(20, anna, carrier)
    anna.automatic.remove("OPTIONS")
    exchange.restart()
    call.talk(100, anna, carrier)
    call.incoming.hang_up()
    assert exchange.cdr(*BILLED) == ("callee", 121)


def test_an_emergency_call_and_its_call_back_outlast_their_audio(exchange, anna, carrier):
    for caller, digits, callee in ((anna, "112", carrier), (carrier, "+3617070001", anna)):
        call = DialogSender(exchange, caller, digits, callee)
        call.talk(20, anna, carrier)
        exchange.wait(300)
        call.outgoing.hang_up()
    assert [each["end_reason"] for each in exchange.cdrs()] == ["caller", "caller"]


@pytest.mark.parametrize(
    "kind", ["x5:statsd7:packetsi0e7:createdi", 'x"}]},"caller1":{"medias":[{"type":"', "\xff\\"]
)
def test_nothing_in_a_payers_sdp_hides_its_audio(exchange, anna, carrier, kind):
    """The relay's report repeats each stream's type."""
    for device in anna, carrier:
        device.sdp = device.sdp.replace("m=audio", f"m={kind} 0 RTP/AVP 0\r\nm=audio")
    call = DialogSender(exchange, anna, "06301234567", carrier)
    call.talk(100, anna, carrier)
    call.outgoing.hang_up()
    assert exchange.cdr(*BILLED) == ("caller", 100)


def test_a_report_that_never_comes_does_not_mark_the_relay_down(exchange, anna, carrier):
    """One call's may be too large for a datagram."""
    exchange.connect(anna, "06301234567", carrier)
    send, client = exchange.relay.send, exchange.board.context.relay
    exchange.relay.send = lambda data: None if b"query" in data else send(data)
    for _ in range(120):
        exchange.wait(0.1)
        assert client.up


def test_a_declined_stream_is_no_hold(exchange, anna, carrier):
    anna.sdp += "m=video 0 RTP/AVP 96\r\na=inactive\r\n"
    DialogSender(exchange, anna, "06301234567", carrier).talk(20, anna, carrier)
    exchange.wait(60)
    assert exchange.cdr(*BILLED) == ("audio_lost", 20)


def test_a_quiet_emergency_call_is_kept_open_at_the_relay(exchange, anna, carrier):
    """It closes a session that has had neither a packet nor an offer for a minute."""
    call = DialogSender(exchange, anna, "112", carrier)
    call.talk(10, anna, carrier)
    send, offered = exchange.relay.send, [exchange.clock.now()]
    exchange.relay.send = lambda data: (
        b"5:offer" in data and offered.append(exchange.clock.now()),
        send(data),
    )
    exchange.wait(200)
    assert max(later - earlier for earlier, later in pairwise([*offered, exchange.clock.now()])) < 45_000
    call.talk(5, anna, carrier)
    assert anna.find("INVITE") == carrier.find("INVITE") == []
    call.outgoing.hang_up()
