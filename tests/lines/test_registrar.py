import pytest

from tests.rig.device import DOMAIN


def test_a_binding_lasts_as_long_as_was_granted(exchange, anna, carrier):
    assert anna.register({"Expires": 7200})["contact"] == f"{anna.contact};expires=3600"
    assert anna.register({"Contact": f"{anna.contact};expires=120"})["expires"] == "120"
    exchange.wait(119)
    exchange.connect(carrier, "+3617070001", anna)[0].hang_up()
    exchange.wait(1)
    assert carrier.dial("+3617070001").refusal().status == 480


@pytest.mark.parametrize("headers", [{"Expires": 0}, {"Expires": 0, "Contact": "*"}])
def test_a_device_signs_off(anna, carrier, headers):
    assert anna.register(headers)["contact"] is None
    assert carrier.dial("+3617070001").refusal().status == 480


def test_a_query_changes_nothing(exchange, anna):
    exchange.wait(600)
    assert anna.register({"Contact": None})["contact"] == f"{anna.contact};expires=3000"


def test_a_restarted_device_replaces_its_binding(exchange, anna, carrier):
    old_contact = anna.contact
    for port in range(6000, 6020):
        anna.move(anna.address[0], port)
        assert anna.register().status == 200
    assert anna.register({"Contact": old_contact, "Expires": 0}).status == 200
    carrier.dial("+3617070001")
    assert anna.take("INVITE").uri.endswith(":6019")


def register_as(device, cseq, headers=None):
    dialog = device.dialog(f"sip:{DOMAIN}")
    dialog.call_id, dialog.cseq, dialog.remote = "made-from-the-mac", cseq, f"<sip:{device.user}@{DOMAIN}>"
    dialog.challenged("REGISTER", headers)
    return device.inbox.pop()


def test_a_device_that_restarts_with_the_same_call_id_and_port_is_not_refused(exchange, anna):
    register_as(anna, 500)
    exchange.wait(600)
    assert register_as(anna, 0)["expires"] == "3600"


def test_a_sign_off_that_arrives_late_does_not_undo_a_newer_registration(anna, carrier):
    register_as(anna, 500)
    assert register_as(anna, 490, {"Expires": 0}).status == 500
    carrier.dial("+3617070001")
    assert anna.take("INVITE")


def test_a_line_cannot_register_anothers_number(anna, bela):
    assert anna.register({"To": f"<sip:{bela.user}@{DOMAIN}>"}).status == 403


@pytest.mark.parametrize("headers", [{"Contact": "*"}, {"Contact": "nonsense"}])
def test_a_bad_contact_is_refused(anna, headers):
    assert anna.register(headers).status == 400


def test_registrations_survive_a_restart(exchange, anna, carrier):
    exchange.restart()
    carrier.dial("+3617070001")
    assert anna.take("INVITE")


def test_calls_follow_the_path_of_the_registration(exchange, anna, carrier):
    path = ["<sip:edge@203.0.113.99;lr>", "<sip:inner.example;lr>"]
    assert anna.register({"Path": path, "Supported": "path"}).all("path") == path
    carrier.dial("+3617070001")
    assert anna.take("INVITE").all("route") == path
