import pytest


def test_a_default_call_is_cut_at_exactly_3600_seconds(exchange, anna, carrier):
    outgoing, incoming = exchange.connect(anna, "06301234567", carrier)
    answered = exchange.clock.now()
    exchange.wait(3599.999)
    assert anna.find("BYE") == carrier.find("BYE") == []
    exchange.wait(0.001)
    for end in (outgoing, incoming):
        bye = end.take("BYE")
        assert (bye.at - answered, bye.cause) == (3_600_000, 102)
    fields = exchange.cdr("duration_seconds", "billed_seconds", "charge", "end_reason")
    assert fields == (3600, 3600, "360.00", "max_duration")
    exchange.assert_idle()


def test_emergency_and_incoming_calls_are_not_cut(exchange, anna, bela, carrier):
    exchange.provision({"number": anna.user, "max_call_seconds": 60})
    emergency, _ = exchange.connect(anna, "112", carrier)
    incoming, _ = exchange.connect(carrier, "+3617070002", bela)
    exchange.wait(7300)
    assert anna.find("BYE") == bela.find("BYE") == carrier.find("BYE") == []
    emergency.hang_up()
    incoming.hang_up()
    assert [(each["duration_seconds"], each["charge"]) for each in exchange.cdrs()] == [(7300, "0.00")] * 2


@pytest.mark.parametrize(
    ("columns", "seconds"), [({"max_call_seconds": 90}, 90), ({"plan": "universal"}, 7200)]
)
def test_a_line_or_a_plan_has_its_own_cutoff(exchange, carrier, columns, seconds):
    exchange.connect(exchange.line("3617070001", **columns), "2345678", carrier)
    exchange.wait(seconds + 1)
    assert exchange.cdr("duration_seconds", "end_reason") == (seconds, "max_duration")


def test_the_cutoff_runs_from_the_answer(exchange, carrier):
    call = exchange.line("3617070001", max_call_seconds=10).dial("2345678")
    incoming = carrier.incoming()
    incoming.reply(180)
    exchange.wait(25)
    incoming.answer()
    call.acknowledge()
    exchange.wait(10)
    assert exchange.cdr("answered_at", "ended_at") == ("2024-11-12T09:00:25.000Z", "2024-11-12T09:00:35.000Z")


def test_channels_count_both_directions_and_ringing(exchange, carrier):
    pbx = exchange.trunk(channels=2)
    outgoing, _ = exchange.connect(pbx, "06301234567", carrier)
    carrier.dial("+3617071001")
    pbx.incoming().reply(180)
    refusal = pbx.dial("06301234567").refusal()
    assert (refusal.status, refusal.cause) == (486, 34)
    assert carrier.dial("+3617071002").refusal().status == 486
    assert exchange.channels(pbx.user) == 2
    outgoing.hang_up()
    exchange.connect(pbx, "06301234567", carrier)


def test_calls_that_arrive_together_cannot_overrun_the_licence(exchange, carrier):
    pbx = exchange.trunk(channels=5)
    exchange.link.latency = 50
    for _ in range(20):
        pbx.dial("06301234567")
    exchange.wait(0.1)
    assert (len(carrier.find("INVITE")), len(pbx.find(486))) == (5, 15)


def test_a_line_takes_a_second_call_only_with_call_waiting(exchange, anna, carrier):
    waiting = exchange.line("3617070002", channels=2)
    for device in (anna, waiting):
        exchange.connect(carrier, f"+{device.user}", device)
    assert carrier.dial("+3617070001").refusal().status == 486
    exchange.connect(carrier, "+3617070002", waiting)
    assert carrier.dial("+3617070002").refusal().status == 486


def test_a_line_that_calls_itself_is_busy(exchange, anna):
    assert anna.dial("7070001").refusal().status == 486
    exchange.assert_idle()


@pytest.mark.parametrize("ending", ["busy", "cancel", "silence", "cancel before admission"])
def test_the_channel_is_freed_however_a_call_fails(exchange, anna, bela, ending):
    exchange.link.latency = 10
    call = anna.dial("7070002")
    if ending == "cancel before admission":
        call.cancel()
    else:
        exchange.wait(0.01)
        assert exchange.channels(anna.user) == exchange.channels(bela.user) == 1
    if ending == "busy":
        bela.incoming().reply(486)
    elif ending == "cancel":
        bela.incoming().reply(180)
        call.cancel()
    exchange.wait(33)
    exchange.link.latency = 0
    assert exchange.cdr("status") == {"busy": 486, "silence": 480}.get(ending, 487)
    exchange.assert_idle()
