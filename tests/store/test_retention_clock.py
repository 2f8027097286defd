"""Erasing goes by two readings of the time."""

from datetime import datetime

import pytest

from switch.clock import SECOND, to_wall
from switch.store import keys
from switch.store.retention_clock import RetentionClock, clock_fault

DAY = 24 * 3600 * SECOND
START = to_wall(datetime.fromisoformat("2025-03-01T12:00:00Z"))


class Machine:
    def __init__(self, client, last_known=None):
        self.client, self.last_known, self.wall, self.ticks = client, last_known, START, 0
        self.restart()

    def restart(self):
        self.believed = RetentionClock(
            self.client, lambda: self.last_known, lambda: self.wall, lambda: self.ticks
        )

    def run(self, days=0):
        """Days since the start that are surely past, by the week's margin."""
        self.wall, self.ticks = self.wall + days * DAY, self.ticks + days * DAY
        return (self.believed.surely_past() - START) / DAY + 7

    @property
    def fault(self):
        return clock_fault(int(self.client.get(keys.CLOCK)), self.wall)


@pytest.fixture
def machine(store_client):
    made = Machine(store_client)
    assert made.run() == 0
    return made


@pytest.mark.parametrize("restarts", [False, True])
def test_a_jump_ahead_is_not_followed_but_real_time_is_and_it_mends_itself(machine, restarts):
    machine.wall += 1095 * DAY
    if restarts:
        machine.restart()
    assert machine.run() == 0 and "2028-02-29" in machine.fault.cause
    assert machine.run(40) == 40 and machine.fault
    machine.wall -= 1095 * DAY
    assert machine.run(1) == 41 and not machine.fault


def test_a_jump_back_erases_nothing_and_needs_no_word_when_it_is_undone(machine):
    machine.wall -= 9000 * DAY
    assert machine.run() == -9000 and machine.fault
    machine.wall += 9000 * DAY
    assert machine.run(1) == 1 and not machine.fault


def test_a_stop_of_under_a_week_is_believed(machine):
    machine.wall += 6 * DAY
    machine.restart()
    assert machine.run() == 6 and not machine.fault


def test_with_no_time_in_the_store_the_archive_is_the_witness(store_client):
    machine = Machine(store_client, last_known=START)
    machine.wall += 1095 * DAY
    assert machine.run() == 0 and machine.fault


def test_the_operators_word_reaches_a_running_office(machine):
    machine.wall += 100 * DAY
    assert machine.run() == 0
    machine.client.set(keys.CLOCK, machine.wall)
    assert machine.run() == 100 and not machine.fault


def test_two_nodes_do_not_make_time_run_faster(machine, store_client):
    other = RetentionClock(store_client, lambda: None, lambda: machine.wall, lambda: machine.ticks)
    machine.wall += 1095 * DAY
    for _ in range(10):
        other.surely_past()
        days = machine.run(1)
    assert days <= 10
