"""A wall clock that is wrong, or is set, takes no node for dead and lengthens no call."""

from functools import partial

import pytest

from switch.clock import SECOND, to_datetime
from tests.calls.established.test_recovery import MOBILE, crash

HOUR = 3600


def set_clock(exchange, seconds):
    exchange.clock.set_wall(to_datetime(exchange.clock.wall() + seconds * SECOND).isoformat())


@pytest.mark.parametrize("step", [1200, -1200, 3 * 365 * 24 * HOUR])
@pytest.mark.parametrize("when", ["in the call", "while no switch ran"])
def test_a_call_that_outlives_a_crash_is_billed_its_true_length(exchange, anna, carrier, when, step):
    outgoing, _ = exchange.connect(anna, MOBILE, carrier)
    exchange.wait(50)
    set_clock(exchange, step * (when == "in the call"))
    exchange.wait(50)
    exchange.clock.stop()
    set_clock(exchange, step * (when != "in the call"))
    crash(exchange, away=10)
    exchange.wait(20)
    crash(exchange)
    exchange.wait(19)
    outgoing.hang_up()
    assert exchange.cdr("duration_seconds", "charge", "end_reason") == (150, "18.00", "caller")


def test_a_step_ahead_does_not_make_a_living_node_seem_dead(exchange, anna, carrier):
    outgoing, _ = exchange.connect(anna, MOBILE, carrier)
    other, _, _ = exchange.start_node("second")
    exchange.wait(10)
    exchange.link.latency = 900  # so the other is the first to write the new time
    set_clock(exchange, HOUR)
    exchange.wait(10)
    exchange.link.latency = 0
    exchange.wait(1)
    assert (len(exchange.board.context.live), other.context.live) == (1, {})
    outgoing.hang_up()
    other.shut_down()
    crash(exchange)  # which stops its timers


def test_after_a_reboot_the_time_that_nobody_witnessed_is_not_billed(exchange, anna, carrier):
    outgoing, _ = exchange.connect(anna, MOBILE, carrier)
    exchange.wait(100.5)
    exchange.clock.stop()
    exchange.wait(30)
    set_clock(exchange, 1200)
    exchange.board, exchange.link, socket = exchange.start_node("test:another-seat")
    socket.attach(exchange.board.endpoint)
    exchange.wait(3)
    assert not exchange.board.lease.caught_up
    exchange.wait(17)
    outgoing.hang_up()
    assert exchange.cdr("duration_seconds", "end_reason") == (120, "caller")


def test_a_copy_of_a_node_leaves_it_its_calls_and_learns_what_it_is(exchange, anna, carrier):
    outgoing, _ = exchange.connect(anna, MOBILE, carrier)
    copy, _, _ = exchange.start_node("test:another-seat")
    told = []
    copy.lease.on_duplicate_id, exchange.board.lease.on_duplicate_id = (
        partial(told.append, "copy"),
        partial(told.append, "first"),
    )
    exchange.wait(20)
    assert told == ["copy"] and copy.lease.caught_up
    assert (len(exchange.board.context.live), copy.context.live) == (1, {})
    outgoing.hang_up()
    copy.shut_down()
    crash(exchange)  # which stops its timers


def test_a_node_with_no_tariff_takes_over_nothing_until_it_has_one(exchange, anna, bela, carrier):
    outgoing, _ = exchange.connect(anna, MOBILE, carrier)
    exchange.clock.stop()
    exchange.board, exchange.link, socket = exchange.start_node("test")
    exchange.board.lease.can_rate = False
    socket.attach(exchange.board.endpoint)
    exchange.wait(10)
    assert bela.dial(MOBILE).refusal().cause == 41 and not exchange.board.context.live
    exchange.board.lease.can_rate = True
    exchange.wait(10)
    outgoing.hang_up()
    assert exchange.cdr("duration_seconds", "charge") == (20, "6.00")


def test_a_right_to_call_back_from_a_clock_that_was_years_ahead_does_not_last_years(exchange, anna, carrier):
    set_clock(exchange, 3 * 365 * 24 * HOUR)
    exchange.connect(anna, "112", carrier)[0].hang_up()
    directory = exchange.board.context.directory
    assert directory.may_call_back(f"+{anna.user}", exchange.clock.wall()) == {"transit"}
    set_clock(exchange, -3 * 365 * 24 * HOUR)
    assert directory.may_call_back(f"+{anna.user}", exchange.clock.wall()) == set()
