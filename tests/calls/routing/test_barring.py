"""No path gets round a line's status or barring, or the operator's block list."""

import pytest

from switch.store import keys

NUMBERS = {
    "local": "2345678", "own line": "7070009", "far": "0662123456", "mobile": "06301234567",
    "own mobile": "06501234567", "abroad": "00493012345678", "green": "0680123456", "helpline": "116111",
    "support": "1272", "emergency": "112",
}  # fmt: skip
ALWAYS = {"emergency"}
FREE = {"emergency", "green", "helpline", "support"}


@pytest.mark.parametrize(
    ("columns", "allowed"),
    [
        ({"status": "suspended"}, ALWAYS),
        ({"status": "restricted"}, FREE - {"green"}),
        ({"ends": "2024-11-01"}, ALWAYS),
        ({"starts": "2024-12-01"}, ALWAYS),
        ({"barring": "international premium"}, set(NUMBERS) - {"abroad"}),
        ({"barring": "mobile international"}, set(NUMBERS) - {"mobile", "own mobile", "abroad"}),
        ({"barring": "all_but_local"}, FREE | {"local", "own line"}),
        ({"barring": "all_but_local all_but_free"}, FREE),
    ],
)
def test_what_each_state_leaves_open(exchange, carrier, columns, allowed):
    pbx, colleague = exchange.trunk(channels=20, **columns), exchange.line("3617070009")
    for digits in NUMBERS.values():
        pbx.dial(digits).cancel()
    outcomes = dict(zip(NUMBERS, (each["status"] for each in exchange.cdrs()), strict=True))
    assert outcomes == {name: 487 if name in allowed else 403 for name in NUMBERS}
    assert len(carrier.find("INVITE") + colleague.find("INVITE")) == len(allowed)


@pytest.fixture(params=["barred", "blocked number", "blocked range"])
def forbid(request, exchange):
    def forbid_mobile(device):
        if request.param == "barred":
            exchange.provision({"number": device.user, "barring": "mobile"})
        else:
            exchange.put(
                keys.BLOCKED, "+36301234567" if "number" in request.param else "+363012*", "fraud case 7"
            )

    return forbid_mobile


@pytest.mark.parametrize(
    "dialled",
    ["06301234567", "+36301234567", "0036301234567", "36301234567", "06-30-123-4567#", "*31#06301234567",
     "#31#+36301234567", "*31*06301234567", "tel:+36301234567;npdi;rn=1", "*72#06301234567#"],
)  # fmt: skip
def test_no_spelling_or_prefix_gets_round(anna, carrier, forbid, dialled):
    forbid(anna)
    refusal = anna.dial(dialled).refusal()
    assert (refusal.status, carrier.inbox) == (403, [])
    assert "fraud" not in refusal["reason"]


@pytest.mark.parametrize("how", ["*72", "302"])
def test_no_forwarding_gets_round(exchange, anna, bela, carrier, forbid, how):
    if how == "*72":
        exchange.key(bela, "*72#06301234567#")
    forbid(bela)
    call = anna.dial("7070002")
    if how == "302":
        bela.incoming().reply(302, {"Contact": "<tel:0036301234567>"})
    assert (call.refusal().status, carrier.inbox) == (403, [])


def test_the_block_list_cannot_stop_an_emergency_call(exchange, anna, carrier):
    exchange.put(keys.BLOCKED, "11*", "a mistake")
    assert anna.dial("116111").refusal().status == 403
    assert exchange.connect(anna, "112", carrier)


@pytest.mark.parametrize(
    ("columns", "status"), [({"status": "suspended"}, 480), ({"ends": "2024-11-01"}, 404)]
)
def test_who_can_still_be_called(exchange, carrier, columns, status):
    exchange.connect(carrier, "+3617070001", exchange.line("3617070001", status="restricted"))
    exchange.line("3617070002", **columns)
    assert carrier.dial("+3617070002").refusal().status == status


def test_a_line_starts_and_stops_at_its_time_by_itself(exchange, carrier):
    line = exchange.line("3617070001", starts="2024-11-12 10:01", ends="2024-11-12 10:02")
    assert carrier.dial("+3617070001").refusal().status == 404
    exchange.wait(60)
    exchange.connect(carrier, "+3617070001", line)[0].hang_up()
    exchange.wait(60)
    assert carrier.dial("+3617070001").refusal().status == 404


def test_calls_abroad_at_once_are_limited(exchange, carrier):
    pbx = exchange.trunk(max_international=2)
    first, _ = exchange.connect(pbx, "00493012345678", carrier)
    exchange.connect(pbx, "00493012345678", carrier)
    assert pbx.dial("00493012345678").refusal().status == 486
    exchange.connect(pbx, "06301234567", carrier)
    first.hang_up()
    exchange.connect(pbx, "00493012345678", carrier)
