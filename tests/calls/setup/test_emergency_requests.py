"""However a device writes an emergency call, and whatever fails beside it."""

import pytest

from switch.tracing.tracer import Tracer
from tests.rig.device import DOMAIN, Device, sdp

SRTP = sdp(
    "203.0.113.10", 4000, "crypto:1 AES_CM_128_HMAC_SHA1_80 inline:key", media="audio {port} RTP/SAVP 8"
)


@pytest.mark.parametrize(
    "dialled",
    [
        "+112", "%2B112", "+361112", "06-1-112", "112%23", "112##", "%2A31%23+36112", "9112", "sos",
        "tel:112;phone-context=+36", "tel:+1-1-2", "sip:112;phone-context=x@y;user=phone", "sip:112",
        "SIPS:00112@x", "urn:service:sos.gas",
    ],
)  # fmt: skip
def test_every_spelling_passes_a_suspension_and_a_drain(exchange, carrier, dialled):
    line = exchange.line("3617070001", status="suspended")
    exchange.board.drain()
    call, incoming = exchange.connect(line, dialled, carrier)
    assert incoming.invite.uri.startswith("sip:112@")
    call.hang_up()
    assert exchange.cdr("class", "callee") == ("emergency", "112")


def test_no_spelling_can_be_forwarded_to(anna):
    assert anna.dial("*72#+112#").refusal().status == 403


@pytest.mark.parametrize(
    "slip",
    [
        lambda data: data.replace(b"\r\n", b"\n", data.partition(b"\r\n\r\n")[0].count(b"\r\n") + 2),
        lambda data: data.replace(b"INVITE", b"invite", 1),
        lambda data: data.replace(b"sip:112@", b"sip:1 1 2@", 1),
        lambda data: data.replace(b"Call-ID: ", b"Call-ID: a b"),
        lambda data: data.replace(b"CSeq: 1 INVITE", b"CSeq: 1 INVITE\r\nCSeq: 1 INVITE"),
    ],
    ids=["bare LF", "lower case", "blanks in the URI", "blank in Call-ID", "repeated header"],
)
def test_a_sloppy_device_is_understood_to_the_end_of_its_call(exchange, carrier, slip):
    pbx = exchange.trunk()
    send = pbx.send
    pbx.send = lambda data, wait=True: send(slip(data), wait=wait)
    call = pbx.dial("112")
    carrier.incoming().answer()
    call.remote = pbx.take(200)["to"]
    call.request("ACK", cseq=1)
    call.request("BYE")
    assert exchange.cdr("status", "end_reason") == (200, "caller")


def test_a_bare_carriage_return_starts_no_header(exchange, carrier):
    exchange.trunk().dial("112", {"Subject": "x\rVia: SIP/2.0/UDP 203.0.113.99"})
    assert (carrier.inbox, exchange.board.endpoint.counts["malformed"]) == ([], 1)


def test_the_tag_of_a_dialog_that_is_gone_makes_a_new_call(exchange, anna, carrier):
    assert anna.dial("06301234567", {"To": "<sip:x@y>;tag=old"}).refusal().status == 481
    call, _ = exchange.connect(anna, "112", carrier, {"To": "<sip:112@y>;tag=old"})
    call.target = f"sip:112@{DOMAIN}"
    call.request("INVITE", body=anna.sdp + "a=sendonly\r\n")
    assert carrier.take("INVITE").tag("to")


def test_a_redial_with_the_same_identifiers_is_no_loop(exchange, carrier):
    pbx = exchange.trunk()
    call = pbx.dial("112")
    call.request("INVITE", body=pbx.sdp, cseq=1)
    assert pbx.take(482)
    carrier.incoming().reply(503)
    call.request("INVITE", body=pbx.sdp, cseq=1)
    assert carrier.take("INVITE")


def test_a_queueing_caller_is_reminded_every_minute_for_an_hour(exchange, anna, carrier):
    call = anna.dial("112")
    carrier.incoming().reply(182)
    exchange.wait(3599)
    assert len(anna.find(182)) == 60
    assert call.refusal().status == 480


def test_a_fault_in_pricing_at_the_answer_leaves_it_in_the_store(exchange, anna, carrier, monkeypatch):
    monkeypatch.setattr(type(exchange.board.context.router.tariffs), "quote", lambda *_: 1 / 0)
    outgoing, _ = exchange.connect(anna, "112", carrier)
    (attempt,) = exchange.client.keys("softswitch:attempt:*")
    assert exchange.client.hexists(attempt, "dialogs")
    outgoing.hang_up()
    assert exchange.cdr("status", "charge") == (200, "0.00")


@pytest.mark.parametrize("part", ["tracer", "tap", "tariffs", "settings", "ledger"])
def test_a_fault_in_what_goes_with_it_does_not_stop_it(exchange, anna, carrier, monkeypatch, caplog, part):
    def fail(*_, **__):
        raise RuntimeError("broken")

    context = exchange.board.context
    exchange.put("softswitch:traces", "+3617070001", exchange.clock.wall() + 60_000)
    with monkeypatch.context() as patch:
        broken = {
            "tracer": (Tracer, "consider"),
            "tap": (Tracer, "_see"),
            "tariffs": (type(context.router.tariffs), "quote"),
            "settings": (context.directory, "settings_of"),
            "ledger": (context.ledger, "enter"),
        }
        patch.setattr(*broken[part], fail)
        anna.dial("112")
        assert carrier.take("INVITE")
    assert "broken" in caplog.text


@pytest.mark.parametrize("state", ["held back", "no tariff", "draining", "overload"])
def test_a_call_back_passes_what_turns_other_calls_away(exchange, anna, bela, carrier, state):
    exchange.connect(anna, "112", carrier)[0].hang_up()
    board, receive = exchange.board, exchange.board.endpoint.receive
    exchange.link.down = exchange.link.is_full = state == "held back"
    board.lease.can_rate = state != "no tariff"
    board.lease.serving = state != "draining"
    board.endpoint.receive = lambda data, flow: receive(data, flow, state == "overload")
    assert carrier.dial("+3617070002").refusal().status == bela.dial("7070001").refusal().status == 503
    assert exchange.connect(carrier, "0617070001", anna)


def test_without_a_relay_srtp_is_offered_again_as_plain_rtp(exchange, anna, carrier):
    call = anna.dial("112", body=SRTP)
    first = carrier.incoming()
    assert first.invite.body == SRTP
    first.reply(488)
    second = carrier.incoming()
    assert second.invite.body == sdp("203.0.113.10", media="audio {port} RTP/AVP 8")
    second.reply(488)
    assert call.refusal().status == 488


def test_no_other_call_loses_its_encryption(anna, carrier):
    call = anna.dial("06301234567", body=SRTP)
    carrier.incoming().reply(488)
    assert call.refusal().status == 488


@pytest.mark.parametrize(("dialled", "status"), [("*97", 200), ("1123456", 183)])
def test_without_a_relay_the_switch_speaks_plain_rtp_to_an_srtp_offer(exchange, dialled, status):
    call = exchange.line("3617070001", voicemail="yes").dial(dialled, body=SRTP)
    assert "RTP/AVP 8" in (call.acknowledge() if status == 200 else call.take(183)).body
    assert exchange.rtp.sent[0][1] == ("203.0.113.10", 4000)


class SipsDevice(Device):
    @property
    def contact(self):
        return f"<sips:{self.user}@{self.sent_by}>"


def test_a_phone_that_uses_sips_gets_a_sips_contact_throughout(exchange, carrier):
    exchange.line("3617070001", registered=False, voicemail="yes")
    phone = SipsDevice(exchange.wire, "3617070001", "203.0.113.99", 5061, "tls")
    assert phone.register({"To": f"<sips:{phone.user}@{DOMAIN}>"}).status == 200
    subscription = phone.dialog(f"sips:{phone.user}@{DOMAIN}")
    subscription.challenged("SUBSCRIBE", {"Event": "message-summary"})
    call = phone.dial(f"sips:112@{DOMAIN}")
    incoming = carrier.incoming()
    incoming.reply(180)
    incoming.answer()
    call.acknowledge()
    incoming.request("INVITE", body=carrier.sdp + "a=sendonly\r\n")
    phone.respond(call.take("INVITE"), 200, body=phone.sdp)
    incoming.acknowledge()
    call.hang_up()
    phone.inbox.clear()
    _, called = exchange.connect(carrier, "+3617070001", phone)
    called.request("UPDATE")
    ours = [each["contact"] for each in phone.seen if each["contact"] and each.method != "REGISTER"]
    assert ours == ["<sips:192.0.2.1:5060>"] * 7
    assert not any(b"sips:" in each.data for each in carrier.seen)
