"""A request is a line's only on evidence for that line, and only while that evidence holds."""

import json

import pytest

from switch.clock import to_datetime
from switch.office.provisioning.line_lists import registrations
from switch.office.provisioning.lines import import_lines
from switch.store import codec, keys
from tests.rig.device import DOMAIN, PASSWORD, Device
from tests.rig.exchange import shipped_tariffs

MOBILE = "06301234567"
ANNA, TRUNK = "+3617070001", "+3617071000"
ANONYMOUS = '"Anonymous" <sip:anonymous@anonymous.invalid>'


def listed(exchange):
    return [each["line"] for each in registrations(exchange.client, to_datetime(exchange.clock.wall()))]


# Beside a trunk


@pytest.fixture
def pbx(exchange):
    return exchange.trunk(address="1051 Budapest, Iroda utca 2.")


@pytest.fixture(params=["udp", "tcp"])
def neighbour(request, exchange, pbx):
    """An adapter behind the PBX's NAT, which has restarted and not yet registered."""
    exchange.provision({"number": ANNA, "password": PASSWORD, "address": "1134 Budapest, Minta utca 1."})
    return Device(exchange.wire, ANNA[1:], pbx.address[0], 40123, request.param, inside=("10.0.0.2", 5060))


@pytest.mark.parametrize(
    ("sender", "headers"),
    [
        (None, {}),
        (ANONYMOUS, {}),
        (None, {"Diversion": f"<sip:{TRUNK}@{DOMAIN}>"}),
        (f"<sip:0617070001@{DOMAIN}>", {"Contact": "<sip:10.0.0.2>"}),
        (f"<sip:7070001@{DOMAIN}>", {"Contact": "<sip:10.0.0.2>"}),
        (ANONYMOUS, {"Contact": "<sip:10.0.0.2>", "P-Preferred-Identity": f"<tel:{ANNA}>"}),
    ],
)
def test_a_request_that_names_another_line_is_challenged(exchange, neighbour, carrier, sender, headers):
    """RFC 3261 §22.1, RFC 3325 §6."""
    exchange.connect(neighbour, MOBILE, carrier, headers, sender=sender)[0].hang_up()
    assert exchange.cdr("line") == ANNA
    neighbour.password = "wrong"
    assert neighbour.dial(MOBILE, headers, sender=sender).refusal().status == 403


def test_its_feature_code_is_its_own(exchange, neighbour):
    exchange.key(neighbour, f"*72#{MOBILE}#")
    assert list(exchange.client.hgetall(keys.SETTINGS)) == [ANNA]


@pytest.mark.parametrize(("password", "verified"), [(PASSWORD, "yes"), ("wrong", "no")])
def test_its_emergency_call_shows_its_own_number_and_address(neighbour, carrier, password, verified):
    if password != PASSWORD:
        neighbour.register()
        neighbour.move(neighbour.address[0], 40124)
    neighbour.password = password
    neighbour.dial("112")
    invite = carrier.take("INVITE")
    assert ANNA in invite["p-asserted-identity"]
    assert invite["x-service-address"] == f'"1134 Budapest, Minta utca 1.";verified={verified}'


def test_with_no_evidence_for_that_line_it_goes_out_as_the_trunks(neighbour, carrier):
    neighbour.password = "wrong"
    neighbour.dial("112")
    invite = carrier.take("INVITE")
    assert TRUNK in invite["p-asserted-identity"] and "Iroda" in invite["x-service-address"]


def test_the_pbx_is_not_challenged_on_its_own_port_whatever_it_shows(exchange, anna, pbx, carrier):
    call = pbx.dialog(f"sip:{MOBILE}@{DOMAIN}", f"<sip:{ANNA}@{DOMAIN}>")
    call.request("INVITE", body=pbx.sdp)
    assert TRUNK in carrier.take("INVITE")["from"]


def test_nor_is_its_emergency_call_from_any_port(exchange, anna, pbx, carrier):
    pbx.move(pbx.address[0], 40000)
    pbx.dialog(f"sip:112@{DOMAIN}", f"<sip:{ANNA}@{DOMAIN}>").request("INVITE", body=pbx.sdp)
    invite = carrier.take("INVITE")
    assert TRUNK in invite["from"] and "Iroda" in invite["x-service-address"]


# User names


def register_as(device, username):
    dialog = device.dialog(f"sip:{DOMAIN}")
    dialog.remote = f"<sip:{device.user}@{DOMAIN}>"
    number, device.user = device.user, username
    dialog.challenged("REGISTER", {"Contact": f"<sip:{number}@{device.sent_by}>"})
    device.user = number
    return device.inbox.pop().status


@pytest.mark.parametrize("digest", ["MD5", "SHA-256"])
@pytest.mark.parametrize("username", [ANNA, f"{ANNA[1:]}@{DOMAIN}", f"{ANNA}@{DOMAIN}"])
def test_the_user_name_may_have_a_plus_or_the_domain(exchange, username, digest):
    """RFC 3261 §22.4, RFC 2617 §3.2.2.2: it is hashed as the device spells it."""
    device = exchange.line(ANNA[1:], registered=False)
    exchange.provision({"number": ANNA, "digest": digest})
    assert register_as(device, username) == 200
    assert register_as(device, f"{ANNA[1:]}@other.example") == 403
    device.password = "wrong"
    assert register_as(device, username) == 403


def test_the_spellings_of_a_name_share_one_limit_on_guesses(exchange):
    device = exchange.line(ANNA[1:], registered=False)
    device.password = "wrong"
    for count in range(exchange.config.limits.failed_logins):
        register_as(device, [ANNA, f"{ANNA[1:]}@{DOMAIN}"][count % 2])
    device.password = PASSWORD
    assert register_as(device, ANNA[1:]) == 403


def test_an_earlier_releases_password_gains_them_when_it_is_stored_again(exchange, anna, carrier):
    row = json.loads(exchange.client.hget(keys.LINES, ANNA))
    row["secrets"] = {name: row["secrets"][name] for name in ("MD5", "SHA-256")}
    exchange.put(keys.LINES, ANNA, codec.dump(row))
    assert (register_as(anna, ANNA), register_as(anna, ANNA[1:])) == (403, 200)
    path = exchange.folder / "again.csv"
    path.write_text(f"number,plan,password\n{ANNA},digitel-250,{PASSWORD}\n")
    assert import_lines(exchange.client, exchange.config, shipped_tariffs().plans, path).unchanged == 1
    exchange.link.refresh()
    assert listed(exchange) == [ANNA]
    assert register_as(anna, ANNA) == 200


# A new password


def change_password(exchange):
    exchange.provision({"number": ANNA, "password": "not-the-thiefs-9"})


@pytest.mark.parametrize("restart", [False, True])
def test_it_ends_the_old_ones_registration(exchange, anna, carrier, restart):
    stored = exchange.client.hget(keys.BINDINGS, ANNA)
    change_password(exchange)
    assert not exchange.client.exists(keys.BINDINGS)
    exchange.put(keys.BINDINGS, ANNA, stored)  # by a node that had yet to hear of it
    if restart:
        exchange.restart()
    assert carrier.dial(ANNA).refusal().status == 480
    assert anna.find("INVITE") == listed(exchange) == []
    anna.password = "not-the-thiefs-9"
    anna.register()
    assert exchange.connect(carrier, ANNA, anna)


def test_a_device_that_was_ringing_can_no_longer_forward_the_call(exchange, anna, carrier):
    call = carrier.dial(ANNA)
    incoming = anna.incoming()
    change_password(exchange)
    incoming.reply(302, {"Contact": f"<sip:{MOBILE}@{DOMAIN}>"})
    assert call.refusal().status == 480
    assert exchange.cdr("direction") == "incoming"


def test_it_ends_the_old_ones_subscription(exchange, anna):
    """RFC 6665 §4.1.3."""
    anna.dialog(f"sip:{anna.user}@{DOMAIN}").challenged("SUBSCRIBE", {"Event": "message-summary"})
    anna.take("NOTIFY")
    exchange.provision({"number": ANNA, "name": "Anna", "password": PASSWORD})
    exchange.wait()
    assert anna.find("NOTIFY") == []
    change_password(exchange)
    exchange.wait()
    notify = anna.take("NOTIFY")
    assert (notify["subscription-state"], notify.body) == ("terminated;reason=rejected", "")
    exchange.put(keys.MAILBOXES, ANNA, '[{"id":"1","caller":"","at":0,"heard":false}]')
    exchange.wait()
    assert anna.find("NOTIFY") == []


def test_the_same_password_under_a_new_domain_ends_nothing(exchange, anna, carrier):
    exchange.config = exchange.config.model_copy(
        update={"sip": exchange.config.sip.model_copy(update={"domain": "new.example.net"})}
    )
    exchange.provision({"number": ANNA, "password": PASSWORD})
    assert exchange.connect(carrier, ANNA, anna)


def test_the_call_back_still_reaches_the_device_that_called_for_help(exchange, anna, bela, carrier):
    """RFC 6881 §10."""
    exchange.connect(anna, "112", carrier)[0].hang_up()
    change_password(exchange)
    assert bela.dial("7070001").refusal().status == 480
    assert exchange.connect(carrier, ANNA, anna)


def test_but_not_a_thief_once_the_owner_has_called_for_help(exchange, anna, carrier):
    exchange.connect(anna, "112", carrier)[0].hang_up()
    change_password(exchange)
    owner = exchange.device(anna.user)
    owner.password = "not-the-thiefs-9"
    exchange.connect(owner, "112", carrier)[0].hang_up()
    assert carrier.dial(ANNA).refusal().status == 480


# Voicemail's audio


KEY_1 = bytes([0x80, 101, 0, 1, 0, 0, 0, 1, 0, 0, 0, 1, 1, 0x80, 0, 160])


def targets(exchange, *arrivals):
    """Where the audio goes once packets have come from these ports."""
    exchange.rtp.arrivals = [(KEY_1, source) for source in arrivals]
    exchange.wait(0.05)
    exchange.rtp.sent.clear()
    exchange.wait(0.05)
    return {target for _, target, _ in exchange.rtp.sent}


def test_behind_a_nat_it_is_latched_to_the_first_source(exchange):
    """RFC 7362 §4, §5."""
    anna = exchange.line(ANNA[1:], voicemail="yes", device={"inside": ("10.0.0.2", 5060)})
    call = anna.dial("*97")
    call.acknowledge()
    own, intruder = (anna.address[0], 50000), (anna.address[0], 50002)
    assert targets(exchange, own, intruder) == targets(exchange, intruder) == {own}
    call.request("INVITE", body=anna.sdp)
    call.acknowledge()
    assert targets(exchange, intruder) == {own}


def test_the_port_in_the_sdp_wins_over_an_intruder_who_was_first(exchange):
    anna = exchange.line(ANNA[1:], voicemail="yes", device={"inside": ("10.0.0.2", 5060)})
    anna.dial("*97").acknowledge()
    own, intruder = (anna.address[0], 4000), (anna.address[0], 50002)
    targets(exchange, intruder)
    assert targets(exchange, own, intruder) == {own}


def test_with_no_nat_it_goes_where_the_sdp_says_and_nowhere_else(exchange):
    anna = exchange.line(ANNA[1:], voicemail="yes")
    anna.dial("*97").acknowledge()
    assert targets(exchange, (anna.address[0], 4002)) == {(anna.address[0], 4000)}
