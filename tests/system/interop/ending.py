"""How every call between two softphones must end."""

from tests.system.live.waiting import until


def hang_up_and_check(site, caller, callee, before):
    """`before` is how many CDRs there were when the call began."""
    if site.relay:
        (call,) = site.relay.calls()
        assert site.relay.ask("query", **{"call-id": call})["totals"]["RTP"]["packets"] > 50
        assert site.metric("softswitch_relay_fallbacks_total") == 0
    caller.hang_up()
    callee.expect("ended")
    (cdr,) = site.await_cdrs(1, after=before)
    assert (cdr["end_reason"], cdr["class"]) == ("caller", "on_net")
    if site.relay:
        until(lambda: not site.relay.calls(), "the relay to free the call")
