from datetime import UTC, datetime, timedelta

import pytest

from dialplan.destinations import Dialplan
from dialplan.porting import Port, PortedNumbers, holder_of, pack, spans
from tests.rig.countries import HUNGARY

NOW = datetime(2024, 11, 12, 19, tzinfo=UTC)
BUDAPEST, SZEGED, NOMADIC = "+3614440000", "+3662440000", "+36214440000"


def dialplan(*ports: tuple[str, list[Port]]) -> Dialplan:
    ported = PortedNumbers()
    for number, moves in ports:
        ((shard, first, last),) = spans(number, number)
        history = {int(move.effective_from.timestamp()): holder_of(*move[1:]) for move in moves}
        ported.update({shard: pack([(first, last, history)])}, whole=False)
    return Dialplan(
        HUNGARY.numbering,
        "digi",
        ("+3650",),
        ported=ported,
        has_line=lambda number, at: number in (BUDAPEST, SZEGED, NOMADIC),
    )


@pytest.mark.parametrize(
    ("call_class", "caller", "numbers"),
    [
        ("emergency", BUDAPEST, "104 105 107 112 urn:service:sos"),
        ("on_net", BUDAPEST, "4440000 0662440000 06214440000 06501112222"),
        ("local", BUDAPEST, "4567890 0614567890 +3614567890"),
        ("local", SZEGED, "456789 0662456789"),
        ("long_distance", SZEGED, "0614567890 0663456789 06381112222"),
        ("long_distance", NOMADIC, "0614567890 0662456789"),
        ("nomadic", BUDAPEST, "06211112222"),
        ("nomadic", NOMADIC, "06211112222"),
        ("mobile", BUDAPEST, "06201112222 06301112222 06311112222 06701112222"),
        ("green", BUDAPEST, "0680111222 0080012345678"),
        ("premium", BUDAPEST, "0690111222 0691111222 16400 164000"),
        ("donation", BUDAPEST, "1350 1357 13616"),
        ("special", BUDAPEST, "180 1272 11818 116006 13770 1120 1817"),
        ("international", BUDAPEST, "0049301234567 +12125550123"),
    ],
)
def test_classes(call_class, caller, numbers):
    for dialled in numbers.split():
        assert dialplan().resolve(dialled, caller, NOW).call_class == call_class, dialled


@pytest.mark.parametrize(
    ("number", "network", "call_class"),
    [
        ("+36301112222", "digi", "on_net"),
        ("+3614567890", "digi", "on_net"),
        ("+36501112222", "yettel", "mobile"),
        ("+36301112222", "yettel", "mobile"),
        (SZEGED, "other", "long_distance"),
        ("+3680111222", "digi", "green"),
        ("+3690111222", "digi", "premium"),
    ],
)
def test_a_ported_number_belongs_to_its_new_network(number, network, call_class):
    found = dialplan((number, [Port(NOW, network, "999001")])).resolve(number, BUDAPEST, NOW)
    assert (found.call_class, found.network) == (call_class, network)
    assert (found.ported, found.routing_number) == (True, "999001")


def test_each_port_holds_from_its_own_time():
    later, second = NOW + timedelta(days=30), timedelta(seconds=1)
    plan = dialplan(("+36301112222", [Port(later, "vodafone", "2"), Port(NOW, "digi", "1")]))
    networks = [
        plan.resolve("06301112222", BUDAPEST, at).network for at in (NOW - second, NOW, later - second, later)
    ]
    assert networks == ["telekom", "digi", "digi", "vodafone"]


def test_another_operator_has_another_mobile_network():
    plan = Dialplan(HUNGARY.numbering, network="yettel", mobile_prefixes=("+3620",))
    assert plan.resolve("06201112222", BUDAPEST, NOW).call_class == "on_net"
    assert plan.resolve("06501112222", BUDAPEST, NOW).call_class == "mobile"
