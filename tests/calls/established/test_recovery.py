"""A process dies, stops or is cut off with calls up."""

import pytest
from msgspec.structs import replace

from switch.store.link.replay import RecentWrites
from tests.rig.device import sdp
from tests.rig.store import held

MOBILE = "06301234567"


def crash(exchange, away=0):
    exchange.clock.stop()
    exchange.wait(away)
    exchange.restart()
    exchange.wait(0.1)


@pytest.mark.parametrize("who", ["caller", "callee"])
def test_an_answered_call_goes_on_and_either_end_can_hold_it_and_hang_up(exchange, anna, carrier, who):
    routes = ["<sip:far.example;lr>", f"<sip:{carrier.sent_by};lr>"]
    outgoing = anna.dial("#31#" + MOBILE)
    incoming = carrier.incoming()
    incoming.answer({"Record-Route": routes})
    outgoing.acknowledge()
    near, far = (outgoing, incoming) if who == "caller" else (incoming, outgoing)
    for _ in range(3):
        exchange.wait(100)
        before = max(each.cseq for each in far.device.seen if each.uri)
        crash(exchange, away=10)
        assert exchange.channels(anna.user) == 1
        near.request("INVITE", body=sdp(near.device.address[0], 4000, "sendonly", user="3617070001"))
        invite = far.take("INVITE")
        assert invite.cseq > before
        assert invite.all("route") == (routes[::-1] if far is incoming else [])
        assert ("070001" in invite.body) is (near is incoming)
        far.device.respond(invite, 200, body=far.device.sdp)
        near.acknowledge()
    near.hang_up()
    assert far.take("BYE")
    assert exchange.cdr("end_reason", "duration_seconds", "charge") == (who, 331, "36.00")
    exchange.assert_idle()


@pytest.mark.parametrize(
    ("columns", "reason"),
    [({"max_call_seconds": 180}, "max_duration"), ({"spending_limit": 18}, "spending_limit")],
)
def test_the_cutoff_and_the_limit_still_fire_on_time(exchange, carrier, columns, reason):
    outgoing, _ = exchange.connect(exchange.trunk(**columns), MOBILE, carrier)
    answered = exchange.clock.now()
    exchange.wait(50)
    crash(exchange, away=30)
    exchange.wait(200)
    assert outgoing.take("BYE").at - answered in (180_000, 180_001)
    assert exchange.cdr("end_reason", "charge") == (reason, "18.00")
    exchange.assert_idle()


@pytest.mark.parametrize(("away", "later", "seconds"), [(10, 3, 100), (100, 3, 172), (10, 6, 117)])
def test_a_bye_that_may_have_been_repeated_through_an_outage_is_not_charged_for_it(
    exchange, anna, carrier, away, later, seconds
):
    outgoing, _ = exchange.connect(anna, MOBILE, carrier)
    exchange.wait(100.5)
    crash(exchange, away)
    exchange.wait(later)
    outgoing.hang_up()
    assert exchange.cdr("duration_seconds", "end_reason") == (seconds, "caller")
    exchange.assert_idle()


@pytest.mark.parametrize("gone", ["both", "the caller", "the caller, with a late BYE"])
@pytest.mark.parametrize("crashes", [1, 2])
def test_a_call_whose_ends_have_gone_is_closed_at_its_last_known_life(exchange, anna, carrier, gone, crashes):
    outgoing, _ = exchange.connect(anna, MOBILE, carrier)
    exchange.wait(100.5)
    anna.automatic.clear()
    if gone == "both":
        carrier.unplug()
    for _ in range(crashes):
        crash(exchange, away=500)
        exchange.wait(3)
    if "BYE" in gone:
        outgoing.hang_up()
    exchange.wait(33)
    assert exchange.cdr("duration_seconds", "end_reason") == (
        100,
        "caller" if "BYE" in gone else "switch_failure",
    )
    exchange.assert_idle()


def test_a_forwarded_call_keeps_both_its_cdrs(exchange, anna, carrier):
    exchange.line("3617070002", forward_always=MOBILE)
    outgoing, _ = exchange.connect(anna, "7070002", carrier)
    crash(exchange)
    exchange.wait(61)
    outgoing.hang_up()
    assert [(each["direction"], each["charge"]) for each in exchange.cdrs()] == [
        ("outgoing", "0.00"),
        ("forwarded", "12.00"),
    ]


def test_a_ringing_call_and_a_call_with_the_switch_itself_are_closed(exchange, anna, bela, carrier):
    anna.dial(MOBILE)
    carrier.incoming().reply(180)
    keyed = bela.dial("*31#")
    keyed.acknowledge()
    exchange.rtp.in_use = 0  # the kernel closes a dead process's sockets
    crash(exchange)
    assert sorted((each["status"], each["end_reason"]) for each in exchange.cdrs(codes=True)) == [
        (200, "switch_failure"),
        (503, "switch_failure"),
    ]
    assert keyed.take("BYE")
    exchange.assert_idle()


def test_an_emergency_call_that_a_crash_leaves_ringing_is_reported_as_failed(exchange, anna, carrier):
    anna.dial("112")
    carrier.incoming().reply(180)
    crash(exchange)
    ((_, event),) = exchange.client.xrange("softswitch:events")
    assert (event["type"], event["end_reason"]) == ("emergency_failed", "switch_failure")
    assert exchange.board.context.counts["emergency_failures"] == 1


def test_an_emergency_call_with_one_silent_end_keeps_its_length_over_a_crash(exchange, anna, carrier):
    outgoing, _ = exchange.connect(anna, "112", carrier)
    exchange.wait(10)
    carrier.automatic = set()
    crash(exchange, away=5)
    exchange.wait(100)
    outgoing.hang_up()
    assert exchange.cdr("end_reason", "duration_seconds") == ("caller", 116)


def test_a_device_on_tcp_gets_time_to_connect_again(exchange, carrier):
    device = exchange.line(
        "3617070001", device={"transport": "tcp", "port": 40000, "inside": ("192.168.1.2", 5060)}
    )
    outgoing, incoming = exchange.connect(device, MOBILE, carrier)
    device.move(device.address[0], 40001)
    crash(exchange)
    exchange.wait(10)
    device.register()
    exchange.wait(50)
    incoming.hang_up()
    assert outgoing.take("BYE")
    assert exchange.cdr("duration_seconds") == 61


def test_a_session_timer_is_kept_up(exchange, anna, carrier):
    call = anna.dial(MOBILE)
    incoming = carrier.incoming()
    incoming.answer({"Session-Expires": "120;refresher=uac"})
    call.acknowledge()
    crash(exchange, away=70)
    exchange.wait(15)
    assert incoming.take("INVITE").body == anna.sdp


def test_draining_takes_only_emergency_calls_and_waits_for_the_rest(exchange, anna, bela, carrier):
    outgoing, _ = exchange.connect(anna, MOBILE, carrier)
    exchange.board.drain()
    assert bela.dial(MOBILE).refusal()["retry-after"]
    exchange.connect(bela, "112", carrier)[0].hang_up()
    assert not exchange.board.is_drained
    outgoing.hang_up()
    assert exchange.board.is_drained


def test_a_planned_restart_hands_its_calls_to_the_next_start(exchange, anna, carrier):
    exchange.configure("[calls]\nhand_over = true")
    outgoing, _ = exchange.connect(anna, MOBILE, carrier)
    exchange.wait(20)
    assert exchange.board.is_drained
    exchange.board.shut_down()
    outgoing.request("INFO")
    assert (anna.find(481), anna.find("BYE"), exchange.cdrs()) == ([], [], [])
    crash(exchange, away=2)
    exchange.wait(10)
    outgoing.hang_up()
    assert exchange.cdr("duration_seconds") == 33


@pytest.fixture
def second(exchange):
    board, link, socket = exchange.start_node("second")
    exchange.wait(2)
    yield board, link, socket
    board.shut_down()


def test_a_node_that_stops_hands_its_calls_to_another_at_once(exchange, anna, carrier, second):
    board, _, socket = second
    outgoing, incoming = exchange.connect(anna, MOBILE, carrier)
    exchange.board.shut_down()
    socket.attach(board.endpoint)
    exchange.wait(1.1)
    incoming.hang_up()
    assert outgoing.take("BYE")
    assert exchange.cdr("end_reason") == "callee"


@pytest.mark.parametrize("on_waking", ["it learns in time", "it ends the call first"])
def test_a_node_that_was_cut_off_cannot_settle_what_another_has_adopted(
    exchange, anna, carrier, second, on_waking
):
    board, _, socket = second
    outgoing, _ = exchange.connect(anna, MOBILE, carrier)
    exchange.link.down = True
    exchange.socket.detach()
    socket.attach(board.endpoint)
    exchange.wait(4)
    assert not board.context.live
    exchange.wait(4)
    assert len(board.context.live) == 1
    if on_waking == "it ends the call first":
        exchange.board.shut_down()
    exchange.link.down = False
    exchange.link.submit(exchange.link.backlog[0]) if exchange.link.backlog else exchange.wait(2)
    assert (exchange.board.context.live, exchange.cdrs(), exchange.channels(anna.user)) == ({}, [], 1)
    exchange.wait(60)
    outgoing.hang_up()
    assert exchange.cdr("charge") == "12.00"
    assert exchange.client.hgetall("softswitch:spend:2024-11") == {"+3617070001": "1200"}


@pytest.mark.parametrize("answered", [False, True])
def test_a_node_that_was_cut_off_keeps_the_emergency_call_that_another_has_closed(
    exchange, anna, carrier, second, answered
):
    outgoing = anna.dial("112")
    incoming = carrier.incoming()
    incoming.reply(180)
    exchange.link.down = True
    if answered:
        incoming.answer()
        outgoing.acknowledge()
    exchange.wait(10)
    assert exchange.cdr("end_reason") == "switch_failure"
    exchange.link.down = False
    exchange.wait(5)
    assert carrier.find("BYE") == carrier.find("CANCEL") == []
    if not answered:
        incoming.answer()
        outgoing.acknowledge()
    outgoing.hang_up()
    assert incoming.take("BYE")
    assert len(exchange.cdrs()) == 1


def test_the_journal_of_a_node_that_was_long_dead_charges_nothing_twice(exchange, anna, carrier, second):
    exchange.link.keeps_record = True
    outgoing, _ = exchange.connect(anna, MOBILE, carrier)
    exchange.wait(10)
    outgoing.hang_up()
    (settlement,) = (each for each, _ in exchange.link.acknowledged if each.script == "settle")
    exchange.board.shut_down()
    exchange.wait(600)
    assert not exchange.client.exists("softswitch:settled")
    exchange.link.submit(replace(settlement, done=None))
    exchange.wait()
    assert exchange.cdr("charge") == "6.00"
    assert exchange.client.hgetall("softswitch:spend:2024-11") == {"+3617070001": "600"}


def test_licences_hold_across_nodes(exchange, carrier, request):
    pbx = exchange.trunk(channels=1)
    exchange.connect(pbx, MOBILE, carrier)
    board, _, socket = request.getfixturevalue("second")
    socket.attach(board.endpoint)
    assert pbx.dial(MOBILE).refusal().status == 486
    exchange.socket.attach(exchange.board.endpoint)
    exchange.board.shut_down()
    socket.attach(board.endpoint)
    exchange.wait(2)
    assert exchange.channels(pbx.user) == 1


@pytest.mark.parametrize("lost_from", range(0, 14, 2))
def test_writes_that_a_failover_drops_are_replayed_to_the_same_result(exchange, carrier, lost_from):
    pbx = exchange.trunk(channels=2, plan="universal")
    exchange.link.keeps_record = True
    first, _ = exchange.connect(pbx, MOBILE, carrier)
    exchange.connect(pbx, "00493012345678", carrier)
    assert pbx.dial(MOBILE).refusal().status == 486
    exchange.wait(130)
    first.hang_up()
    exchange.connect(pbx, "112", carrier)[0].hang_up()
    writes = [
        (operation, result) for operation, result in exchange.link.acknowledged if operation.script != "lease"
    ]
    assert len(writes) > 14

    def state():
        totals = [
            exchange.client.hgetall(f"softswitch:{name}:2024-11") for name in ("spend", "live", "allowance")
        ]
        return (
            sorted(exchange.cdrs(), key=lambda cdr: cdr["id"]),
            totals,
            held(exchange.client),
            exchange.channels(pbx.user),
        )

    expected, recent = state(), RecentWrites()
    for batch, (operation, result) in enumerate(writes, 1):
        recent.remember(operation, result, batch, now=0)
    passing = ("cdr", "settled", "spend:2024-11", "allowance:2024-11")
    exchange.client.delete(*held(exchange.client), *(f"softswitch:{name}" for name in passing))
    for operation in [replace(each, done=None) for each, _ in writes[:lost_from]] + recent.after(lost_from):
        exchange.link.submit(operation)
    exchange.wait()
    assert state() == expected
