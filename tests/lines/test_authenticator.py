import pytest

from tests.rig.device import DOMAIN, Device

MOBILE = f"sip:06301234567@{DOMAIN}"


def challenge_for(device):
    dialog = device.dialog(MOBILE)
    dialog.request("INVITE", body=device.sdp)
    return device.take(407)


def call_with(device, credentials):
    device.dialog(MOBILE).request("INVITE", credentials, device.sdp)
    return device.inbox.pop()


def test_a_challenge_is_no_attempt_and_leaves_no_state(exchange, anna):
    exchange.wait(40)
    challenge = challenge_for(anna)
    assert challenge.all("proxy-authenticate") == [challenge["proxy-authenticate"]]
    assert "algorithm=MD5" in challenge["proxy-authenticate"]
    assert f'realm="{DOMAIN}"' in challenge["proxy-authenticate"]
    assert (exchange.leftovers(), exchange.cdrs()) == ({}, [])


def test_a_wrong_password_and_an_unknown_number_look_alike(exchange, anna, carrier):
    anna.password = "guess"
    stranger = exchange.device("3617079999")
    responses = [each.register() for each in (anna, stranger)]
    responses += [each.dial("112").refusal() for each in (anna, stranger)]
    assert {(each.status, each["reason"]) for each in responses} == {(403, responses[0]["reason"])}
    assert (carrier.inbox, exchange.cdrs()) == ([], [])


def test_credentials_work_once(exchange, carrier):
    anna = exchange.line("3617070001", channels=2)
    challenge = challenge_for(anna)
    credentials = anna.credentials(challenge, "INVITE", MOBILE)
    assert call_with(anna, credentials).status == 100
    assert call_with(anna, credentials).status == 407
    assert call_with(anna, anna.credentials(challenge, "INVITE", MOBILE, nc=2)).status == 100
    assert len(carrier.find("INVITE")) == 2


def test_credentials_are_no_good_from_another_address(exchange, anna):
    credentials = anna.credentials(challenge_for(anna), "INVITE", MOBILE)
    assert call_with(exchange.device(anna.user), credentials).status == 407


def test_a_right_password_over_an_expired_nonce_is_stale_not_failed(exchange, anna):
    challenge = challenge_for(anna)
    exchange.wait(301)
    again = call_with(anna, anna.credentials(challenge, "INVITE", MOBILE))
    assert again.status == 407
    assert "stale=true" in again["proxy-authenticate"]
    assert exchange.board.authenticator.counts["failed"] == 0
    assert call_with(anna, anna.credentials(again, "INVITE", MOBILE)).status == 100


def test_the_digest_uri_is_hashed_as_sent(anna):
    assert (
        call_with(anna, anna.credentials(challenge_for(anna), "INVITE", "sip:192.0.2.1:5060")).status == 100
    )


def test_sha_256_is_set_per_line_and_cannot_be_bid_down(exchange, anna):
    modern = exchange.line("3617070002", digest="sha-256")
    challenge = challenge_for(modern)
    assert "algorithm=SHA-256" in challenge["proxy-authenticate"]
    challenge.headers = [(name, value.replace("SHA-256", "MD5")) for name, value in challenge.headers]
    assert call_with(modern, modern.credentials(challenge, "INVITE", MOBILE)).status == 407


@pytest.mark.parametrize("ending", ["answered", "cancelled"])
def test_a_device_may_keep_the_challenges_to_tag_in_its_second_invite(exchange, anna, carrier, ending):
    call = anna.dialog(MOBILE)
    call.request("INVITE", body=anna.sdp)
    challenge = anna.take(407)
    call.remote = challenge["to"]
    call.invite = call.request("INVITE", anna.credentials(challenge, "INVITE", MOBILE), anna.sdp)
    incoming = carrier.incoming()
    if ending == "answered":
        incoming.answer()
        assert call.acknowledge()["to"].count("tag=") == 1
        call.hang_up()
    else:
        call.cancel()
        assert call.take(487)
    exchange.assert_idle()


def test_a_trunk_is_known_by_its_ip_address_from_any_port(exchange, carrier):
    pbx = exchange.trunk()
    pbx.move(pbx.address[0], 40000)
    assert call_with(pbx, {}).status == 100
    assert call_with(exchange.device(pbx.user), {}).status == 407


def test_trunks_on_one_ip_address_are_told_apart_by_port(exchange, carrier):
    for number, port in (("3617071000", 5061), ("3617072000", 5062)):
        exchange.provision({"number": number, "source": f"203.0.113.200:{port}"})
    exchange.connect(Device(exchange.wire, "pbx", "203.0.113.200", 5062), "06301234567", carrier)[0].hang_up()
    assert exchange.cdr("line") == "+3617072000"
    assert call_with(Device(exchange.wire, "pbx", "203.0.113.200", 5063), {}).status == 407


@pytest.mark.parametrize(
    ("user", "line"), [("0617072042", "+3617072000"), ("201", "+3617071000"), ("3617070001", "+3617070001")]
)
def test_an_emergency_call_from_an_unknown_port_of_a_shared_address_still_goes(
    exchange, anna, carrier, user, line
):
    for number, port in (("36170710", 5061), ("36170720", 5062)):
        exchange.provision(
            {"number": number + "00", "range_end": number + "99", "source": f"203.0.113.200:{port}"}
        )
    exchange.connect(Device(exchange.wire, user, "203.0.113.200", 40000), "112", carrier)[0].hang_up()
    assert exchange.cdr("line") == line


@pytest.mark.parametrize("sender", [None, "<sip:anonymous@anonymous.invalid>"])
def test_a_line_that_shares_a_trunks_ip_address_is_not_taken_for_the_trunk(exchange, carrier, sender):
    pbx = exchange.trunk()
    fax = exchange.line("3617070001", registered=False, barring="international")
    fax.move(pbx.address[0], 6000)
    fax.register()
    assert fax.dial("00493012345678", sender=sender).refusal().status == 403
    exchange.connect(fax, "06301234567", carrier, sender=sender)[0].hang_up()
    exchange.connect(pbx, "06301234567", carrier, sender=f"<sip:{fax.user}@pbx>")[0].hang_up()
    assert [each["line"] for each in exchange.cdrs()] == ["+3617070001", "+3617070001", "+3617071000"]


@pytest.mark.parametrize("method", ["BYE", "INVITE", "INFO", "UPDATE"])
def test_nobody_else_can_touch_a_call(exchange, anna, bela, carrier, method):
    outgoing, incoming = exchange.connect(anna, "06301234567", carrier)
    anna.inbox.clear()
    for dialog in (outgoing, incoming):
        owner, dialog.device = dialog.device, bela
        dialog.challenged(method)
        assert bela.inbox.pop().status == 403
        dialog.device = owner
    assert (anna.inbox, carrier.inbox, exchange.cdrs()) == ([], [], [])


def test_nobody_else_can_cancel_a_call(exchange, anna, bela, carrier):
    call = anna.dial("06301234567")
    call.device = bela
    call.invite.headers = [
        (name, value + ";rport" if name == "via" else value) for name, value in call.invite.headers
    ]
    call.cancel()
    assert bela.take(481)
    assert exchange.cdrs() == []


def test_a_line_that_moves_in_mid_call_goes_on_with_its_password(exchange, anna, carrier):
    outgoing, incoming = exchange.connect(anna, "06301234567", carrier)
    anna.move("203.0.113.201", 5060)
    outgoing.challenged("OPTIONS")
    assert outgoing.take(200, "OPTIONS")
    incoming.hang_up()
    assert outgoing.take("BYE")
