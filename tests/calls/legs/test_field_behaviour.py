"""What real devices, proxies and carriers do, and expect."""

import pytest

from tests.rig.device import DOMAIN, Device, Dialog
from tests.rig.exchange import TRANSIT

MOBILE = "06301234567"
ANNA, FIRST_CALLER = "+3617070001", "+36305550123"


# A NAT that gives a device a new address


@pytest.fixture
def natted(exchange):
    return exchange.line(ANNA[1:], device={"inside": ("192.168.1.20", 5060), "port": 40001})


@pytest.mark.parametrize("restart", ["no", "before", "after"])
@pytest.mark.parametrize("new_host", [False, True])
@pytest.mark.parametrize("calling", [True, False])
def test_requests_follow_the_registration_in_mid_call(exchange, natted, carrier, calling, new_host, restart):
    """RFC 5626 §4.1, RFC 3581 §3."""
    if calling:
        near, far = exchange.connect(natted, MOBILE, carrier)
    else:
        far, near = exchange.connect(carrier, ANNA, natted)
    exchange.wait(10)
    if restart == "before":
        exchange.restart()
    natted.move("203.0.113.99" if new_host else natted.address[0], 40002)
    natted.register()
    if restart == "after":
        exchange.restart()
    exchange.wait(200)
    near.request("INFO")
    assert far.take("INFO")
    far.hang_up()
    assert near.take("BYE")


def test_a_probe_that_went_to_the_old_port_is_sent_again(exchange, natted, carrier):
    exchange.connect(natted, MOBILE, carrier)
    exchange.wait(119)
    natted.move(natted.address[0], 40002)
    exchange.wait(9)
    natted.register()
    exchange.wait(100)
    assert exchange.cdrs() == []


def rebind(device, host=None):
    device.move(host or device.address[0], device.address[1] + 1)
    assert device.register().status == 200


@pytest.mark.parametrize("digits", [MOBILE, "112"])
def test_the_answer_reaches_a_caller_that_has_moved_while_it_rang(exchange, natted, carrier, digits):
    call = natted.dial(digits)
    incoming = carrier.incoming()
    incoming.reply(182)
    rebind(natted)
    rebind(natted)
    incoming.answer()
    assert call.acknowledge()


def test_so_does_the_cancel_reach_a_callee_and_a_callers_is_taken(exchange, natted, carrier):
    call = carrier.dial(ANNA)
    natted.incoming().reply(180)
    rebind(natted)
    call.cancel()
    assert natted.take("CANCEL")
    call = natted.dial(MOBILE)
    carrier.incoming().reply(180)
    rebind(natted, "203.0.113.99")
    call.cancel()
    assert call.take(487) and carrier.take("CANCEL")


def test_a_bye_that_went_to_the_old_port_is_repeated_to_the_new_one(exchange, natted, carrier):
    call, incoming = exchange.connect(natted, MOBILE, carrier)
    natted.move(natted.address[0], 40002)
    incoming.hang_up()
    exchange.wait(2)
    natted.register()
    exchange.wait(2)
    assert call.take("BYE")


def test_a_neighbour_who_is_given_the_old_port_gets_its_own_messages(exchange, natted, carrier):
    host, port = natted.address
    rebind(natted)
    neighbour = exchange.line("3617070002", registered=False)
    neighbour.move(host, port)
    assert neighbour.register().status == 200
    assert exchange.connect(carrier, "+3617070002", neighbour) and natted.inbox == []


def test_another_devices_registration_does_not_take_the_call(exchange, natted, carrier):
    call, incoming = exchange.connect(natted, MOBILE, carrier)
    other = Device(exchange.wire, natted.user, natted.address[0], 40003, inside=("192.168.1.21", 5060))
    other.register()
    incoming.hang_up()
    assert call.take("BYE") and other.find("BYE") == []


@pytest.mark.parametrize("restart", [False, True])
def test_nor_does_an_older_registration(exchange, natted, carrier, restart):
    natted.move(natted.address[0], 40002)
    call, incoming = exchange.connect(natted, MOBILE, carrier)
    if restart:
        exchange.restart()
    incoming.hang_up()
    assert call.take("BYE")


# One INVITE, by two ways


def twins(carrier, *numbers):
    first = carrier.dialog(f"sip:{numbers[0]}@{DOMAIN}")
    calls = [
        Dialog(carrier, first.call_id, first.local, first.remote, f"sip:{each}@{DOMAIN}") for each in numbers
    ]
    for call in calls:
        call.invite = call.request("INVITE", body=carrier.sdp)
    return calls


def test_one_invite_to_two_of_our_numbers_is_two_calls(exchange, anna, bela, carrier):
    """RFC 3261 §8.2.2.2, §16.3: a spiral differs from a loop in its Request-URI."""
    calls = twins(carrier, ANNA, "+3617070002")
    ends = [anna.incoming(), bela.incoming()]
    for call in calls:
        carrier.send(call.invite.data)
    for call, end in zip(calls, ends, strict=True):
        end.answer()
        call.acknowledge()
    exchange.wait(40)
    assert carrier.find(200) == carrier.find(482) == anna.find("INVITE") == bela.find("INVITE") == []
    for call in calls:  # with one CSeq and one Request-URI, but in two dialogs
        call.request("INVITE", body=carrier.sdp + "a=sendonly\r\n")
    assert anna.take("INVITE") and bela.take("INVITE")
    for call in calls:
        call.hang_up()
    assert [each["line"] for each in exchange.cdrs()] == [ANNA, "+3617070002"]
    exchange.assert_idle()


@pytest.mark.parametrize("cancelled", [0, 1])
def test_each_of_them_is_cancelled_by_itself(exchange, anna, bela, carrier, cancelled):
    """RFC 3261 §9.2."""
    calls, ends = twins(carrier, ANNA, "+3617070002"), [anna.incoming(), bela.incoming()]
    for end in ends:
        end.reply(180)
    calls[cancelled].cancel()
    exchange.wait(40)
    assert len(carrier.find(487)) == 1
    assert ends[cancelled].take("CANCEL") and ends[1 - cancelled].device.find("CANCEL") == []
    calls[1 - cancelled].cancel()
    assert ends[1 - cancelled].take("CANCEL")
    exchange.assert_idle()


def test_the_same_request_uri_is_a_merged_request(exchange, anna, bela, carrier):
    """RFC 3261 §8.2.2.2."""
    twins(carrier, ANNA, "+3617070002", ANNA)
    assert len(carrier.find(482)) == len(anna.find("INVITE")) == len(bela.find("INVITE")) == 1


# A PBX that forwards


@pytest.fixture
def pbx(exchange):
    return exchange.trunk()


def forward(pbx, first=FIRST_CALLER, digits=MOBILE, headers=None):
    diverted = {"Diversion": f"<sip:3617071042@{DOMAIN}>;reason=no-answer"}
    call = pbx.dialog(f"sip:{digits}@{DOMAIN}", f"<sip:{first}@{DOMAIN}>")
    call.request("INVITE", headers or diverted, pbx.sdp)
    return call


@pytest.mark.parametrize("answered", [False, True])
@pytest.mark.parametrize(
    ("first", "headers"),
    [
        (FIRST_CALLER, None),
        (
            "06305550123",
            {"Diversion": "<tel:7071042>;reason=no-answer", "P-Asserted-Identity": "<tel:+3617071000>"},
        ),
        (
            FIRST_CALLER,
            {"History-Info": f"<sip:+3617071042@pbx>;index=1, <sip:{MOBILE}@pbx;cause=408>;index=1.1"},
        ),
    ],
)
def test_it_shows_the_first_caller_and_the_trunk_pays(exchange, pbx, carrier, first, headers, answered):
    """RFC 5806 §4, RFC 7544 §6."""
    carrier.dial("+3617071042")
    pbx.incoming().answer() if answered else pbx.incoming().reply(180)
    call = forward(pbx, first, headers=headers)
    incoming = carrier.incoming()
    assert FIRST_CALLER in incoming.invite["from"] and FIRST_CALLER in incoming.invite["p-asserted-identity"]
    assert incoming.invite["diversion"].startswith(f"<sip:+3617071042@{DOMAIN};user=phone>;reason=no-answer")
    incoming.answer()
    call.acknowledge()
    call.hang_up()
    assert exchange.cdr("line", "caller", "charge") == ("+3617071000", FIRST_CALLER, "6.00")


@pytest.mark.parametrize("port", [5060, 40000])
def test_the_first_caller_may_be_one_of_our_lines(exchange, anna, pbx, carrier, port):
    anna.dial("7071042")
    pbx.incoming().reply(180)
    pbx.move(pbx.address[0], port)
    forward(pbx, ANNA)
    assert ANNA in carrier.take("INVITE")["from"]


def test_the_incoming_call_may_be_on_another_node(exchange, pbx, carrier):
    exchange.connect(carrier, "+3617071042", pbx)
    other, _, socket = exchange.start_node("other")
    socket.attach(other.endpoint)
    call = forward(pbx)
    assert FIRST_CALLER in carrier.take("INVITE")["from"]
    call.request("CANCEL", {"Via": pbx.find(100)[-1]["via"]}, cseq=1)
    other.shut_down()
    exchange.wait(40)
    exchange.socket.attach(exchange.board.endpoint)


@pytest.mark.parametrize(
    "fault",
    [
        "no call",
        "it has ended",
        "another caller",
        "it rings another line",
        "withheld",
        "not its own number",
        "112",
    ],
)
def test_otherwise_the_trunks_own_number_is_shown(exchange, anna, pbx, carrier, fault):
    if fault != "no call":
        called = ANNA if fault == "it rings another line" else "+3617071042"
        call = carrier.dial(called, {"Privacy": "id" if fault == "withheld" else None})
        if fault == "it has ended":
            call.cancel()
    forward(
        pbx,
        "+36305550124" if fault == "another caller" else FIRST_CALLER,
        "112" if fault == "112" else MOBILE,
        {"Diversion": f"<sip:3617070009@{DOMAIN}>"} if fault == "not its own number" else None,
    )
    invite = carrier.take("INVITE")
    assert "+3617071000" in invite["from"] and invite["diversion"] is None
    assert b"555012" not in invite.data


# A carrier that challenges


def test_the_ack_has_the_invites_credentials(exchange, anna, carrier):
    """RFC 3261 §13.2.2.4."""
    exchange.configure(carriers=TRANSIT + 'username = "us"\npassword = "secret"\n')
    challenge = {"Proxy-Authenticate": 'Digest realm="c", nonce="n1", qop="auth"'}
    call = anna.dial(MOBILE)
    carrier.incoming().reply(407, challenge)
    carrier.take("ACK")
    incoming = carrier.incoming()
    for tag in ("first", "late"):
        incoming.answer(tag=tag)
        assert (
            carrier.take("ACK")["proxy-authorization"] == incoming.invite["proxy-authorization"] is not None
        )
    call.acknowledge()
    call.request("INVITE", body=anna.sdp + "a=sendonly\r\n")
    carrier.respond(carrier.take("INVITE"), 407, challenge)
    carrier.take("ACK")
    again = carrier.take("INVITE")
    carrier.respond(again, 200, body=carrier.sdp)
    assert carrier.take("ACK")["proxy-authorization"] == again["proxy-authorization"] is not None


# Requests that we cannot serve


@pytest.mark.parametrize("method", ["OPTIONS", "REGISTER", "SUBSCRIBE", "INVITE"])
def test_an_unknown_scheme_gets_416(anna, method):
    """RFC 3261 §8.2.2.1."""
    anna.dialog("mailto:anna@example.net").request(method, {"To": f"<sip:{DOMAIN}>"})
    assert anna.take(416)


@pytest.mark.parametrize(
    ("method", "status"), [("FROBNICATE", 501), ("invite", 501), ("PUBLISH", 405), ("MESSAGE", 405)]
)
def test_an_unknown_method_gets_501_and_one_that_we_do_not_offer_405(exchange, anna, carrier, method, status):
    """RFC 3261 §7.1, §8.2.1, §21.5.2."""
    for dialog in (anna.dialog(f"sip:{DOMAIN}"), exchange.connect(anna, MOBILE, carrier)[0]):
        dialog.request(method)
        assert "INVITE" in anna.take(status)["allow"]
    assert exchange.cdrs() == []


@pytest.mark.parametrize("accept", ["text/plain", "", "application/sdp;q=0.0", "application/isup, text/*"])
def test_an_accept_with_no_sdp_gets_406_unless_it_is_an_emergency(exchange, anna, carrier, accept):
    """RFC 3261 §20.1, §21.4.7."""
    headers = {"Accept": accept}
    assert anna.dial(MOBILE, headers).refusal().status == carrier.dial(ANNA, headers).refusal().status == 406
    exchange.connect(anna, "112", carrier, headers)[0].hang_up()
    assert exchange.connect(carrier, ANNA, anna, headers)


@pytest.mark.parametrize(
    "accept", ["Application/SDP", "application/*", "*/*;q=0.1", "text/plain, application/sdp;level=1"]
)
def test_any_accept_that_covers_sdp_will_do(exchange, anna, carrier, accept):
    assert exchange.connect(anna, MOBILE, carrier, {"Accept": accept})


def test_two_devices_that_draw_the_same_identifiers_both_register(exchange):
    """RFC 3261 §17.2.3: a transaction is known by its Via's address too. Twinkle seeds by the second."""
    for user in ("3617070001", "3617070002"):
        device = exchange.line(user, registered=False)
        same = {"Via": f"SIP/2.0/UDP {device.sent_by};branch=z9hG4bKsame", "Call-ID": "same"}
        assert device.register(same).status == 200
