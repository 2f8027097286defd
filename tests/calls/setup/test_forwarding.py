import pytest

TARGET = "06301234567"


def finish(exchange, call, carrier, seconds=61):
    incoming = carrier.incoming()
    incoming.answer()
    call.acknowledge()
    exchange.wait(seconds)
    call.hang_up()
    return incoming.invite


def bills(exchange):
    return [(each["direction"], each["line"], each["charge"]) for each in exchange.cdrs()]


def test_the_forwarding_line_pays_for_the_forwarded_leg(exchange, anna, bela, carrier):
    exchange.key(bela, f"*72#{TARGET}#")
    invite = finish(exchange, anna.dial("7070002"), carrier)
    assert bela.find("INVITE") == []
    assert "+3617070001" in invite["from"]
    assert invite["diversion"].startswith("<sip:+3617070002@")
    assert "reason=unconditional" in invite["diversion"]
    assert bills(exchange) == [("outgoing", "+3617070001", "0.00"), ("forwarded", "+3617070002", "12.00")]
    assert exchange.client.hgetall("softswitch:spend:2024-11") == {"+3617070002": "1200"}
    exchange.assert_idle()


@pytest.mark.parametrize("code", ["72", "74", "75"])
def test_the_off_code_stops_it(exchange, anna, bela, carrier, code):
    exchange.key(bela, f"*{code}#{TARGET}#")
    exchange.key(bela, f"*{code}*")
    call = anna.dial("7070002")
    incoming = bela.incoming()
    incoming.reply(180)
    exchange.wait(30)
    incoming.reply(486)
    assert call.refusal().status == 486
    assert carrier.inbox == []


@pytest.mark.parametrize(("columns", "seconds"), [({}, 20), ({"no_answer_seconds": 5}, 5)])
def test_no_answer_forwards_after_the_lines_time(exchange, anna, carrier, columns, seconds):
    bela = exchange.line("3617070002", **columns)
    exchange.key(bela, f"*74#{TARGET}#")
    call = anna.dial("7070002")
    bela.incoming().reply(180)
    exchange.wait(seconds - 0.001)
    assert carrier.inbox == []
    exchange.wait(0.001)
    assert bela.take("CANCEL")
    assert exchange.channels(bela.user) == 0
    assert "reason=no-answer" in finish(exchange, call, carrier)["diversion"]


def test_an_answer_in_time_is_not_forwarded(exchange, anna, bela, carrier):
    exchange.key(bela, f"*74#{TARGET}#")
    exchange.connect(anna, "7070002", bela)
    exchange.wait(60)
    assert carrier.inbox == []


@pytest.mark.parametrize("how", ["the device says so", "its channel is in use"])
def test_busy_forwards(exchange, anna, bela, carrier, how):
    exchange.key(bela, f"*75#{TARGET}#")
    if how == "its channel is in use":
        exchange.connect(bela, "0680123456", carrier)
    call = anna.dial("7070002")
    if how == "the device says so":
        bela.incoming().reply(486)
    assert "reason=user-busy" in finish(exchange, call, carrier)["diversion"]


def test_a_nomadic_line_forwards_while_it_is_not_registered(exchange, anna, carrier):
    nomad = exchange.line("36213000001")
    exchange.key(nomad, f"*76#{TARGET}#")
    exchange.connect(anna, "06213000001", nomad)[0].hang_up()
    exchange.wait(3601)
    assert "reason=unavailable" in finish(exchange, anna.dial("06213000001"), carrier)["diversion"]
    exchange.key(nomad, "*76*")
    assert anna.dial("06213000001").refusal().status == 480


def test_one_forwarded_call_at_a_time_unless_the_contract_says_more(exchange, bela, carrier):
    exchange.key(bela, f"*72#{TARGET}#")
    first, _ = exchange.connect(carrier, "+3617070002", carrier)
    assert carrier.dial("+3617070002").refusal().status == 486
    first.hang_up()
    exchange.provision({"number": bela.user, "max_forwards": 2})
    exchange.connect(carrier, "+3617070002", carrier)
    exchange.connect(carrier, "+3617070002", carrier)
    assert carrier.dial("+3617070002").refusal().status == 486


@pytest.mark.parametrize("columns", [{"barring": "mobile"}, {"status": "restricted"}])
def test_the_line_is_checked_again_on_every_call(exchange, anna, bela, carrier, columns):
    exchange.key(bela, f"*72#{TARGET}#")
    exchange.provision({"number": bela.user, **columns})
    assert anna.dial("7070002").refusal().status == 403
    assert carrier.inbox == []


def test_a_withheld_number_stays_withheld(exchange, anna, bela):
    csilla = exchange.line("3617070003")
    exchange.key(bela, "*72#7070003#")
    anna.dial("#31#7070002")
    assert b"070001" not in csilla.take("INVITE").data


def test_a_loop_is_refused(exchange, anna, bela):
    csilla = exchange.line("3617070003")
    exchange.key(bela, "*72#7070003#")
    exchange.key(csilla, "*72#7070002#")
    assert anna.dial("7070002").refusal().status == 482
    exchange.assert_idle()


@pytest.mark.parametrize("hops", [5, 6])
def test_a_chain_has_at_most_five_hops(exchange, anna, hops):
    chain = [exchange.line(f"361707001{index}") for index in range(hops + 1)]
    for index, device in enumerate(chain[:-1]):
        exchange.key(device, f"*72#707001{index + 1}#")
    if hops == 5:
        exchange.connect(anna, "7070010", chain[-1])[0].hang_up()
        assert len(exchange.cdrs()) == 6
    else:
        assert anna.dial("7070010").refusal().status == 482


def test_a_forwarded_call_from_a_carrier_is_cut(exchange, bela, carrier):
    exchange.provision({"number": bela.user, "max_call_seconds": 120})
    exchange.key(bela, f"*72#{TARGET}#")
    exchange.connect(carrier, "+3617070002", carrier)
    exchange.wait(120)
    assert len(carrier.find("BYE")) == 2
    assert bills(exchange) == [("incoming", "+3617070002", "0.00"), ("forwarded", "+3617070002", "12.00")]


def test_an_adapters_302_is_that_lines_forwarding(exchange, anna, bela, carrier):
    call = anna.dial("7070002")
    bela.incoming().reply(302, {"Contact": f"<sip:{TARGET}@203.0.113.250>"})
    assert "reason=deflection" in finish(exchange, call, carrier)["diversion"]
    assert bills(exchange)[1] == ("forwarded", "+3617070002", "12.00")
    assert exchange.wire.undelivered == []


@pytest.mark.parametrize("target", ["112", "0690123456", "00493012345678", "7070002"])
def test_a_302_gets_every_check(exchange, anna, carrier, target):
    bela = exchange.line("3617070002", barring="international")
    call = anna.dial("7070002")
    bela.incoming().reply(302, {"Contact": f"<sip:{target}@x>"})
    assert call.refusal().status == 403
    assert carrier.inbox == []


def test_a_pbx_that_forwards_in_a_circle_runs_out_of_hops(exchange, carrier):
    pbx = exchange.trunk(channels=100)
    carrier.dial("+3617071001", {"Max-Forwards": 4})
    seen = []
    while pbx.find("INVITE"):
        seen.append(int(pbx.take("INVITE")["max-forwards"]))
        last = pbx.dial("+3617071001", {"Max-Forwards": seen[-1]})
    assert seen == [3, 2, 1, 0]
    assert last.refusal().status == 483


@pytest.mark.parametrize("column", ["forward_unregistered", "forward_no_answer"])
@pytest.mark.parametrize("fault", ["not registered", "silent", "503"])
def test_a_trunk_whose_pbx_is_unreachable_is_forwarded(exchange, anna, carrier, column, fault):
    pbx = exchange.line(
        "3617071000", range_end="3617071099", registered=fault != "not registered", **{column: TARGET}
    )
    call = anna.dial("7071042")
    if fault == "503":
        pbx.incoming().reply(503)
    exchange.wait(4)
    assert finish(exchange, call, carrier)["diversion"].startswith("<sip:+3617071042@")
    assert bills(exchange)[1] == ("forwarded", "+3617071000", "12.00")
