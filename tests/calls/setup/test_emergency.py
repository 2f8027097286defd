import email
from xml.etree import ElementTree

import pytest

from tests.rig.device import Device
from tests.rig.exchange import TRANSIT

SECOND_CARRIER = TRANSIT + '[[carriers]]\nname = "spare"\naddress = "udp:198.51.100.2:5060"\n'


@pytest.mark.parametrize(
    "columns",
    [
        {"status": "suspended"},
        {"status": "restricted"},
        {"barring": "all_but_local mobile"},
        {"spending_limit": 0},
    ],
)
def test_no_state_of_the_line_stops_it(exchange, carrier, columns):
    exchange.connect(exchange.line("3617070001", **columns), "104", carrier)[0].hang_up()
    assert exchange.cdr("class", "status", "charge") == ("emergency", 200, "0.00")


def test_it_passes_a_full_licence_and_still_counts(exchange, carrier):
    pbx = exchange.trunk(channels=1)
    exchange.connect(pbx, "06301234567", carrier)
    exchange.connect(pbx, "112", carrier)
    assert exchange.channels(pbx.user) == 2


def test_it_needs_no_registration(exchange, carrier):
    exchange.connect(exchange.line("3617070001", registered=False), "112", carrier)[0].hang_up()
    assert exchange.cdr("status") == 200


@pytest.mark.parametrize(
    ("dialled", "sent"),
    [("urn:service:sos", "112"), ("urn:service:sos.fire", "105"), ("*31#107", "107"), ("#31#112", "112")],
)
def test_the_number_is_shown_even_when_withheld(exchange, anna, carrier, dialled, sent):
    exchange.key(anna, "*31#")
    anna.dial(dialled, {"Privacy": "id"})
    invite = carrier.take("INVITE")
    assert invite.uri.startswith(f"sip:{sent}@")
    assert "+3617070001" in invite["from"]
    assert "+3617070001" in invite["p-asserted-identity"]
    assert invite["privacy"] is None


def test_it_connects_while_the_store_is_down_and_is_recorded_afterwards(exchange, anna, bela, carrier):
    exchange.link.down = True
    assert bela.dial("06301234567").refusal().status == 503
    outgoing, _ = exchange.connect(anna, "112", carrier)
    exchange.wait(20)
    outgoing.hang_up()
    assert exchange.cdrs() == []
    exchange.link.down = False
    exchange.wait(1)
    assert [(each["status"], each["duration_seconds"]) for each in exchange.cdrs()] == [(503, 0), (200, 20)]
    exchange.assert_idle()


@pytest.mark.parametrize("status", [404, 486, 503, 603])
def test_every_carrier_is_tried_whatever_the_refusal(exchange, anna, carrier, status):
    exchange.configure(carriers=SECOND_CARRIER)
    spare = Device(exchange.wire, "spare", "198.51.100.2")
    call = anna.dial("112")
    carrier.incoming().reply(status)
    spare.incoming().answer()
    call.acknowledge()
    call.hang_up()
    assert exchange.cdr("carrier") == "spare"


def test_it_stays_up_while_either_end_responds(exchange, anna, carrier):
    exchange.connect(anna, "112", carrier)
    anna.unplug()
    exchange.wait(600)
    assert carrier.find("BYE") == []
    carrier.unplug()
    exchange.wait(200)
    assert exchange.cdr("end_reason") == "peer_lost"


def test_a_shutdown_does_not_hang_it_up(exchange, anna, carrier):
    exchange.connect(anna, "112", carrier)
    exchange.board.shut_down()
    assert exchange.cdr("end_reason") == "shutdown"
    assert anna.find("BYE") == carrier.find("BYE") == []


def test_a_spent_max_forwards_on_a_line_does_not_stop_it(anna, carrier):
    anna.dial("112", {"Max-Forwards": 0})
    assert carrier.take("INVITE")


@pytest.mark.parametrize(
    ("headers", "body", "otherwise"),
    [
        ({"Require": "geolocation"}, None, 420),
        ({"Supported": "timer", "Session-Expires": 60}, None, 422),
        ({"Content-Type": "application/pidf+xml"}, "<presence/>", 415),
    ],
)
def test_it_is_not_sent_back_to_be_asked_for_differently(exchange, anna, carrier, headers, body, otherwise):
    assert anna.dial("06301234567", headers, body).take(otherwise)
    call = anna.dial("112", headers, body)
    carrier.incoming().answer()
    call.acknowledge(anna.sdp if body else "")
    assert carrier.take("ACK").body == (anna.sdp if body else "")


def by_area(exchange):
    keys = ['emergency_areas = ["62"]', 'emergency_areas = ["1"]', "", 'serves = ["emergency"]']
    entries = [
        f'[[carriers]]\nname = "c{n}"\naddress = "udp:198.51.100.{n + 1}"\n{each}\n'
        for n, each in enumerate(keys)
    ]
    exchange.configure(carriers="".join(entries))
    return [Device(exchange.wire, "+36305550123", f"198.51.100.{n + 1}") for n in range(4)]


@pytest.mark.parametrize(
    ("number", "order"),
    [("3617070001", [1, 3, 2, 0]), ("3662400001", [0, 3, 2, 1]), ("36213000001", [3, 2, 0, 1])],
)
def test_the_route_follows_the_callers_area_and_every_alternative_is_tried(exchange, number, order):
    carriers = by_area(exchange)
    call = exchange.line(number).dial("112")
    for index in order:
        carriers[index].incoming().reply(503)
    assert call.take(503)


@pytest.mark.parametrize(("number", "verified"), [("3617070001", "yes"), ("36213000001", "no")])
def test_the_service_address_goes_along(exchange, carrier, number, verified):
    exchange.configure(carriers=TRANSIT + "pidf_lo = true")
    line = exchange.line(number, address='1134 Budapest, Váci út 35. <"A" & B>')
    line.dial("#31#112")
    invite = carrier.take("INVITE")
    assert (
        invite["x-service-address"].encode("latin-1").decode()
        == f'"1134 Budapest, Váci út 35. <\\"A\\" & B>";verified={verified}'
    )
    offer, location = email.message_from_bytes(invite.data.partition(b"\r\n")[2]).get_payload()
    assert offer.get_payload() == line.sdp
    assert invite["geolocation"] == location["content-id"].replace("<", "<cid:")
    document = ElementTree.fromstring(location.get_payload(decode=True))
    civic = {each.tag.partition("}")[2]: each.text for each in document.find(".//{*}civicAddress")}
    whole = '1134 Budapest, Váci út 35. <"A" & B>'
    assert civic == {
        "country": "HU",
        "A3": "Budapest",
        "RD": "Váci út",
        "HNO": "35",
        "LOC": whole,
        "PC": "1134",
    }
    assert ("Unverified" in document.findtext(".//{*}note", "")) is (verified == "no")


@pytest.mark.parametrize("status", [400, 415, 488, 500, 501, 606])
def test_a_carrier_that_refuses_the_location_gets_the_call_without_it(exchange, carrier, status):
    exchange.configure(carriers=TRANSIT + "pidf_lo = true")
    line = exchange.line("3617070001", address="Budapest")
    line.dial("112")
    carrier.incoming().reply(status)
    again = carrier.take("INVITE")
    assert (again.body, again["geolocation"]) == (line.sdp, None)
    assert again["x-service-address"]


def test_no_other_call_carries_the_address(exchange, carrier):
    exchange.line("3617070001", address="Budapest").dial("06301234567")
    assert b"Budapest" not in carrier.take("INVITE").data


def test_for_half_an_hour_the_emergency_carrier_gets_past_forwarding_and_rejection(exchange):
    _, rescue, transit, _ = by_area(exchange)
    anna = exchange.line("3617070001", reject_anonymous="yes", forward_always="06301234567")
    call, _ = exchange.connect(anna, "112", rescue)
    exchange.wait(600)
    call.hang_up()
    exchange.restart()
    exchange.wait(1799)
    assert transit.dial("+3617070001", {"Privacy": "id"}).refusal().status == 433
    exchange.connect(rescue, "+3617070001", anna, {"Privacy": "id"})[0].hang_up()
    exchange.wait(1)
    assert rescue.dial("+3617070001", {"Privacy": "id"}).refusal().status == 433


@pytest.mark.parametrize("dials_again", [False, True])
def test_every_carrier_that_was_tried_may_call_back(exchange, dials_again):
    _, rescue, _, general = by_area(exchange)
    anna = exchange.line("3617070001", reject_anonymous="yes")
    call = anna.dial("112")
    rescue.incoming().reply(503)
    general.incoming().answer()
    call.acknowledge()
    general.take("ACK")
    exchange.wait(1900)
    call.hang_up()
    if dials_again:
        exchange.connect(anna, "112", rescue)[0].hang_up()
    for carrier in (rescue, general):
        exchange.connect(carrier, "+3617070001", anna, {"Privacy": "id"})[0].hang_up()


def test_a_call_back_is_not_kept_out_by_the_emergency_call_that_a_restarted_adapter_has_lost(
    exchange, anna, carrier
):
    exchange.connect(anna, "112", carrier)
    anna.move(anna.address[0], 6000)
    anna.register()
    exchange.connect(carrier, "+3617070001", anna)
    assert carrier.dial("+3617070001").refusal().status == 486


def test_a_call_back_connects_while_the_store_is_down_and_is_recorded_afterwards(
    exchange, anna, bela, carrier
):
    exchange.link.down = True
    exchange.connect(anna, "112", carrier)[0].hang_up()
    assert carrier.dial("+3617070002").refusal().status == 503
    call, _ = exchange.connect(carrier, "+3617070001", anna)
    exchange.link.down = False
    exchange.wait(5)
    assert exchange.channels(anna.user) == 1
    call.hang_up()
    assert [each["status"] for each in exchange.cdrs()] == [200, 503, 200]
    exchange.assert_idle()


@pytest.mark.parametrize(
    ("ending", "failed"), [("refused", True), ("gave up", True), ("misdial", False), ("talked", False)]
)
def test_a_failure_is_an_event_and_a_count(exchange, anna, carrier, ending, failed):
    call = anna.dial("112")
    incoming = carrier.incoming()
    incoming.reply({"refused": 503, "talked": 200}.get(ending, 180), body=carrier.sdp)
    if ending == "talked":
        call.acknowledge()
        call.hang_up()
    exchange.wait(30 if ending == "gave up" else 2)
    call.cancel()
    events = [
        (each["type"], each["line"], each["call"]) for _, each in exchange.client.xrange("softswitch:events")
    ]
    assert events == [("emergency_failed", "+3617070001", exchange.cdr("id"))] * failed
    assert exchange.board.context.counts["emergency_failures"] == failed
