"""Twinkle, with pjsua2 at the other end, through a real switch and a real rtpengine."""

from functools import partial

import pytest

from tests.system.interop.ending import hang_up_and_check
from tests.system.interop.softphones import ANNA, BELA, Pjsua, connect, hear_each_other
from tests.system.interop.twinkle import Twinkle
from tests.system.live.waiting import until

PROBES = 3


class FarEnd(Pjsua):
    rtcp_bye = False  # once Twinkle has read one, it freezes for many seconds as it stops its own RTP


@pytest.mark.parametrize(
    ("site", "twinkle_calls", "transport", "dtmf"),
    [
        ("direct", True, "tcp", "info"),
        ("direct", False, "udp", "rfc4733"),
        ("anchored", True, "udp", "rfc4733"),
    ],
    indirect=["site"],
)
def test_a_call_with_audio_hold_and_dtmf(site, phone, twinkle_calls, transport, dtmf):
    before = site.cdr_count()
    twinkle, pjsua = phone(partial(Twinkle, dtmf=dtmf), ANNA, transport), phone(FarEnd, BELA, transport)
    if twinkle_calls:
        connect(twinkle, pjsua)
    else:
        pjsua.dial("06" + ANNA[2:])
        assert BELA in twinkle.expect("called_by")
        twinkle.answer()
        pjsua.expect("connected")
        twinkle.expect("connected")
    pjsua.expect("negotiated")
    assert hear_each_other(twinkle, pjsua)

    for holder in (twinkle, pjsua):
        holder.hold()
        pjsua.expect("negotiated")
        assert twinkle.hears_nothing() and pjsua.hears_nothing()
        holder.resume()
        pjsua.expect("negotiated")
        assert hear_each_other(twinkle, pjsua)

    pjsua.update()  # Twinkle would answer it with 501, so it gets a re-INVITE
    pjsua.expect("negotiated")
    assert hear_each_other(twinkle, pjsua)

    for sender, receiver, keys in [(twinkle, pjsua, "9*"), (pjsua, twinkle, "1#")]:
        for key in keys:
            sender.press(key, dtmf)
            assert receiver.expect("dtmf") == key

    until(lambda: twinkle.responses(200, "OPTIONS") >= PROBES, "Twinkle to answer the probes")
    caller, callee = (twinkle, pjsua) if twinkle_calls else (pjsua, twinkle)
    hang_up_and_check(site, caller, callee, before)


@pytest.mark.parametrize("transport", ["udp", "tcp"])
def test_a_ringing_call_is_cancelled(site, phone, transport):
    """RFC 3261 §9. Both ends are Twinkle, so it sends a CANCEL and takes one."""
    before = site.cdr_count()
    anna, bela = phone(Twinkle, ANNA, transport), phone(Twinkle, BELA, transport)
    anna.dial("06" + BELA[2:])
    anna.expect("ringing")
    anna.hang_up()
    bela.expect("cancelled")
    until(lambda: anna.responses(487, "INVITE"), "the caller's 487")
    (cdr,) = site.await_cdrs(1, after=before)
    assert (cdr["end_reason"], cdr["answered_at"]) == ("caller", None)


def test_a_feature_code_is_confirmed_by_a_tone_and_takes_effect(site, phone):
    before = site.cdr_count()
    anna, bela = phone(Twinkle, ANNA), phone(FarEnd, BELA)
    anna.dial("*31#")
    anna.expect("connected")
    assert anna.hears(300, 425)
    anna.expect("ended")

    connect(anna, bela)
    assert "anonymous" in bela.expect("called_by")
    bela.hang_up()
    anna.expect("ended")
    assert [cdr["end_reason"] for cdr in site.await_cdrs(2, after=before)] == ["completed", "callee"]
