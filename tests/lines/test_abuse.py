import logging

import pytest

from switch.lines.throttle import Throttle, source_key
from switch.office.provisioning.lookup import stored_line
from tests.rig.countries import HUNGARY
from tests.rig.device import DOMAIN, PASSWORD, Device

MOBILE = "06301234567"


def guess(device, times):
    device.password = "wrong"
    statuses = {device.register().status for _ in range(times)}
    device.password = PASSWORD
    return statuses


def test_a_source_that_keeps_failing_is_locked_out_for_a_while_but_nobody_else_is(exchange, anna):
    guesser = exchange.device(anna.user)
    assert guess(guesser, 19) == {403}
    assert guesser.register({"Contact": None}).status == 200
    guess(guesser, 1)
    locked = guesser.register()
    assert (locked.status, locked["reason"]) == (403, exchange.device("3619999999").register()["reason"])
    assert guesser.dial("112").refusal().status == 403
    assert anna.register().status == exchange.device(anna.user).register().status == 200
    exchange.wait(30)
    assert guesser.register().status == 200


def test_a_neighbour_behind_the_same_nat_cannot_lock_out_a_registered_line(exchange, anna, carrier):
    guess(Device(exchange.wire, anna.user, anna.address[0], 6000), 30)
    assert exchange.connect(anna, "112", carrier)


def test_nor_one_whose_nat_has_given_it_a_new_port(exchange, anna, bela, carrier):
    guess(Device(exchange.wire, bela.user, anna.address[0], 6000), 30)
    anna.move(anna.address[0], 7000)
    assert exchange.connect(anna, "112", carrier)
    assert anna.register().status == 200


def test_but_a_neighbour_gets_no_more_guesses_at_it(exchange, anna):
    neighbour = Device(exchange.wire, anna.user, anna.address[0], 6000)
    guess(neighbour, 20)
    assert neighbour.register().status == 403


def test_a_forged_source_address_locks_nobody_out(exchange, anna):
    made_up = {"Authorization": f'Digest username="{anna.user}", realm="{DOMAIN}", nonce="n", response="r"'}
    for _ in range(30):
        anna.dialog(f"sip:{DOMAIN}").request("REGISTER", made_up)
        assert anna.take(401)
    anna.move(anna.address[0], 6000)
    assert anna.register().status == 200


def test_a_flood_from_one_source_is_dropped_but_its_emergency_call_is_not(exchange, anna, bela, carrier):
    exchange.configure("[limits]\nrequests_per_second = 2")
    for _ in range(50):
        anna.dialog(f"sip:{DOMAIN}").request("OPTIONS")
    assert len(anna.find(200)) == 20
    anna.inbox.clear()
    anna.dial(MOBILE)
    assert anna.inbox == []
    exchange.connect(anna, "112", carrier)
    assert {bela.register().status for _ in range(50)} == {200}


def test_a_line_that_calls_too_often_must_wait_but_can_call_for_help(exchange, carrier):
    exchange.configure("[limits]\ncalls_per_channel_minute = 10")
    pbx = exchange.trunk(channels=1)
    assert [pbx.dial("1").refusal().status for _ in range(7)] == [484] * 5 + [503] * 2
    exchange.connect(pbx, "112", carrier)[0].hang_up()
    exchange.wait(6)
    assert exchange.connect(pbx, MOBILE, carrier)


@pytest.mark.parametrize("code", ["*31#", "*72", "*97"])
def test_codes_and_services_count_as_calls_too(exchange, code):
    exchange.configure("[limits]\ncalls_per_channel_minute = 10")
    line = exchange.line("3617070001", voicemail="yes")
    for _ in range(20):
        line.dial(code)
    assert exchange.rtp.in_use <= 5
    assert len(line.find(503)) == 15


def test_strangers_leave_nothing_behind(exchange):
    before = exchange.client.keys()
    for _ in range(20):
        stranger = exchange.device("3619999999")
        stranger.register()
        stranger.dial(MOBILE)
    assert (exchange.leftovers(), set(exchange.client.keys())) == ({}, set(before))
    exchange.wait(70)
    assert len(exchange.board.authenticator._failures) == len(exchange.board.authenticator._requests) == 0


def test_a_throttle_is_bounded_and_an_ipv6_subscriber_is_one_source(exchange):
    throttle = Throttle(exchange.clock)
    for key in range(250_000):
        throttle.add(str(key), 1000)
    assert len(throttle) <= 100_000
    assert source_key("2001:db8::1") == source_key("2001:db8::ffff:1") != source_key("2001:db8:0:1::1")


def test_under_overload_only_new_work_is_turned_away(exchange, anna, bela, carrier):
    outgoing, incoming = exchange.connect(anna, MOBILE, carrier)
    endpoint = exchange.board.endpoint
    receive, endpoint.receive = endpoint.receive, lambda data, flow: receive(data, flow, True)
    for refusal in (bela.dial(MOBILE).refusal(), bela.register()):
        assert (refusal.status, refusal.cause) == (503, 42)
        assert 1 <= int(refusal["retry-after"]) <= 10
    exchange.connect(bela, "#31#1-1-2", carrier)
    outgoing.request("INVITE", body=anna.sdp + "a=sendonly\r\n")
    assert incoming.take("INVITE")
    assert exchange.cdrs() == []


def test_with_the_journal_full_calls_are_turned_away_without_adding_to_it(exchange, anna, carrier):
    exchange.link.down = exchange.link.is_full = True
    assert anna.dial(MOBILE).refusal().status == 503
    assert exchange.link.backlog == []
    assert exchange.connect(anna, "112", carrier)


def test_no_secret_reaches_the_log_or_a_trace(exchange, anna, carrier, caplog):
    caplog.set_level(logging.DEBUG, "switch")
    exchange.put("softswitch:traces", "+3617070001", exchange.clock.wall() + 60_000)
    guess(anna, 1)
    anna.register()
    outgoing, _ = exchange.connect(
        anna, MOBILE, carrier, body=anna.sdp + "a=crypto:1 AES inline:S3cretKey|2^20\r\n"
    )
    outgoing.hang_up()
    traces = [exchange.client.lrange(key, 0, -1) for key in exchange.client.keys("softswitch:trace:*")]
    assert sorted(map(len, traces)) == [2, 10]
    answer = outgoing.invite["proxy-authorization"].partition('response="')[2][:32]
    for secret in (
        PASSWORD,
        answer,
        "S3cretKey",
        stored_line(exchange.client, HUNGARY, anna.user).secrets["MD5"],
    ):
        assert secret not in str(traces) + caplog.text
