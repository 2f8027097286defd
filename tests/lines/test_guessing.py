"""The bounds on guessing passwords, and emergency calls that need none."""

import pytest

from tests.rig.device import DOMAIN, PASSWORD, Device
from tests.rig.exchange import TRANSIT

NAT = "203.0.113.200"
SOURCES = '[calls]\nemergency_sources = ["203.0.113.0/24"]\n'
ADDRESS = "1134 Budapest, Minta utca 1."


def behind_nat(exchange, user, port, password=PASSWORD):
    device = Device(exchange.wire, user, NAT, port)
    device.password = password
    return device


def checked(exchange):
    return exchange.board.authenticator.counts["failed"]


@pytest.mark.parametrize("was_registered", [True, False])
@pytest.mark.parametrize("neighbours", [1, 30])
def test_neighbours_with_old_passwords_refuse_nobody_else(exchange, carrier, was_registered, neighbours):
    exchange.provision({"number": "3617070001", "password": PASSWORD})
    if was_registered:
        behind_nat(exchange, "3617070001", 5060).register({"Expires": 60})
        exchange.wait(61)
    for each in range(neighbours):
        neighbour = behind_nat(exchange, str(3617075000 + each), 6000, "old")
        assert {neighbour.register().status for _ in range(25)} == {403}
    restarted = behind_nat(exchange, "3617070001", 7000)
    assert exchange.connect(restarted, "112", carrier)
    assert restarted.register().status == 200


@pytest.mark.parametrize("user", ["3617070001", "3619999999"])
def test_guessing_through_112_is_bounded_whether_or_not_the_number_exists(exchange, anna, carrier, user):
    for port in range(6000, 6050):
        assert behind_nat(exchange, user, port, "wrong").dial("112").refusal().status == 403
    assert behind_nat(exchange, user, 7000).dial("112").refusal().status == 403
    assert behind_nat(exchange, user, 7001).register().status == 403
    assert (checked(exchange), carrier.inbox) == (20, [])


def test_at_the_lines_own_address_emergency_calls_and_its_port_have_bounded_reserves(exchange, carrier):
    anna = exchange.line("3617070001", registered=False, channels=2)
    anna.move(NAT, 5060)
    anna.register()
    guesser = behind_nat(exchange, anna.user, 6000, "wrong")
    for _ in range(50):
        guesser.register()
    assert exchange.connect(behind_nat(exchange, anna.user, 7000), "112", carrier)
    for _ in range(50):
        guesser.dial("112").refusal()
    assert exchange.connect(anna, "112", carrier)
    anna.password = "wrong"
    for _ in range(50):
        anna.register()
    for _ in range(50):
        anna.dial("112").refusal()
    assert checked(exchange) == 80


def test_spraying_is_bounded_and_spares_known_lines_and_emergency_calls(exchange, carrier):
    exchange.provision(*({"number": each, "password": PASSWORD} for each in ("3617070001", "3617070002")))
    behind_nat(exchange, "3617070001", 5060).register()
    for each in range(150):
        behind_nat(exchange, str(3617075000 + each), 6000, "1234").register()
    assert checked(exchange) == 100
    newcomer = behind_nat(exchange, "3617070002", 7000)
    assert newcomer.register().status == 403
    assert exchange.connect(newcomer, "112", carrier)
    for each in range(150):
        behind_nat(exchange, str(3617076000 + each), 6000, "1234").dial("112").refusal()
    assert checked(exchange) == 200
    assert behind_nat(exchange, "3617070001", 7001).register().status == 200
    exchange.wait(6)
    assert newcomer.register().status == 200


@pytest.mark.parametrize("sender", [None, "<sip:anonymous@anonymous.invalid>"])
def test_after_a_change_of_domain_an_emergency_call_is_challenged_in_the_old_realm(exchange, anna, sender):
    sip = exchange.config.sip.model_copy(update={"domain": "new.example.net"})
    exchange.config = exchange.config.model_copy(update={"sip": sip})
    exchange.restart()
    assert anna.register().status == 403
    call = anna.dial("112", {"Contact": f"<sip:{anna.sent_by}>"}, sender=sender)
    if sender:  # only its answer has said which line it is
        call.request("INVITE", anna.credentials(anna.take(407), "INVITE", call.target), anna.sdp)
    assert "+3617070001" in exchange.carrier.take("INVITE")["from"]


@pytest.fixture
def trusted(exchange):
    exchange.configure(SOURCES, TRANSIT + "pidf_lo = true")
    return exchange.line("3617070001", address=ADDRESS, reject_anonymous="yes")


def is_unverified(invite):
    marks = invite["x-caller-identity"] == "unverified", invite["x-service-address"].endswith("verified=no")
    assert len(set(marks)) == 1
    return marks[0]


def test_from_an_emergency_source_the_right_password_still_verifies(exchange, trusted, carrier):
    for _ in range(2):
        call, incoming = exchange.connect(trusted, "112", carrier)
        assert not is_unverified(incoming.invite)
        call.hang_up()


@pytest.mark.parametrize("fault", ["wrong", "locked out", "no answer", "elsewhere", "national"])
def test_from_an_emergency_source_no_password_is_needed(exchange, trusted, carrier, fault):
    device = trusted
    if fault in ("wrong", "locked out"):
        device.password = "wrong"
    if fault == "locked out":
        for _ in range(20):
            exchange.connect(device, "112", carrier)[0].cancel()
        device.password = PASSWORD
    if fault in ("elsewhere", "national"):
        device = exchange.device("0617070001" if fault == "national" else device.user)
    if fault == "no answer":
        device.dialog(f"sip:112@{DOMAIN}").request("INVITE", body=device.sdp)
        assert device.take(407)
    if fault in ("wrong", "locked out"):
        device.dial("112")
    else:
        device.dialog(f"sip:112@{DOMAIN}").request("INVITE", body=device.sdp)
    invite = carrier.take("INVITE")
    assert is_unverified(invite)
    assert "+3617070001" in invite["p-asserted-identity"]
    assert ADDRESS in invite["x-service-address"]
    assert "<note>Unverified" in invite.body
    assert exchange.board.authenticator.counts["unverified"] == (21 if fault == "locked out" else 1)
    assert checked(exchange) <= 20


def test_an_unknown_caller_connects_with_no_number_and_is_carried_over_a_restart(exchange, trusted, carrier):
    call, incoming = exchange.connect(exchange.device("3619999999"), "112", carrier)
    assert is_unverified(incoming.invite)
    assert b"9999999" not in incoming.invite.data
    exchange.restart()
    exchange.wait(5)
    call.hang_up()
    assert exchange.cdr("line", "class", "status", "charge") == ("", "emergency", 200, "0.00")


def test_it_gives_no_other_right_and_does_the_claimed_line_no_harm(exchange, trusted, carrier):
    impostor = exchange.device(trusted.user)
    impostor.password = "wrong"
    call, _ = exchange.connect(impostor, "112", carrier)
    assert exchange.channels(trusted.user) == 0
    assert {impostor.dial(each).refusal().status for each in ("06301234567", "*72#112", "1123456")} == {403}
    assert impostor.register().status == 403
    call.hang_up()
    assert carrier.dial("+3617070001", {"Privacy": "id"}).refusal().status == 433


def test_the_lines_own_device_may_be_called_back_though_its_password_was_wrong(exchange, trusted, carrier):
    trusted.password = "wrong"
    exchange.connect(trusted, "112", carrier)[0].hang_up()
    assert exchange.connect(carrier, "+3617070001", trusted, {"Privacy": "id"})


def test_the_source_is_the_devices_behind_the_front_door_and_a_reload_changes_it(exchange):
    exchange.configure('front_door = "udp:192.0.2.9:5060"\n')
    door = Device(exchange.wire, "3619999999", "192.0.2.9")

    def dial(host):
        return door.dial("112", {"Via": [door.via(), f"SIP/2.0/UDP {host}:5060;branch=z9hG4bKx"]})

    assert dial(NAT).refusal().status == 403
    board, before = exchange.board, exchange.config
    calls = type(before.calls)(emergency_sources=("203.0.113.0/24", "192.0.2.9/32", "2001:db8::/32"))
    board.reconfigure(before.model_copy(update={"calls": calls}))
    assert dial("198.51.100.77").refusal().status == 403
    dial(NAT)
    assert is_unverified(door.take("INVITE"))


def test_a_line_at_a_carriers_address_is_not_taken_for_the_carrier(exchange, carrier):
    exchange.configure(carriers=TRANSIT + 'sources = ["203.0.113.0/24"]')
    assert exchange.connect(exchange.line("3617070001", registered=False), "112", carrier)
    assert carrier.dial("112").refusal().status == 404


def test_a_switch_that_knows_no_line_yet_asks_to_be_tried_again(exchange):
    exchange.link.down = True
    exchange.wait(2)
    device = exchange.device("3617070001")
    for refusal in (device.register(), device.dial("112").refusal(), device.dial("7070002").refusal()):
        assert (refusal.status, refusal.cause, bool(refusal["retry-after"])) == (503, 41, True)
