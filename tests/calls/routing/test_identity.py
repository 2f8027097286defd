import pytest

from tests.rig.device import sdp


def shown(device):
    return "anonymous" not in device.take("INVITE")["from"]


def test_a_withheld_number_is_in_no_byte_that_a_subscriber_gets(exchange, anna, bela):
    exchange.key(anna, "*31#")
    revealing = sdp(anna.address[0], 4000, "ssrc:1 cname:3617070001@box", user="3617070001")
    headers = {"P-Asserted-Identity": "<tel:+3617070001>", "Remote-Party-ID": "<sip:7070001@x>"}
    outgoing, incoming = exchange.connect(
        anna, "7070002", bela, headers, body=revealing, sender='"Anna 7070001" <sip:3617070001@box>'
    )
    outgoing.request("INVITE", body=revealing + "a=sendonly\r\n")
    bela.respond(incoming.take("INVITE"), 200, body=bela.sdp)
    outgoing.acknowledge()
    outgoing.request("INFO", {"Content-Type": "text/plain"}, "from 06 3617070001")
    outgoing.hang_up()
    assert incoming.invite["privacy"] == "id"
    everything = b"".join(each.data for each in bela.seen)
    assert b"070001" not in everything
    assert b"Anna" not in everything
    assert exchange.cdr("caller", "withheld") == ("+3617070001", True)


def test_a_carrier_gets_a_withheld_number_in_the_asserted_identity_only(exchange, anna, carrier):
    anna.dial("#31#06301234567", body=sdp(anna.address[0], user="3617070001"))
    invite = carrier.take("INVITE")
    assert invite["privacy"] == "id"
    assert "+3617070001" in invite["p-asserted-identity"]
    assert invite.data.count(b"070001") == 1


def test_a_withheld_call_that_its_own_line_forwards_shows_it_in_no_diversion(exchange, anna, carrier):
    exchange.key(anna, "*75#06301234567#")
    pbx = exchange.trunk(channels=2, forward_always="06301234567")
    pbx.dial("#31#7071042", {"P-Preferred-Identity": "<tel:+3617071042>"})
    anna.dial("#31#7070001")
    for ending in (b"071042", b"070001"):
        invite = carrier.take("INVITE")
        assert invite.data.count(ending) == 1
        assert invite["diversion"].startswith("<sip:anonymous@anonymous.invalid>;reason=")


def test_the_setting_and_the_prefixes_for_one_call(exchange, anna, bela):
    def shows(prefix=""):
        outgoing, incoming = exchange.connect(anna, prefix + "7070002", bela)
        outgoing.hang_up()
        return "+3617070001" in incoming.invite["from"]

    assert [shows(), shows("*31#"), shows("#31#"), shows()] == [True, False, False, True]
    exchange.key(anna, "*31#")
    assert [shows(), shows("*31*"), shows()] == [False, True, False]
    exchange.key(anna, "*31*")
    assert shows()


@pytest.mark.parametrize("from_carrier", [False, True])
@pytest.mark.parametrize(
    ("headers", "is_shown"),
    [
        ({"Privacy": "id"}, False),
        ({"Privacy": "header; user"}, False),
        ({"Privacy": "full"}, False),
        ({"Privacy": "off"}, True),
        ({"Privacy": "none"}, True),
        ({"Remote-Party-ID": "<sip:+3617070001@x>;party=calling;privacy=full"}, False),
        ({"Remote-Party-ID": '<sip:+3617070001@x>;party=calling;privacy="name,uri"'}, False),
        ({"Remote-Party-ID": "<sip:+3617070001@x>;party=calling;privacy=on"}, False),
        ({"Remote-Party-ID": "<sip:+3617070001@x>;party=calling;privacy=off"}, True),
    ],
)
def test_the_device_may_ask_for_privacy(anna, bela, carrier, from_carrier, headers, is_shown):
    (carrier if from_carrier else anna).dial("+3617070002", headers)
    assert shown(bela) is is_shown


def test_an_anonymous_from_is_the_digest_users_call(exchange, anna, bela):
    outgoing, incoming = exchange.connect(anna, "7070002", bela, sender="<sip:anonymous@anonymous.invalid>")
    outgoing.hang_up()
    assert "anonymous" in incoming.invite["from"]
    assert exchange.cdr("line", "withheld") == ("+3617070001", True)


def test_a_line_cannot_claim_another_number_or_a_diversion(exchange, anna, carrier):
    forged = "<sip:+3619999999@x>"
    names = ("P-Asserted-Identity", "P-Preferred-Identity", "Remote-Party-ID", "Diversion", "History-Info")
    anna.dial("06301234567", dict.fromkeys(names, forged), sender=f'"+36 1 999 9999" {forged}')
    invite = carrier.take("INVITE")
    assert b"9999" not in invite.data
    assert "+3617070001" in invite["p-asserted-identity"]


def test_a_trunk_may_prefer_a_number_of_its_range(exchange, carrier):
    exchange.trunk().dial("06301234567", {"P-Preferred-Identity": "<tel:+3617071055>"})
    assert "+3617071055" in carrier.take("INVITE")["p-asserted-identity"]


@pytest.mark.parametrize("header", ["P-Asserted-Identity", "Remote-Party-ID"])
def test_a_carriers_assertion_is_trusted_over_from(anna, carrier, header):
    carrier.dial("+3617070001", {header: "<sip:06201112233@x>"})
    assert "+36201112233" in anna.take("INVITE")["from"]


@pytest.mark.parametrize(
    "headers",
    [
        {"Diversion": "<sip:+36201112233@x>;reason=user-busy"},
        {"History-Info": "<sip:+36201112233@x>;index=1, <sip:+3617070001@x;cause=486>;index=1.1"},
    ],
)
def test_a_carriers_diversion_reaches_the_line(anna, carrier, headers):
    carrier.dial("+3617070001", headers)
    assert (
        anna.take("INVITE")["diversion"] == "<sip:+36201112233@voice.example.net;user=phone>;reason=user-busy"
    )


@pytest.mark.parametrize(
    ("privacy", "entry"),
    [
        ("history", ""),
        ("header", ""),
        (["id", "history"], ""),
        (None, "?Privacy=history"),
        (None, "?Privacy=id%3Bhistory"),
        (None, "?Reason=SIP%3Bcause%3D486&Privacy=header"),
    ],
)
def test_a_private_history_does_not(anna, carrier, privacy, entry):
    history = f"<sip:+36201112233@x{entry}>;index=1, <sip:+3617070001@x;cause=486>;index=1.1"
    carrier.dial("+3617070001", {"History-Info": history, "Privacy": privacy})
    assert b"1112233" not in anna.take("INVITE").data


@pytest.mark.parametrize(
    "headers",
    [
        {"Privacy": "history"},
        {"History-Info": "<sip:+36201112233@x?Privacy=history>;index=1, <sip:1@x;cause=486>;index=1.1"},
    ],
)
def test_nor_does_a_diversion_that_repeats_it(anna, carrier, headers):
    carrier.dial("+3617070001", {"Diversion": "<sip:+36201112233@x>;reason=user-busy", **headers})
    assert b"1112233" not in anna.take("INVITE").data


def test_a_line_may_refuse_anonymous_calls(exchange, anna):
    bela = exchange.line("3617070002", reject_anonymous="yes")
    assert anna.dial("#31#7070002").refusal().status == 433
    anna.dial("7070002")
    assert shown(bela)


def test_a_line_may_ask_never_to_see_numbers(exchange, anna):
    bela = exchange.line("3617070002", hide_caller_id="yes", reject_anonymous="yes")
    anna.dial("7070002")
    assert b"070001" not in bela.take("INVITE").data


def test_a_critical_facility_sees_a_withheld_number(exchange, anna, bela):
    exchange.configure('[network]\ncritical_numbers = ["06 1 707 0002"]')
    anna.dial("#31#7070002")
    assert shown(bela)


def test_a_name_that_is_not_text_harms_nothing(exchange, anna, bela):
    sender = '"Kov\xe1cs \xff\x00 \\"B\\"" <sip:3617070001@x>'
    outgoing, incoming = exchange.connect(anna, "7070002", bela, sender=sender)
    outgoing.hang_up()
    assert incoming.invite["from"].startswith('"Kov\xe1cs \xff  \\"B\\"" <')
    assert exchange.cdr("status") == 200
