"""Porting orders, with calls through a whole switch. Its clock starts on Tuesday 2024-11-12, at 10:00."""

from datetime import date

import pytest

from dialplan.port_orders import Direction, Reason, Step
from switch.clock import to_datetime
from switch.errors import OperatorError
from switch.files.cells import parse_time
from switch.office.porting.order_view import outstanding
from switch.office.porting.orders import PortOrderService, timetable_of
from switch.office.porting.ported import import_ported
from switch.office.porting.stored_orders import all_orders
from switch.office.provisioning.lookup import stored_line
from switch.store import keys
from switch.store.tables.replica import remote_directory
from tests.rig.countries import BUDAPEST, HUNGARY
from tests.rig.exchange import shipped_tariffs

COMING, BELA = "+3612345678", "+3617070002"
WINDOW, AFTER = "2024-11-14T20:00:00+01:00", "2024-11-20T10:00:00+01:00"


def now(exchange):
    return to_datetime(exchange.clock.wall())


def desk(exchange):
    return PortOrderService(exchange.client, HUNGARY, timetable_of(shipped_tariffs()), "digi", now(exchange))


def due(exchange):
    rows = outstanding(all_orders(exchange.client), timetable_of(shipped_tariffs()), now(exchange))
    return [(row["status"], row["what"], row["by"]) for row in rows]


def network(exchange, number, at=AFTER):
    port = remote_directory(exchange.client).ported.lookup(number, parse_time(BUDAPEST, at))
    return port and port.network


def load(exchange, *rows, full=True):
    path = exchange.folder / "ported.csv"
    path.write_text("\n".join(["number,network,effective_from,routing_number", *rows]))
    return import_ported(exchange.client, HUNGARY, path, now(exchange), full=full)


@pytest.fixture
def coming(exchange):
    device = exchange.line(COMING[1:], registered=False, starts="2024-11-13")
    desk(exchange).place(Direction.IN, COMING, "telekom")
    return device


def test_a_port_in_starts_its_line_at_the_window(exchange, anna, carrier, coming):
    desk(exchange).accept(COMING)
    exchange.link.refresh()
    exchange.clock.set_wall("2024-11-14T19:59:50+01:00")
    anna.register()
    exchange.connect(anna, COMING, carrier)[0].hang_up()
    exchange.wait(10)
    assert coming.register().status == 200
    exchange.connect(anna, COMING, coming)[0].hang_up()
    assert [cdr["class"] for cdr in exchange.cdrs()] == ["local", "on_net"]


def test_a_port_out_takes_the_whole_block_at_the_window(exchange, anna, carrier):
    pbx = exchange.trunk("3617079950", "3617080049")
    desk(exchange).place(Direction.OUT, pbx.user, "telekom", routing_number="999002")
    desk(exchange).accept(pbx.user)
    exchange.link.refresh()
    exchange.clock.set_wall("2024-11-14T19:59:50+01:00")
    anna.register()
    exchange.connect(anna, "7080049", pbx)[0].hang_up()
    exchange.wait(10)
    exchange.connect(anna, "7080049", carrier)[0].hang_up()
    assert [cdr["network"] for cdr in exchange.cdrs()] == ["digi", "telekom"]
    assert exchange.cdrs()[1]["routing_number"] == "999002"
    assert stored_line(exchange.client, HUNGARY, pbx.user).has_ended(exchange.clock.wall())
    with pytest.raises(OperatorError, match="it was ported"):
        desk(exchange).withdraw(pbx.user, late=True)


def test_with_no_acceptance_the_line_never_starts_and_the_order_can_be_placed_again(exchange, coming):
    exchange.clock.set_wall(AFTER)
    assert not stored_line(exchange.client, HUNGARY, COMING).in_service(exchange.clock.wall())
    with pytest.raises(OperatorError, match="has passed"):
        desk(exchange).accept(COMING)
    assert desk(exchange).place(Direction.IN, COMING, "telekom").window.date() == date(2024, 11, 22)


@pytest.mark.parametrize("ends", ["", "2025-06-01"])
def test_a_withdrawal_undoes_a_port_out(exchange, ends):
    exchange.line(BELA[1:], ends=ends)
    exchange.port(BELA, "digi", effective_from="2020-01-01")
    before = [exchange.client.hgetall(table) for table in (keys.LINES, keys.PORTED)]
    desk(exchange).place(Direction.OUT, BELA, "telekom")
    desk(exchange).accept(BELA)
    assert network(exchange, BELA) == "telekom"
    desk(exchange).withdraw(BELA)
    assert [exchange.client.hgetall(table) for table in (keys.LINES, keys.PORTED)] == before


def test_a_refusal_after_the_acceptance_undoes_a_port_in_and_is_owed_for(exchange, coming):
    desk(exchange).accept(COMING)
    desk(exchange).refuse(COMING, Reason.DEBT)
    exchange.clock.set_wall(AFTER)
    assert network(exchange, COMING) is None
    assert not stored_line(exchange.client, HUNGARY, COMING).in_service(exchange.clock.wall())
    assert due(exchange) == [("owed", "wrongful-refusal", "telekom"), ("late", "subscriber-told", "digi")]
    desk(exchange).place(Direction.IN, COMING, "telekom")
    for step in (Step.PENALTY_PAID, Step.SUBSCRIBER_TOLD):
        desk(exchange).note(COMING, step)
    assert {status for status, _, _ in due(exchange)} == {"due"}


def test_a_late_withdrawal_needs_an_agreement(exchange, coming):
    exchange.clock.set_wall("2024-11-12T16:00:01+01:00")
    with pytest.raises(OperatorError, match="until 2024-11-12 16:00"):
        desk(exchange).withdraw(COMING)
    assert desk(exchange).withdraw(COMING, late=True).withdrawn


def test_what_is_due_late_and_owed(exchange, coming):
    desk(exchange).note(COMING, Step.DONOR_TOLD)
    exchange.clock.set_wall("2024-11-13T12:01:00+01:00")
    assert due(exchange) == [
        ("late", "kra-told", "digi"),
        ("owed", "kra-deadline-missed", "digi"),
        ("due", "donor-answer", "telekom"),
    ]
    desk(exchange).note(COMING, Step.KRA_TOLD, parse_time(BUDAPEST, "2024-11-13 11:00"))
    desk(exchange).accept(COMING)
    assert due(exchange) == [("due", "kra-approved", "telekom")]


@pytest.mark.parametrize(
    ("action", "cause"),
    [
        (lambda desk: desk.place(Direction.IN, COMING, "telekom"), "has an order already"),
        (lambda desk: desk.place(Direction.IN, BELA, "telekom"), "is in service here"),
        (lambda desk: desk.place(Direction.IN, "+3612340000", "telekom"), "Add it first"),
        (lambda desk: desk.place(Direction.OUT, BELA, "digi"), "is this network"),
        (lambda desk: desk.place(Direction.OUT, BELA, "x", day=date(2024, 11, 13)), "earliest window"),
        (lambda desk: desk.place(Direction.OUT, BELA, "x", day=date(2024, 11, 16)), "not a working day"),
        (
            lambda desk: desk.place(Direction.OUT, BELA, "x", at=parse_time(BUDAPEST, "2024-10-01")),
            "has passed",
        ),
        (lambda desk: desk.accept(BELA), "no porting order"),
        (lambda desk: desk.accept(COMING, parse_time(BUDAPEST, "2024-11-13")), "in the future"),
        (lambda desk: desk.accept(COMING, parse_time(BUDAPEST, "2024-11-11")), "before the request"),
        (lambda desk: desk.note(COMING, Step.PENALTY_PAID), "is waiting for"),
    ],
)
def test_mistakes_change_nothing(exchange, bela, coming, action, cause):
    before = exchange.client.xlen(keys.CHANGES), all_orders(exchange.client)
    with pytest.raises(OperatorError, match=cause):
        action(desk(exchange))
    assert (exchange.client.xlen(keys.CHANGES), all_orders(exchange.client)) == before


@pytest.mark.parametrize("moment", ["2024-11-13T10:00:00+01:00", AFTER])
@pytest.mark.parametrize(
    "row",
    ["+36301112222,yettel,", f"{COMING},telekom,", f"{COMING},telekom,2015-01-01", f"{COMING},x,{WINDOW}"],
)
def test_a_full_import_from_an_older_file_keeps_our_port_and_says_so(exchange, coming, moment, row):
    desk(exchange).accept(COMING)
    exchange.clock.set_wall(moment)
    (warning,) = load(exchange, row).warnings
    assert warning.startswith(f"kept the port-in of {COMING}")
    assert network(exchange, COMING) == "digi"


def test_a_file_that_agrees_may_add_the_routing_number(exchange, coming):
    desk(exchange).accept(COMING)
    assert load(exchange, f"{COMING},digi,{WINDOW},999000").warnings == []
    assert (
        remote_directory(exchange.client).ported.lookup(COMING, parse_time(BUDAPEST, AFTER)).routing_number
        == "999000"
    )


def test_a_later_move_in_the_file_holds_and_is_reported(exchange, coming):
    desk(exchange).accept(COMING)
    assert "no port-out order" in load(exchange, f"{COMING},yettel,2024-11-19", full=False).warnings[-1]
    assert network(exchange, COMING) == "yettel"


def test_the_order_of_a_line_that_has_ended_is_not_kept(exchange, coming):
    desk(exchange).accept(COMING)
    exchange.clock.set_wall(AFTER)
    exchange.provision({"number": COMING, "ends": "2024-11-19"})
    assert load(exchange, "+36301112222,yettel,").removed == 1
