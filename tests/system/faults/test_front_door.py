"""Two nodes behind Kamailio, and one alone."""

import re
import signal
import socket
from contextlib import closing, contextmanager

import pytest

from switch.calls.setup.pending import EMERGENCY_RINGING
from tests.node.transport import peers
from tests.rig.device import DOMAIN, Packet, compose
from tests.system.faults.phones import (
    ANNA,
    BELA,
    LINES,
    MOBILE,
    QUIET,
    SHORT,
    Phones,
    expect,
    hang_up,
    reinvite,
    ringing,
)
from tests.system.live.cluster import KAMAILIO_CFG, Cluster
from tests.system.live.waiting import until

KEY = {"Content-Type": "application/dtmf-relay"}, "Signal=5\r\nDuration=100\r\n"


@pytest.fixture(scope="module")
def pair(tmp_path_factory):
    toml = QUIET + "[calls]\ndrain_seconds = 60\n"
    with Cluster(tmp_path_factory.mktemp("door"), 2, lines=LINES, toml=toml) as made:
        yield made.start()


@pytest.fixture(scope="module")
def alone(tmp_path_factory):
    with Cluster(tmp_path_factory.mktemp("door"), 1, lines=LINES, toml=QUIET) as made:
        yield made.start()


@pytest.fixture
def cluster(request):
    return request.getfixturevalue(getattr(request, "param", "pair"))


either_size = pytest.mark.parametrize("cluster", ["alone", "pair"], indirect=True)


@pytest.fixture
def phones(cluster):
    for node in cluster.nodes:
        if node.switch.poll() is not None:
            node.start()
    with Phones(cluster) as made:
        yield made
    assert not any("Traceback" in node.log for node in cluster.nodes)


def node_of(cluster, dialog):
    return next(node for node in cluster.nodes if f":{node.sip[1]}" in dialog.target)


def records(cluster, dialog):
    until(lambda: not cluster.held(), "every call to be settled")
    return [cdr for cdr in cluster.cdrs() if cdr["sip_call_id_in"] == dialog.call_id]


def test_a_line_behind_a_nat_is_reached_from_every_node(cluster, phones):
    bela, used = phones.registered(BELA, inside=("127.0.0.9", 5999)), set()
    until(lambda: all(node.metric("softswitch_registrations") for node in cluster.nodes), "the binding")
    for _ in range(30):
        near, far = phones.connect("0617070002", callee=bela)
        used.add(node_of(cluster, near))
        reinvite(far, near)
        hang_up(near, far)
        assert [cdr["end_reason"] for cdr in records(cluster, near)] == ["caller"]
        if len(used) == 2:
            break
    assert len(used) == 2


@pytest.mark.parametrize("calling", [True, False])
def test_a_bye_follows_a_device_that_its_nat_has_moved(cluster, phones, calling):
    """RFC 3327 §5.3, RFC 5626 §4.1."""
    inside = "127.0.0.9", 5999
    bela = phones.registered(BELA, inside=inside)

    def is_stored(device):
        return f":{device.address[1]}" in cluster.run("registrations").stdout

    until(lambda: is_stored(bela), "the binding")
    ends = phones.connect(caller=bela) if calling else phones.connect("0617070002", callee=bela)[::-1]
    moved = phones.registered(BELA, inside=inside)
    until(lambda: is_stored(moved), "the new binding")
    ends[1].request("BYE")
    until(lambda: moved.find("BYE"), "the BYE at the new port")
    assert bela.find("BYE") == []


def test_a_suspension_and_a_new_password_reach_every_node(cluster, phones):
    thief, calls = phones.registered(SHORT), []
    cluster.run("lines", "set", SHORT, "channels=30", "max_call_seconds=")
    until(
        lambda: (
            len({node_of(cluster, near) for near, _ in calls}) == 2
            or calls.append(phones.connect(caller=thief))
        ),
        "a call on each node",
    )
    cluster.run("lines", "set", SHORT, "status=suspended")
    for near, far in calls:
        assert expect(near, "BYE").cause == expect(far, "BYE").cause == 27
    cluster.run("lines", "set", SHORT, "status=active", "password=another-one-9")
    until(lambda: f"+{SHORT}" not in cluster.run("registrations").stdout, "the end of the registration")
    assert [expect(phones.dial("0617070003"), 480).cause for _ in range(8)] == [20] * 8


def test_a_licence_holds_across_nodes(cluster, phones):
    anna = phones.device(ANNA)
    near, far = phones.connect(caller=anna)
    for _ in range(12):  # the Call-IDs spread them over both
        assert expect(phones.dial(MOBILE, anna), 486).cause == 34
    hang_up(far, near)


def test_a_carrier_can_match_a_cancel_and_an_ack_to_their_invite(phones):
    near, far = phones.dial(MOBILE), ringing(phones.carrier)
    expect(near, 180)
    near.cancel()
    expect(near, 487)
    assert expect(far, "CANCEL")["via"] == expect(far, "ACK")["via"] == far.invite["via"]


def test_a_device_on_tcp_registers_and_is_called_on_its_connection(cluster, phones):
    with socket.create_connection(cluster.sip, 10) as connection:
        phone = peers.Peer(connection, "tcp")
        request = phone.request
        phone.request = lambda *given, **named: request(*given, **named).replace(
            "Call-ID: ", "Max-Forwards: 70\r\nCall-ID: tcp\r\nX-Serial: "
        )
        peers.register(phone, ANNA, "s3cret")
        both = lambda: all(node.metric("softswitch_registrations") == bindings for node in cluster.nodes)  # noqa: E731
        with cluster.store() as client:
            until(lambda: client.hexists("softswitch:bindings", f"+{ANNA}"), "the binding")
            bindings = client.hlen("softswitch:bindings")
        until(both, "the binding on both nodes")
        near = phones.dial("0617070001")
        invite = phone.expect("INVITE")
        phone.send("SIP/2.0 486 Busy\r\n" + invite.partition("\r\n")[2])
        expect(near, 486)


def test_it_relays_nothing_for_a_stranger(phones):
    stranger, third = phones.device("stranger"), phones.device("third")
    route = {"Route": f"<sip:{third.sent_by};lr>"}
    fresh, pretended = (stranger.dialog(f"sip:{MOBILE}@{third.sent_by}") for _ in range(2))
    pretended.remote += ";tag=made-up"
    pretended.request("ACK", route)
    vias = ["SIP/2.0/UDP {}:{};branch=z9hG4bK1".format(*phones.switch)]
    vias += ["{};received={};rport={}".format(third.via(), *third.address)]
    dialog = {"From": fresh.local, "To": pretended.remote, "Call-ID": "x", "CSeq": "1 OPTIONS"}
    stranger.send(compose("SIP/2.0 200 OK", {"Via": vias, **dialog}))
    fresh.request("INVITE", route, stranger.sdp)
    expect(fresh, 407)
    pretended.request("BYE", route)
    expect(pretended, 481)
    assert not third.seen


def answered(phones, near):
    far = ringing(phones.carrier)
    far.answer({"Record-Route": far.invite.all("record-route")})
    response = expect(near, 200)
    assert response["record-route"]
    near.request("ACK", cseq=response.cseq)
    expect(far, "ACK")
    hang_up(near, far)


@pytest.mark.parametrize(
    ("uri", "headers"),
    [
        (f"sip:+112@{DOMAIN}", {"Max-Forwards": 0}),
        ("urn:service:sos", {"Max-Forwards": None}),
        ("tel:112;phone-context=+36", {"Max-Forwards": "many"}),
        (f"sip:%2331%23112@{DOMAIN}", {"Content-Length": None}),
        (f"sip:112@{DOMAIN}", {"To": f"<sip:112@{DOMAIN}>;tag=sl-0badcafe"}),
        (f"sip:112@{DOMAIN}", {"To": f"<sip:112@{DOMAIN}>;tag=stale"}),
    ],
)
def test_it_refuses_no_emergency_call_that_a_node_would_take(phones, uri, headers):
    near = phones.pbx.dialog(uri)
    near.request("INVITE", headers, phones.pbx.sdp)
    answered(phones, near)


def test_a_large_emergency_call_leaves_over_tcp(cluster, phones):
    with closing(peers.Door(*cluster.carrier)) as door:
        near = phones.pbx.dialog(f"sip:112@{DOMAIN}")
        near.request("INVITE", body=phones.pbx.sdp + "a=filler\r\n" * 100)
        with closing(door.accept()) as carrier:
            far = Packet(carrier.expect("INVITE").encode())
            echoed = {name: far.all(name) for name in ("via", "record-route", "from", "call-id", "cseq")}
            echoed |= {"To": far["to"] + ";tag=far", "Contact": f"<sip:{carrier.address};transport=tcp>"}
            carrier.socket.sendall(compose("SIP/2.0 200 OK", echoed, phones.carrier.sdp))
            near.request("ACK", cseq=expect(near, 200).cseq)
            carrier.expect("ACK")
            near.request("BYE")
            assert carrier.expect("BYE")


def test_a_spent_max_forwards_still_stops_any_other_call(phones):
    near = phones.pbx.dialog(f"sip:{MOBILE}@{DOMAIN}")
    near.request("INVITE", {"Max-Forwards": 0}, phones.pbx.sdp)
    assert expect(near, 483)


def test_it_lets_a_call_ring_for_longer_than_a_node_does():
    text = KAMAILIO_CFG.read_text()
    timers = dict(re.findall(r'"tm", "(fr_inv_timer|max_inv_lifetime)", (\w+)', text))
    assert timers == {"fr_inv_timer": "LONGEST_RINGING", "max_inv_lifetime": "LONGEST_RINGING"}
    assert int(re.search(r"define LONGEST_RINGING (\d+)", text)[1]) > EMERGENCY_RINGING


def test_an_emergency_call_outlasts_a_stall_of_every_node(cluster, phones):
    for node in cluster.nodes:
        node.switch.send_signal(signal.SIGSTOP)
    try:
        near, since = phones.dial("112"), phones.now()
        until(lambda: phones.now() - since > 4.5, "a round of tries, and a round of last resorts")
    finally:
        for node in cluster.nodes:
            node.switch.send_signal(signal.SIGCONT)

    def ring_and_see():
        while phones.carrier.find("INVITE"):
            phones.carrier.incoming().reply(180)
        return phones.pbx.find(180)

    until(ring_and_see, "the call to ring")
    near.cancel()
    assert expect(near, 487)
    until(lambda: ring_and_see() and not cluster.held(), "both nodes to let it go")


def outwait(phones, retries):
    since = phones.now()
    until(lambda: phones.now() - since > retries + 0.5, "the door to try again, once a second")


@contextmanager
def stalled(phones, node):
    """What is sent meanwhile waits in its socket, once for each try. Its lease outlasts this."""
    node.switch.send_signal(signal.SIGSTOP)
    try:
        yield
        outwait(phones, retries=1)
    finally:
        node.switch.send_signal(signal.SIGCONT)


def deliveries(dialog, method):
    """A retransmission has the CSeq of its original, and is no second delivery."""
    seen = [each for each in dialog.device.seen if each["call-id"] == dialog.call_id]
    return len({each.cseq for each in seen if each.uri and each.method == method})


def outcomes(dialog, request):
    def finals():
        seen = [each for each in dialog.device.seen if each["call-id"] == dialog.call_id]
        return {each.status for each in seen if each["cseq"] == request["cseq"] and (each.status or 0) >= 200}

    return until(finals, f"a response to {request}")


def offer(dialog):
    return dialog.device.sdp.replace("4000", "4100")


@either_size
def test_requests_that_the_far_end_answers_slowly_are_delivered_once(phones):
    """RFC 3261 §17.2.2. A second copy of an offer would get 500 (§14.2; RFC 3311 §5.2)."""
    calls = {}
    for method in ("INFO", "UPDATE", "INVITE"):
        near, far = phones.dial(MOBILE), ringing(phones.carrier)
        far.answer({"Record-Route": far.invite.all("record-route"), "Allow": "INVITE, UPDATE"})
        near.request("ACK", cseq=expect(near, 200).cseq)
        expect(far, "ACK")
        sent = near.request(method, *(KEY if method == "INFO" else ({}, offer(near))))
        calls[method] = near, far, sent, expect(far, method)
    outwait(phones, retries=2)
    seen = {}
    for method, (near, far, sent, relayed) in calls.items():
        far.device.respond(relayed, 200, body="" if method == "INFO" else offer(far))
        seen[method] = outcomes(near, sent), deliveries(far, method)
        if method == "INVITE":
            near.request("ACK", cseq=sent.cseq)
        hang_up(near, far)
    assert seen == {"INFO": ({200}, 1), "UPDATE": ({200}, 1), "INVITE": ({200}, 2)}  # with the call's own


@either_size
def test_a_node_that_wakes_to_several_tries_of_a_request_acts_on_one(cluster, phones):
    """It answers the first, which the door has given up, and must repeat that (RFC 3261 §17.2.2)."""
    calls = [phones.connect() for _ in range(5)]  # so that one node has three
    calls = sorted(calls, key=lambda call: -sum(near.target == call[0].target for near, _ in calls))
    (leaving, left), (keying, keyed), (offering, offered) = calls[:3]
    with stalled(phones, node_of(cluster, leaving)):
        bye, info = leaving.request("BYE"), keying.request("INFO", *KEY)
        invite = offering.request("INVITE", body=offer(offering))
    keyed.device.respond(expect(keyed, "INFO"), 200)
    offered.device.respond(expect(offered, "INVITE"), 200, body=offer(offered))
    seen = [outcomes(leaving, bye), outcomes(keying, info), outcomes(offering, invite)]
    offering.request("ACK", cseq=invite.cseq)
    for call in calls[1:]:
        hang_up(*call)
    assert seen == [{200}] * 3
    assert [deliveries(left, "BYE"), deliveries(keyed, "INFO"), deliveries(offered, "INVITE")] == [1, 1, 2]


@either_size
def test_a_prack_that_waits_for_its_node_is_not_refused(cluster, phones):
    """RFC 3262 §3: taken anew, its second try would match no response, and get 481."""
    near = phones.pbx.dialog(f"sip:{MOBILE}@{DOMAIN}")
    near.invite = near.request("INVITE", {"Require": "100rel"}, phones.pbx.sdp)
    far = ringing(phones.carrier)
    first = expect(near, 180)
    far.reply(183, body=phones.carrier.sdp)  # the first try of the PRACK lets this one out
    with stalled(phones, node_of(cluster, near)):
        prack = near.request("PRACK", {"RAck": f"{first['rseq']} {first.cseq} INVITE"})
    seen = outcomes(near, prack)
    near.cancel()
    expect(near, 487)
    assert seen == {200}


@either_size
def test_a_refresh_that_waits_for_its_node_is_not_taken_for_a_loop(cluster, phones):
    """The node answers the first try by itself. The second is no merged request (RFC 3261 §8.2.2.2)."""
    near, far = phones.connect()
    with stalled(phones, node_of(cluster, near)):
        sent = near.request("INVITE", {"Session-Expires": "1800"}, phones.pbx.sdp)
    seen = outcomes(near, sent)
    near.request("ACK", cseq=sent.cseq)
    hang_up(near, far)
    assert seen == {200}


def test_a_dead_node_s_call_is_adopted_and_a_request_waits_for_that(cluster, phones):
    near, far = phones.connect()
    until(cluster.answered_calls, "the answer")
    node_of(cluster, near).kill()
    near.request("INFO")
    for _ in range(3):
        hang_up(*phones.connect("112"))
    far.device.respond(expect(far, "INFO"), 200)
    expect(near, 200, "INFO")
    reinvite(near, far)
    reinvite(far, near)
    hang_up(far, near)
    assert not any(each.status == 481 for each in phones.pbx.seen)
    assert [cdr["end_reason"] for cdr in records(cluster, near)] == ["callee"]


def test_a_paused_node_does_not_settle_again(cluster, phones):
    near, far = phones.connect()
    until(cluster.answered_calls, "the answer")
    paused = node_of(cluster, near)
    paused.switch.send_signal(signal.SIGSTOP)
    try:
        hang_up(near, far)  # a copy of the BYE waits in the paused node's socket
        (cdr,) = records(cluster, near)
    finally:
        paused.switch.send_signal(signal.SIGCONT)
    until(lambda: "thought dead" in paused.log, "the node to notice")
    assert records(cluster, near) == [cdr]


def test_sigterm_hands_calls_over_and_the_last_node_takes_112_while_it_drains(cluster, phones):
    near, far = phones.connect()
    until(cluster.answered_calls, "the answer")
    first = node_of(cluster, near)
    (last,) = (node for node in cluster.nodes if node is not first)
    first.stop()
    until(lambda: any(each.method == "OPTIONS" for each in phones.pbx.seen), "the heir's probe")
    reinvite(near, far)

    last.switch.terminate()
    until(lambda: not last.is_ready(), "the drain")
    probes = last.metric("softswitch_sip_received_total")
    until(lambda: last.metric("softswitch_sip_received_total") > probes + 1, "Kamailio to notice")
    hang_up(*phones.connect("112"))
    expect(phones.dial(MOBILE), 503)
    hang_up(near, far)
    assert last.switch.wait(30) == 0
    assert [cdr["end_reason"] for cdr in records(cluster, near)] == ["caller"]
