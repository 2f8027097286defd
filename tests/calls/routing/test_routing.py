import pytest

from tests.rig.device import Device


def test_an_on_net_call_is_two_legs_that_share_nothing_but_sdp(exchange, anna, bela):
    outgoing, incoming = exchange.connect(anna, "7070002", bela, {"User-Agent": "anna's box"})
    assert incoming.invite.body == anna.sdp
    assert outgoing.answered.body == bela.sdp
    assert incoming.call_id != outgoing.call_id
    assert incoming.invite["from"].startswith("<sip:+3617070001@")
    exchange.wait(61)
    outgoing.hang_up()
    assert incoming.take("BYE").cause == 16
    for device, other, dialog in ((anna, bela, incoming), (bela, anna, outgoing)):
        heads = "".join(str(each.headers) + each.start for each in device.seen)
        assert other.address[0] not in heads
        assert dialog.call_id not in heads
        assert "anna's box" not in heads
    assert exchange.cdr("class", "line", "callee", "end_reason") == (
        "on_net",
        "+3617070001",
        "+3617070002",
        "caller",
    )
    exchange.assert_idle()


@pytest.mark.parametrize(
    ("dialled", "sent", "call_class", "charge"),
    [
        ("2345678", "+3612345678", "local", "8.00"),
        ("0662123456", "+3662123456", "long_distance", "8.00"),
        ("06211234567", "+36211234567", "nomadic", "8.00"),
        ("+36301234567", "+36301234567", "mobile", "12.00"),
        ("0036701234567", "+36701234567", "mobile", "12.00"),
        ("06501234567", "+36501234567", "on_net", "0.00"),
        ("0680123456", "+3680123456", "green", "0.00"),
        ("0080012345678", "+80012345678", "green", "0.00"),
        ("116111", "116111", "special", "0.00"),
        ("112", "112", "emergency", "0.00"),
    ],
)
def test_each_class_goes_to_the_carrier_and_is_rated(
    exchange, anna, carrier, dialled, sent, call_class, charge
):
    _, incoming = exchange.connect(anna, dialled, carrier)
    assert incoming.invite.uri.startswith(f"sip:{sent}@198.51.100.1:5060")
    assert "+3617070001" in incoming.invite["p-asserted-identity"]
    exchange.wait(61)
    incoming.hang_up()
    fields = exchange.cdr("dialled", "callee", "class", "charge", "duration_seconds", "end_reason", "carrier")
    assert fields == (dialled, sent, call_class, charge, 61, "callee", "transit")


@pytest.mark.parametrize(
    ("dialled", "call_class"), [("1357", "donation"), ("00493012345678", "international")]
)
def test_donations_and_foreign_calls_are_charged(exchange, anna, carrier, dialled, call_class):
    outgoing, _ = exchange.connect(anna, dialled, carrier)
    exchange.wait(5)
    outgoing.hang_up()
    assert exchange.cdr("class") == call_class
    assert float(exchange.cdr("charge")) > 0


@pytest.mark.parametrize(
    "uri",
    [
        "tel:+36-30-123-4567",
        "tel:06301234567;phone-context=+36",
        "sip:+36301234567@192.0.2.1;user=phone",
        "sip:06(30)123.45.67@voice.example.net:5060;user=phone",
        "sip:%2B36301234567@voice.example.net",
        "sip:06301234567%23@voice.example.net",
    ],
)
def test_every_spelling_is_the_same_call(anna, carrier, uri):
    anna.dial(uri)
    assert carrier.take("INVITE").uri == "sip:+36301234567@198.51.100.1:5060;user=phone"


@pytest.mark.parametrize(
    ("dialled", "status", "end_reason"),
    [
        ("0630123", 484, "incomplete_number"),
        ("06301234567890", 404, "unknown_number"),
        ("1123456", 404, "unknown_number"),
        ("1511", 404, "unknown_number"),
        ("alice", 404, "unknown_number"),
        ("%252A72%2523", 404, "unknown_number"),
        ("0690123456", 403, "no_price"),
        ("1999", 403, "no_price"),
    ],
)
def test_a_refusal_has_a_reason_and_a_free_cdr(exchange, anna, carrier, dialled, status, end_reason):
    refusal = anna.dial(dialled).refusal()
    assert refusal.status == status
    assert refusal.cause
    assert carrier.inbox == []
    assert exchange.cdr("status", "end_reason", "charge", "answered_at") == (status, end_reason, "0.00", None)
    exchange.assert_idle()


def test_a_line_that_is_not_registered_is_unavailable(exchange, anna):
    exchange.line("3617070002", registered=False)
    assert anna.dial("7070002").refusal().status == 480


def test_a_carrier_reaches_a_line_for_free(exchange, anna, carrier):
    outgoing, incoming = exchange.connect(carrier, "+3617070001", anna)
    assert "+36305550123" in incoming.invite["from"]
    exchange.wait(30)
    outgoing.hang_up()
    assert exchange.cdr("direction", "line", "caller", "charge") == (
        "incoming",
        "+3617070001",
        "+36305550123",
        "0.00",
    )


@pytest.mark.parametrize(
    "dialled", ["+36301234567", "+3617079999", "112", "+493012345678", "*72#06301234567#"]
)
def test_a_carrier_gets_no_transit(exchange, carrier, dialled):
    assert carrier.dial(dialled).refusal().status == 404
    assert carrier.find("INVITE") == []
    assert exchange.cdr("direction") == "incoming"


def test_a_pbx_is_called_on_the_number_of_its_range(exchange, anna, carrier):
    fixed = exchange.trunk()
    registered = exchange.line("3617072000", range_end="3617072099")
    for pbx, number in ((fixed, "3617071042"), (registered, "3617072099")):
        carrier.dial(f"+{number}")
        invite = pbx.take("INVITE")
        assert invite.uri == f"sip:{number}@{pbx.sent_by}"
        assert invite["to"].startswith(f"<sip:{number}@")


@pytest.mark.parametrize(
    ("claimed", "shown"),
    [("+3617071042", "+3617071042"), ("7071099", "+3617071099"), ("+3617071100", "+3617071000")],
)
def test_a_trunk_presents_only_its_own_numbers(exchange, carrier, claimed, shown):
    exchange.trunk().dial("06301234567", sender=f"<sip:{claimed}@pbx>")
    invite = carrier.take("INVITE")
    assert shown in invite["from"]
    assert shown in invite["p-asserted-identity"]


def test_a_port_takes_effect_at_its_time(exchange, anna, carrier):
    exchange.port("+36501234567", "telekom", "999001", "2024-11-12 10:05")
    for uri in ("sip:+36501234567@", "sip:+36501234567;npdi;rn=999001;"):
        outgoing, incoming = exchange.connect(anna, "06501234567", carrier)
        assert incoming.invite.uri.startswith(uri)
        exchange.wait(300)
        outgoing.hang_up()
    seen = [(each["class"], each["network"], each["charge"]) for each in exchange.cdrs()]
    assert seen == [("on_net", "digi", "0.00"), ("mobile", "telekom", "30.00")]


def test_a_line_that_is_ported_out_is_no_longer_ours(exchange, anna, bela, carrier):
    exchange.port("+3617070002", "telekom", "999001")
    exchange.connect(anna, "7070002", carrier)[0].hang_up()
    assert exchange.cdr("class") == "local"
    assert carrier.dial("+3617070002").refusal().status == 404
    assert bela.find("INVITE") == []


def test_a_mobile_that_is_ported_in_is_on_net(exchange, anna, carrier):
    exchange.port("+36301234567", "DIGI")
    exchange.connect(anna, "06301234567", carrier)[0].hang_up()
    assert exchange.cdr("class", "charge") == ("on_net", "0.00")


def test_the_most_specific_carrier_wins_and_green_numbers_need_one(exchange, anna, carrier):
    exchange.configure(
        carriers="""
[[carriers]]
name = "mobiles"
address = "udp:198.51.100.1:5060"
serves = ["mobile"]
[[carriers]]
name = "thirty"
address = "udp:198.51.100.2:5060"
serves = ["+3630"]
routing_number = "prefix"
"""
    )
    thirty = Device(exchange.wire, "thirty", "198.51.100.2")
    exchange.port("+36301234567", "telekom", "999001")
    outgoing, incoming = exchange.connect(anna, "06301234567", thirty)
    assert incoming.invite.uri.startswith("sip:999001301234567@")
    outgoing.hang_up()
    exchange.connect(anna, "06201234567", carrier)[0].hang_up()
    assert anna.dial("0680123456").refusal().status == 503


def test_max_forwards_is_decremented_and_never_reset(exchange, carrier):
    pbx = exchange.trunk()
    pbx.dial("06301234567", {"Max-Forwards": 7})
    assert carrier.take("INVITE")["max-forwards"] == "6"
    assert pbx.dial("06301234567", {"Max-Forwards": 0}).refusal().status == 483


def test_an_unanswered_call_is_given_up(exchange, anna, bela):
    call = anna.dial("7070002")
    bela.incoming().reply(180)
    exchange.wait(180)
    assert call.take(480).cause == 19
    assert bela.take("CANCEL")
    exchange.assert_idle()
