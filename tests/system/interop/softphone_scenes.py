"""pjsua2 and baresip, through a real switch and a real rtpengine. test_softphones.py runs these."""

import pytest

from tests.system.interop.ending import hang_up_and_check
from tests.system.interop.softphones import ANNA, BELA, Baresip, Pjsua, connect, hear_each_other


@pytest.mark.parametrize(
    ("site", "calling", "called", "transport"),
    [
        ("direct", Pjsua, Baresip, "udp"),
        ("direct", Baresip, Pjsua, "udp"),
        ("anchored", Pjsua, Baresip, "udp"),
        ("anchored", Baresip, Pjsua, "udp"),
        ("direct", Pjsua, Baresip, "tcp"),
        ("anchored", Baresip, Pjsua, "tls"),
    ],
    indirect=["site"],
)
def test_a_call_with_audio_hold_and_dtmf(site, phone, calling, called, transport):
    before = site.cdr_count()
    caller, callee = phone(calling, ANNA, transport), phone(called, BELA, transport)
    pjsua, baresip = (caller, callee) if calling is Pjsua else (callee, caller)
    connect(caller, callee)
    pjsua.expect("negotiated")
    assert hear_each_other(caller, callee)

    for holder in (caller, callee):
        holder.hold()
        pjsua.expect("negotiated")
        assert holder.hears_nothing()
        assert holder is baresip or baresip.hears_nothing()  # baresip goes on sending while it holds
        holder.resume()
        pjsua.expect("negotiated")
        assert hear_each_other(caller, callee)

    pjsua.update()  # baresip has no UPDATE, so it gets a re-INVITE
    pjsua.expect("negotiated")

    for sender, receiver, method, keys in [
        (pjsua, baresip, "rfc4733", "1#"),
        (baresip, pjsua, "rfc4733", "9*"),
        (pjsua, baresip, "info", "5#"),
    ]:
        for key in keys:
            sender.press(key, method)
            assert receiver.expect("dtmf") == key

    assert "OPTIONS" in pjsua.values("request")  # both have been probed, and the call has survived it
    hang_up_and_check(site, caller, callee, before)


@pytest.mark.parametrize("stack", [Pjsua, Baresip])
def test_feature_codes_are_confirmed_by_a_tone_and_take_effect(site, phone, stack):
    before = site.cdr_count()
    anna, bela = phone(stack, ANNA), phone(Pjsua, BELA)
    for code, shown in (("*31#", "anonymous"), ("*31*", ANNA)):
        anna.dial(code)
        anna.expect("connected")
        assert anna.hears(300, 425)
        anna.expect("ended")

        connect(anna, bela)
        assert shown in bela.expect("called_by")
        assert hear_each_other(anna, bela)
        bela.hang_up()
        anna.expect("ended")
    assert [cdr["end_reason"] for cdr in site.await_cdrs(4, after=before)] == ["completed", "callee"] * 2


@pytest.mark.parametrize("stack", [Pjsua, Baresip])
def test_a_refusal_is_heard_as_early_media(site, phone, stack):
    before = site.cdr_count()
    anna = phone(stack, ANNA)
    anna.dial("06391234567")
    assert anna.hears(1800)  # the last of the three special information tones
    assert anna.expect("ended").startswith("404")
    assert anna.values("connected") == []
    assert site.await_cdrs(1, after=before)[0]["end_reason"] == "unknown_number"
