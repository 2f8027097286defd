from datetime import datetime

import pytest

from switch.errors import OperatorError
from switch.office.provisioning.line_view import describe_line
from switch.office.provisioning.lines import set_line
from switch.office.provisioning.lookup import stored_line
from tests.rig.countries import HUNGARY

MOBILE = "06301234567"


def change(exchange, number, **cells):
    outcome = set_line(exchange.client, exchange.config, ["digitel-250", "digitel-1500"], number, cells)
    exchange.link.refresh()
    return outcome


def test_a_change_of_plan_takes_effect_next_month(exchange, carrier):
    pbx = exchange.trunk()
    exchange.provision({"number": pbx.user, "plan": "digitel-1500"})
    exchange.provision({"number": pbx.user, "plan": "tel-ideal"})
    for moment in ("2024-11-30T23:59:59+01:00", "2024-12-01T00:00:00+01:00"):
        exchange.clock.set_wall(moment)
        exchange.connect(pbx, MOBILE, carrier)[0].hang_up()
    assert [each["plan"] for each in exchange.cdrs()] == ["digitel-250", "tel-ideal"]
    exchange.provision({"number": pbx.user, "plan": "digitel-1500"})
    line = stored_line(exchange.client, HUNGARY, pbx.user)
    months = ("2024-10", "2024-11", "2024-12", "2025-01")
    assert list(map(line.plan_in, months)) == ["digitel-250", "digitel-250", "tel-ideal", "digitel-1500"]


def test_a_month_is_billed_for_the_most_channels_that_it_had(exchange):
    pbx = exchange.trunk(channels=5)
    for channels in (20, 10):
        exchange.provision({"number": pbx.user, "channels": channels})
    line = stored_line(exchange.client, HUNGARY, pbx.user)
    assert [line.channels, *map(line.channels_in, ("2024-10", "2024-11", "2024-12"))] == [10, 5, 20, 10]


def test_the_add_on_plan_is_once_a_subscription_and_only_beside_another_service(exchange):
    exchange.line("3617070001", subscription="Kovács Kft")
    with pytest.raises(OperatorError, match=r"has it on \+3617070001 already; use digitel-1500"):
        exchange.line("3617070002", subscription="Kovács Kft")
    with pytest.raises(OperatorError, match="needs another service"):
        exchange.line("3617070002", other_service="no")
    change(exchange, "3617070001", subscription="")
    exchange.line("3617070002", subscription="Kovács Kft")
    assert exchange.client.hgetall("softswitch:subscriptions") == {"Kovács Kft": "+3617070002"}


def test_the_operator_sets_what_the_keypad_sets_and_an_empty_cell_leaves_it(exchange, anna, bela, carrier):
    assert change(exchange, bela.user, forward_always=MOBILE).updated == {"+3617070002": ["forward_always"]}
    exchange.provision({"number": anna.user, "withhold": "yes"}, {"number": bela.user, "forward_always": ""})
    outgoing, incoming = exchange.connect(anna, "7070002", carrier)
    assert incoming.invite["privacy"] == "id"
    outgoing.hang_up()
    change(exchange, bela.user, forward_always="off")
    assert exchange.connect(anna, "7070002", bela)


@pytest.mark.parametrize(
    ("cells", "cause"),
    [
        ({"forward_busy": "112"}, "forward_busy '112': calls cannot be forwarded to emergency"),
        ({"forward_unregistered": MOBILE}, "nomadic lines and trunks"),
        ({"stauts": "active"}, "the nearest is status"),
        ({"email": "a@b, c@d"}, "expected one address"),
        ({"starts": "2025-01-02", "ends": "2025-01-01"}, "not after the start"),
    ],
)
def test_a_bad_value_names_its_cause_and_changes_nothing(exchange, anna, cells, cause):
    with pytest.raises(OperatorError, match=cause):
        change(exchange, anna.user, name="Anna", **cells)
    assert stored_line(exchange.client, HUNGARY, anna.user).name == ""


def test_a_line_is_shown_with_its_state_and_no_secret(exchange, anna, carrier):
    exchange.key(anna, f"*75#{MOBILE}#")
    exchange.connect(anna, MOBILE, carrier)
    shown = describe_line(
        exchange.client,
        exchange.config,
        exchange.tariffs,
        "06 1 707 0001",
        datetime.fromisoformat("2024-11-12T10:01+01:00"),
    )
    assert (shown["forward_busy"], shown["channels_in_use"], shown["balance"]) == ("+36301234567", 1, "6.00")
    assert shown["registration"]["address"] == f"udp:{anna.sent_by}"
    assert stored_line(exchange.client, HUNGARY, anna.user).secrets["MD5"] not in str(shown)
