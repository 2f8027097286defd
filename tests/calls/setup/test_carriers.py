import hashlib
import re
from collections import Counter

import pytest

from switch.carriers.targets import Located
from tests.rig.device import Device
from tests.rig.exchange import TRANSIT

MOBILE = "06301234567"


@pytest.fixture
def carriers(exchange):
    """Configures one carrier for each text of extra keys, and returns their devices."""

    def configure(*extras):
        hosts = [f"198.51.100.{index + 1}" for index in range(len(extras))]
        entries = [
            f'[[carriers]]\nname = "c{index}"\naddress = "udp:{hosts[index]}:5060"\n{extra}\n'
            for index, extra in enumerate(extras)
        ]
        exchange.configure(carriers="".join(entries))
        return [Device(exchange.wire, "+36305550123", host) for host in hosts]

    return configure


@pytest.fixture
def pbx(exchange):
    return exchange.trunk(channels=1000)


def test_priority_comes_before_file_order(carriers, pbx):
    _, second = carriers("priority = 2", "priority = 1")
    pbx.dial(MOBILE)
    assert second.take("INVITE")


def test_weights_share_the_calls(exchange, carriers, pbx):
    for device in carriers("weight = 3", "weight = 1", "priority = 1\nweight = 100"):
        device.unplug()
    for _ in range(400):
        pbx.dial(MOBILE).cancel()
        pbx.inbox.clear()
    shares = Counter(each["carrier"] for each in exchange.cdrs())
    assert shares == {"c0": pytest.approx(300, abs=30), "c1": pytest.approx(100, abs=30)}


@pytest.mark.parametrize("status", [500, 502, 503, 504, 408, 302])
def test_a_fault_fails_over_at_once(exchange, carriers, pbx, status):
    first, second = carriers("", "")
    call = pbx.dial(MOBILE)
    first.incoming().reply(status)
    second.incoming().answer()
    call.acknowledge()
    call.hang_up()
    assert exchange.cdr("carrier", "status") == ("c1", 200)


@pytest.mark.parametrize("status", [486, 600, 603, 404, 484, 480])
def test_busy_or_a_bad_number_does_not(carriers, pbx, status):
    first, second = carriers("", "")
    call = pbx.dial(MOBILE)
    first.incoming().reply(status)
    assert call.take(status)
    assert second.inbox == []


def test_silence_fails_over_in_three_seconds_and_a_late_answer_is_hung_up(exchange, carriers, pbx):
    first, second = carriers("", "")
    call = pbx.dial(MOBILE)
    slow = first.incoming()
    exchange.wait(2.999)
    assert second.inbox == []
    exchange.wait(0.001)
    second.incoming().answer()
    slow.answer()
    assert slow.take("BYE")
    assert call.acknowledge().body == second.sdp
    first.inbox.clear()
    exchange.connect(pbx, MOBILE, second)
    assert first.inbox == []


@pytest.mark.parametrize(("status", "fails_over"), [(100, True), (180, False)])
def test_a_carrier_that_only_says_trying_is_left_after_a_while(exchange, carriers, pbx, status, fails_over):
    first, second = carriers("", "")
    pbx.dial(MOBILE)
    first.incoming().reply(status)
    exchange.wait(20)
    assert bool(second.find("INVITE")) is bool(first.find("CANCEL")) is fails_over


def test_with_every_carrier_silent_the_caller_gets_503(exchange, carriers, pbx):
    carriers("", "")
    call = pbx.dial(MOBILE)
    exchange.wait(13)
    assert call.take(503).cause == 3
    exchange.assert_idle()


def test_an_emergency_call_goes_back_to_a_carrier_that_was_only_slow(exchange, carriers, pbx):
    first, second = carriers("", "")
    call = pbx.dial("112")
    exchange.wait(3)
    first.inbox.clear()
    second.incoming().reply(404)
    retried = first.incoming()
    exchange.wait(15)
    retried.answer()
    assert call.acknowledge()


@pytest.mark.parametrize("slow", [0, 1, 2])
@pytest.mark.parametrize("others", ["are dead", "only say trying"])
def test_an_emergency_call_finds_the_one_slow_carrier_wherever_it_stands(
    exchange, carriers, pbx, slow, others
):
    devices = carriers("", "", "")
    call = pbx.dial("112")
    for _ in range(120):
        for device in devices:
            for invite in device.find("INVITE"):
                if device is not devices[slow]:
                    device.inbox.remove(invite)
                    if others == "only say trying":
                        device.respond(invite, 100)
                elif exchange.clock.now() - invite.at == 5000:
                    device.respond(invite, 200, body=device.sdp)
        if pbx.find(200, "INVITE"):
            break
        exchange.wait(1)
    assert call.acknowledge().body == devices[slow].sdp


def test_an_emergency_call_goes_back_to_a_carrier_that_was_still_trying(exchange, carriers, pbx):
    first, second = carriers("", "")
    call = pbx.dial("112")
    first.incoming().reply(100)
    exchange.wait(20)
    second.incoming().reply(503)
    first.incoming().answer()
    assert call.acknowledge()


def test_health_checks_take_a_carrier_out_and_bring_it_back(exchange, carriers, pbx):
    first, second = carriers("health_seconds = 10", "")
    first.unplug()
    exchange.wait(14)
    exchange.connect(pbx, MOBILE, second)
    first.move(*first.address)
    exchange.wait(6)
    exchange.connect(pbx, MOBILE, first)


@pytest.mark.parametrize(("status", "up"), [(404, True), (405, True), (503, False)])
def test_what_a_health_check_makes_of_a_refusal(exchange, carriers, pbx, status, up):
    first, second = carriers("health_seconds = 10", "")
    first.automatic.clear()
    exchange.wait(10)
    first.respond(first.take("OPTIONS"), status)
    pbx.dial(MOBILE)
    assert (first if up else second).take("INVITE")


def test_a_carrier_that_seems_down_is_still_tried_last(exchange, carriers, pbx):
    (only,) = carriers("health_seconds = 10")
    only.automatic.remove("OPTIONS")
    exchange.wait(20)
    assert exchange.connect(pbx, MOBILE, only)


def test_the_cap_counts_both_directions_but_not_against_emergency_calls(exchange, carriers, pbx):
    first, second = carriers("channels = 2", "channels = 1")
    outgoing, _ = exchange.connect(pbx, MOBILE, first)
    exchange.connect(first, "+3617071001", pbx)
    exchange.connect(pbx, MOBILE, second)
    assert pbx.dial(MOBILE).refusal().status == 503
    exchange.connect(pbx, "112", first)[0].hang_up()
    outgoing.hang_up()
    exchange.connect(pbx, MOBILE, first)


def test_a_failed_try_gives_its_channel_back(exchange, carriers, pbx):
    first, _ = carriers("channels = 1", "channels = 1")
    pbx.dial(MOBILE)
    first.incoming().reply(503)
    assert exchange.client.keys("softswitch:channels:carrier:*") == ["softswitch:channels:carrier:c1"]


@pytest.mark.parametrize(
    ("keys", "dialled", "called", "calling"),
    [
        ('number_format = "e164_no_plus"', MOBILE, "36301234567", "3617071000"),
        ('number_format = "national"', MOBILE, "06301234567", "0617071000"),
        ('number_format = "national"', "+493012345678", "00493012345678", "0617071000"),
        ('number_format = "national"', "112", "112", "0617071000"),
        ('number_format = "e164_no_plus"\nprefix = "77#"', MOBILE, "77%2336301234567", "3617071000"),
    ],
)
def test_each_carrier_has_its_number_format(carriers, pbx, keys, dialled, called, calling):
    (carrier,) = carriers(keys)
    pbx.dial(dialled)
    invite = carrier.take("INVITE")
    assert invite.uri.startswith(f"sip:{called}@")
    assert invite["from"].startswith(f"<sip:{calling}@")
    assert invite["p-asserted-identity"].startswith(f"<sip:{calling}@")


def test_a_carrier_without_the_plus_is_understood(carriers, pbx):
    (carrier,) = carriers('number_format = "e164_no_plus"')
    carrier.dial("3617071001", sender="<sip:420212234567@x>")
    assert pbx.take("INVITE")["from"].startswith("<sip:+420212234567@")


def test_calls_are_taken_from_a_carriers_other_addresses(exchange, carriers, pbx):
    carriers('sources = ["198.51.100.64/28"]')
    exchange.connect(Device(exchange.wire, "+36305550123", "198.51.100.70"), "+3617071001", pbx)
    assert Device(exchange.wire, "x", "198.51.100.80").dial("+3617071001").refusal().status == 403


def md5(text):
    return hashlib.md5(text.encode()).hexdigest()


@pytest.mark.parametrize(
    ("status", "asks", "answers"),
    [(401, "WWW-Authenticate", "authorization"), (407, "Proxy-Authenticate", "proxy-authorization")],
)
def test_a_carriers_challenges_are_answered(exchange, carriers, pbx, status, asks, answers):
    (carrier,) = carriers('username = "us"\npassword = "pw"')
    challenge = {asks: 'Digest realm="r", nonce="n", qop="auth,auth-int", opaque="o"'}

    def check(request):
        given = dict(re.findall(r'(\w+)="?([^",]+)', request[answers]))
        second = md5(f"{request.method}:{request.uri}")
        assert given["response"] == md5(f"{md5('us:r:pw')}:n:{given['nc']}:{given['cnonce']}:auth:{second}")
        assert given["opaque"] == "o"

    call = pbx.dial(MOBILE, {"Supported": "100rel"})
    carrier.incoming().reply(status, challenge)
    incoming = carrier.incoming()
    check(incoming.invite)
    incoming.reply(180, {"Require": "100rel", "RSeq": 5})
    assert incoming.take("PRACK")["rack"] == "5 2 INVITE"
    incoming.answer()
    call.acknowledge()
    carrier.automatic.remove("BYE")
    call.hang_up()
    carrier.respond(incoming.take("BYE"), status, challenge)
    check(incoming.take("BYE"))
    assert exchange.cdr("status") == 200


@pytest.mark.parametrize("keys", ["", 'username = "us"\npassword = "wrong"'])
def test_a_challenge_that_cannot_be_met_never_reaches_the_caller(carriers, pbx, keys):
    (carrier,) = carriers(keys)
    call = pbx.dial(MOBILE)
    while carrier.find("INVITE"):
        carrier.incoming().reply(407, {"Proxy-Authenticate": 'Digest realm="r", nonce="n"'})
    assert call.take(503)


def test_a_name_is_followed_by_srv_priority_and_survives_a_dns_fault(exchange, pbx):
    main, spare, moved = (Device(exchange.wire, "+36305550123", f"198.51.100.{n}", 5080) for n in (7, 8, 9))
    records = exchange.names.records
    records["sip.example"] = [Located(*spare.address, priority=20), Located(*main.address, priority=10)]
    exchange.configure(carriers='[[carriers]]\nname = "named"\naddress = "udp:sip.example"')
    records.clear()
    exchange.wait(100)
    pbx.dial(MOBILE)
    first = main.incoming()
    assert first.invite.uri == "sip:+36301234567@sip.example;user=phone"
    first.reply(503)
    spare.incoming().reply(486)
    exchange.connect(spare, "+3617071001", pbx)
    records["sip.example"] = [Located(*moved.address)]
    exchange.wait(6)
    exchange.connect(pbx, MOBILE, moved)


def test_a_carrier_over_tcp_that_refuses_the_connection_is_left_at_once(exchange, pbx, carrier):
    exchange.configure(
        carriers='[[carriers]]\nname = "a"\naddress = "tcp:198.51.100.9"\n'
        '[[carriers]]\nname = "b"\naddress = "udp:198.51.100.1"\n'
    )
    pbx.dial(MOBILE)
    assert carrier.take("INVITE")


def test_checks_that_come_quicker_than_their_patience_still_find_silence(exchange, carrier):
    exchange.configure(carriers=TRANSIT + "health_seconds = 1\n")
    carrier.automatic.remove("OPTIONS")
    exchange.wait(6)
    assert not exchange.board.context.carriers.carriers[0].targets[0].up
    carrier.automatic.add("OPTIONS")
    exchange.configure()
