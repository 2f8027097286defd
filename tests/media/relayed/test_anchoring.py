"""Anchoring, against a real rtpengine and with real RTP on loopback."""

import socket
import struct

import pytest

from tests.media.relayed.listening import address_in, assert_two_way
from tests.rig.audio import decode, strength
from tests.rig.device import sdp

T38 = "image {port} udptl t38"


def test_audio_flows_through_the_relay_and_neither_end_sees_the_other(exchange, relay, anna, bela):
    outgoing, incoming = exchange.connect(anna, "7070002", bela)
    assert_two_way(anna, bela, outgoing.answered.body, incoming.invite.body)
    assert anna.address[0].encode() not in incoming.invite.data
    assert bela.address[0].encode() not in outgoing.answered.data
    assert len(relay.calls()) == 1


def test_a_late_offer(exchange, anna, bela):
    call = anna.dial("7070002", body="")
    incoming = bela.incoming()
    incoming.answer()
    assert_two_way(anna, bela, call.acknowledge(anna.sdp).body, incoming.take("ACK").body)


@pytest.mark.parametrize("held", ["sendonly", "0.0.0.0"])
def test_hold_by_the_callee_and_resume_by_an_empty_reinvite(exchange, anna, bela, held):
    outgoing, incoming = exchange.connect(anna, "7070002", bela)
    holding = bela.sdp + "a=sendonly\r\n" if held == "sendonly" else sdp("0.0.0.0", bela.rtp_port)
    incoming.request("INVITE", body=holding)
    offer = outgoing.take("INVITE")
    assert held in offer.body
    anna.respond(offer, 200, body=anna.sdp + "a=recvonly\r\n")
    incoming.acknowledge()
    outgoing.take("ACK")
    incoming.request("INVITE")
    anna.respond(outgoing.take("INVITE"), 200, body=anna.sdp)
    to_bela = incoming.acknowledge(bela.sdp).body
    assert_two_way(anna, bela, outgoing.take("ACK").body, to_bela)


def test_audio_goes_on_as_before_when_t38_is_refused(exchange, anna, bela):
    outgoing, incoming = exchange.connect(anna, "7070002", bela)
    incoming.request("INVITE", body=sdp(bela.address[0], bela.rtp_port + 1, version=2, media=T38))
    offer = outgoing.take("INVITE")
    assert "udptl t38" in offer.body
    anna.respond(offer, 488)
    assert incoming.take(488)
    assert_two_way(anna, bela, outgoing.answered.body, incoming.invite.body)


def test_t38_passes_through(exchange, anna, bela):
    outgoing, incoming = exchange.connect(anna, "7070002", bela)
    fax = {
        each: sdp(each.address[0], each.rtp_port, "T38FaxVersion:0", version=2, media=T38)
        for each in (anna, bela)
    }
    incoming.request("INVITE", body=fax[bela])
    offer = outgoing.take("INVITE")
    anna.respond(offer, 200, body=fax[anna])
    assert "T38FaxVersion:0" in offer.body
    assert_two_way(anna, bela, offer.body, incoming.acknowledge().body)


def test_a_forwarded_call_is_heard_by_its_new_callee(exchange, phone, anna, bela):
    csilla = phone(3)
    call = anna.dial("7070002")
    first = bela.incoming()
    first.reply(183, body=bela.sdp)
    first.reply(302, {"Contact": "<sip:7070003@x>"})
    second = csilla.incoming()
    second.answer()
    assert_two_way(anna, csilla, call.acknowledge().body, second.invite.body)


def test_when_needed_means_nat_or_a_withheld_number(exchange, anchor, phone, anna, bela):
    anchor('anchor = "when_needed"')
    natted = phone(3, inside=("127.9.9.9", 5060))

    def is_anchored(caller, digits, callee):
        outgoing, incoming = exchange.connect(caller, digits, callee)
        outgoing.hang_up()
        return incoming.invite.body != caller.sdp

    assert not is_anchored(anna, "7070002", bela)
    assert is_anchored(anna, "#31#7070002", bela)
    assert is_anchored(natted, "7070002", bela)
    assert is_anchored(anna, "7070003", natted)


def test_the_relay_finds_a_device_whose_sdp_is_private(exchange, phone, bela):
    natted = phone(3, inside=("127.9.9.9", 5060))
    outgoing, incoming = exchange.connect(natted, "7070002", bela)
    assert_two_way(natted, bela, outgoing.answered.body, incoming.invite.body)


@pytest.mark.parametrize(
    "ending", ["bye", "busy", "cancel", "cancel at once", "silence", "dead peer", "kill -9"]
)
def test_every_allocation_is_released(exchange, relay, anna, bela, ending):
    exchange.relay.latency = 10
    call = anna.dial("7070002")
    assert len(relay.calls()) == 1
    if ending == "cancel at once":
        call.cancel()
    exchange.wait(0.01)
    if ending in ("busy", "cancel"):
        bela.incoming().reply(486) if ending == "busy" else call.cancel()
    elif ending in ("bye", "dead peer", "kill -9"):
        bela.incoming().answer()
        exchange.wait(0.01)
        call.acknowledge()
        {"bye": call.hang_up, "dead peer": bela.unplug, "kill -9": exchange.restart}[ending]()
        if ending == "kill -9":
            call.hang_up()
    exchange.wait(100)
    assert relay.calls() == []


def test_a_slow_relay_does_not_let_a_response_overtake_another(exchange, anna, bela):
    exchange.relay.latency = 50
    anna.dial("7070002")
    exchange.wait(0.05)
    incoming = bela.incoming()
    incoming.reply(183, body=bela.sdp)
    incoming.reply(180)
    incoming.answer()
    exchange.wait(0.1)
    assert [each.status for each in anna.inbox] == [100, 183, 180, 200]


def test_with_the_relay_down_calls_go_direct_and_that_is_counted(exchange, anna, bela):
    client, exchange.relay.down = exchange.board.context.relay, True
    call = anna.dial("7070002")
    exchange.wait(0.7)
    first = bela.incoming()
    assert first.invite.body == anna.sdp
    first.answer()
    assert call.acknowledge().body == bela.sdp
    call.hang_up()
    outgoing, second = exchange.connect(anna, "7070002", bela)
    assert second.invite.body == anna.sdp
    assert (client.up, client.counts["fallbacks"]) == (False, 2)
    outgoing.hang_up()
    exchange.relay.down = False
    exchange.wait(2)
    assert exchange.connect(anna, "7070002", bela)[1].invite.body != anna.sdp


def assert_rescued(outgoing, incoming):
    for end, other in ((incoming, outgoing), (outgoing, incoming)):
        invite = end.take("INVITE")
        assert invite.body == other.device.sdp.replace("o=- 1 1 ", "o=- 1 2 ")
        end.device.respond(invite, 200, body=end.device.sdp)


def test_a_live_call_goes_direct_when_the_relay_dies_and_is_released_when_it_returns(
    exchange, relay, anna, bela
):
    outgoing, incoming = exchange.connect(anna, "7070002", bela)
    exchange.relay.down = True
    exchange.wait(7)
    assert_rescued(outgoing, incoming)
    outgoing.hang_up()
    exchange.wait(10)
    assert len(relay.calls()) == 1
    exchange.relay.down = False
    exchange.wait(3)
    assert relay.calls() == []


def test_a_call_goes_direct_when_the_relay_dies_while_it_rings(exchange, anna, bela):
    call = anna.dial("7070002")
    incoming = bela.incoming()
    exchange.relay.down = True
    incoming.answer()
    exchange.wait(0.7)
    assert address_in(call.acknowledge().body) == address_in(bela.sdp)
    invite = incoming.take("INVITE")
    assert invite.body == anna.sdp.replace("o=- 1 1 ", "o=- 1 2 ")
    bela.respond(invite, 200, body=bela.sdp)
    assert anna.find("INVITE") == []


def test_both_ends_hear_a_warning_before_the_cutoff(exchange, phone, bela):
    anna = phone(1, max_call_seconds=100)
    exchange.connect(anna, "7070002", bela)
    exchange.wait(69.9)
    with pytest.raises(TimeoutError):
        anna.rtp.recv(2000)
    exchange.wait(0.1)
    for device in (anna, bela):
        device.rtp.settimeout(5)
        packets = (device.rtp.recv(2000) for _ in range(14))
        assert strength(decode(b"".join(each[12:] for each in packets)), 425) > 0.9


def test_an_anchored_call_is_carried_on_after_a_restart(exchange, anna, bela):
    outgoing, incoming = exchange.connect(anna, "7070002", bela)
    exchange.restart()
    incoming.request("INVITE", body=bela.sdp + "a=ptime:20\r\n")
    offer = outgoing.take("INVITE")
    anna.respond(offer, 200, body=anna.sdp)
    assert_two_way(anna, bela, offer.body, incoming.acknowledge().body)


KEY = "crypto:1 AES_CM_128_HMAC_SHA1_80 inline:" + "A" * 40


def encrypting(device):
    return sdp(device.address[0], device.rtp_port, KEY, media="audio {port} RTP/SAVP 8 0 101")


def test_an_emergency_call_is_decrypted_for_a_carrier_that_takes_no_srtp(exchange, relay, anna, phone):
    carrier = phone(9)
    entry = f'[[carriers]]\nname = "plain"\naddress = "udp:{carrier.sent_by}"\n'
    exchange.configure('[media]\nrtpengine = "{}:{}"\nanchor = "when_needed"'.format(*relay.address), entry)
    call = anna.dial("112", body=encrypting(anna))
    carrier.incoming().reply(488)
    incoming = carrier.incoming()
    assert "RTP/AVP" in incoming.invite.body
    assert "a=crypto" not in incoming.invite.body
    incoming.answer()
    answer = call.acknowledge().body
    assert "RTP/SAVP" in answer
    assert "a=crypto:1 AES_CM_128_HMAC_SHA1_80" in answer
    carrier.rtp.sendto(
        struct.pack("!BBHII", 0x80, 8, 1, 160, 7) + bytes(160), address_in(incoming.invite.body)
    )
    anna.rtp.settimeout(5)
    packet = anna.rtp.recv(2000)
    assert (len(packet), packet[12:172] == bytes(160)) == (12 + 160 + 10, False)

    exchange.restart()
    exchange.wait(1)
    incoming.request("INVITE", body=carrier.sdp + "a=sendonly\r\n")
    offer = call.take("INVITE")
    assert "RTP/SAVP" in offer.body
    anna.respond(offer, 200, body=encrypting(anna) + "a=recvonly\r\n")
    assert "RTP/AVP" in incoming.acknowledge().body
    call.hang_up()


@pytest.mark.parametrize(("dialled", "status"), [("*97", 200), ("*31#", 200), ("1123456", 183)])
def test_the_switchs_own_voice_is_encrypted_by_the_relay(exchange, phone, dialled, status):
    anna = phone(1, voicemail="yes")
    call = anna.dial(dialled, body=encrypting(anna))
    answer = (call.acknowledge() if status == 200 else call.take(183)).body
    assert "RTP/SAVP" in answer
    assert "a=crypto:1 " in answer
    exchange.wait(0.1)
    _, target, spoken = exchange.rtp.sent[-1]
    assert target[0] == "127.0.0.1"
    with socket.socket(type=socket.SOCK_DGRAM) as player:
        player.sendto(spoken, target)
    anna.rtp.settimeout(5)
    assert len(anna.rtp.recv(2000)) == len(spoken) + 10
