"""Port-in and port-out orders. An accepted one dates the port and the line's start or end, in one step."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import date, datetime, time
from typing import Any

from countries.country import Country
from dialplan.port_orders import Direction, Order, Reason, State, Step, Timetable
from dialplan.porting import ORDERED, holder_of, network_of, pack, pieces, spans, unpack
from rating.tariffs import Tariffs
from switch.clock import to_wall
from switch.errors import OperatorError
from switch.lines.line import Line
from switch.office.porting.order_view import describe_order
from switch.office.porting.shards import read_shards
from switch.office.porting.stored_orders import PORT_ORDERS, all_orders, orders_of, stage_orders
from switch.office.provisioning.lines import stage
from switch.office.provisioning.lookup import NoSuchLineError, stored_line, typed_number
from switch.store import codec, keys
from switch.store.tables import editing
from switch.store.tables.replica import remote_directory

# The start of a line that waits for its port. It takes no calls, and is on no statement.
_NO_DATE_YET = date(2999, 1, 1)
_WATCHED = (PORT_ORDERS, keys.LINES, keys.PORTED)


def timetable_of(tariffs: Tariffs) -> Timetable:
    country = tariffs.country
    if (penalty := country.contract.porting_penalty) is None:
        raise OperatorError(
            f"port orders need a timetable of porting deadlines, and there is none for {country.name}. "
            "Record a port with `softswitch ported import`, and set the line's `starts` or `ends` column. "
            "To use the built-in timetable, set contract.porting_penalty in a profile"
        )
    return Timetable(tariffs.calendar.is_working_day, country.zone, penalty)


def orders_in_force(client: Any, now: datetime) -> list[Order]:
    """The accepted ones, for as long as their lines stay as they left them."""
    accepted = [order for order in all_orders(client) if order.accepted and not order.called_off]
    lines = editing.read_some(client, keys.LINES, {order.number for order in accepted})

    def holds(order: Order) -> bool:
        if now < order.window:
            return True
        if order.number not in lines:
            return False
        line = codec.load_line(lines[order.number])
        return line.has_ended(to_wall(now)) == (order.direction is Direction.OUT)

    return list(filter(holds, accepted))


def stored_orders(client: Any, country: Country, text: str) -> list[Order]:
    number = typed_number(text, country.numbering.parse)
    if not (orders := orders_of(client, number)):
        raise OperatorError(f"{number} has no porting order; a trunk goes by its first number")
    return orders


@dataclass(frozen=True, slots=True)
class PortOrderService:
    """`network` is our own. Each method takes `at`, when the thing happened, if that was before `now`."""

    client: Any
    country: Country
    timetable: Timetable
    network: str
    now: datetime

    def place(
        self,
        direction: Direction,
        number: str,
        other_network: str,
        *,
        routing_number: str = "",
        day: date | None = None,
        at: datetime | None = None,
    ) -> Order:
        """With no day, the earliest window."""
        if other_network == self.network:
            raise OperatorError(f"{other_network} is this network; name the other operator")
        requested = self._moment(at)
        window = self._window(direction, requested, day)
        parties = (other_network, self.network)
        donor, recipient = parties if direction is Direction.IN else reversed(parties)

        def plan(reader: Any, changes: editing.Changes) -> Order:
            line = _line_to_port(reader, self.country, direction, number)
            orders = orders_of(reader, line.number)
            if orders and orders[-1].is_open(self.now):
                raise OperatorError(
                    f"{line.number} has an order already, for {self._local(orders[-1].window)}"
                )
            order = Order(
                line.number, line.last_number, direction, donor, recipient, routing_number, requested, window
            )
            self._check(reader, order, line)
            if direction is Direction.IN:
                _stage_line(reader, changes, line, _waiting(self.country, line))
            stage_orders(changes, [*orders, order])
            return order

        return editing.update(self.client, _WATCHED, plan)

    def note(self, number: str, step: Step, at: datetime | None = None) -> Order:
        def plan(reader: Any, changes: editing.Changes) -> Order:
            orders = stored_orders(reader, self.country, number)
            # A refused order may still owe something after the next one is placed.
            for index, order in reversed(list(enumerate(orders))):
                if self._awaits(order, step, latest=order is orders[-1]):
                    orders[index] = replace(order, steps={**order.steps, step: self._moment(at, order)})
                    stage_orders(changes, orders)
                    return orders[index]
            if done := orders[-1].steps.get(step):
                raise OperatorError(f"{step} is noted already, for {self._local(done)}")
            raise OperatorError(f"no order of {orders[-1].number} is waiting for {step}")

        return editing.update(self.client, [PORT_ORDERS], plan)

    def accept(self, number: str, at: datetime | None = None) -> Order:
        def change(order: Order) -> Order:
            if order.accepted:
                raise OperatorError(f"the order was accepted already, at {self._local(order.accepted)}")
            if (moment := self._moment(at, order)) >= order.window:
                raise OperatorError(
                    f"the window of {self._local(order.window)} has passed; place a new order, "
                    "or give the time of an answer that came before it"
                )
            return replace(order, accepted=moment)

        return self._decide(number, change)

    def refuse(self, number: str, reason: Reason, at: datetime | None = None) -> Order:
        return self._decide(
            number, lambda order: replace(order, refused=self._moment(at, order), reason=reason)
        )

    def withdraw(self, number: str, at: datetime | None = None, *, late: bool = False) -> Order:
        def change(order: Order) -> Order:
            moment, deadline = self._moment(at, order), self.timetable.withdrawal_deadline(order)
            if moment > deadline and not late:
                raise OperatorError(
                    f"it could be withdrawn until {self._local(deadline)}; add --late if both operators agree"
                )
            return replace(order, withdrawn=moment)

        return self._decide(number, change)

    def describe(self, order: Order) -> dict[str, Any]:
        return describe_order(order, self.timetable, self.now)

    def _decide(self, number: str, change: Callable[[Order], Order]) -> Order:
        def plan(reader: Any, changes: editing.Changes) -> Order:
            *earlier, before = stored_orders(reader, self.country, number)
            if before.called_off:
                when = self._local(before.called_off)
                raise OperatorError(f"the order was {before.state(self.now)} at {when}")
            if before.state(self.now) is State.PORTED:
                raise OperatorError(
                    f"it was ported at {self._local(before.window)}; only a new order moves it back"
                )
            order, line = change(before), stored_line(reader, self.country, before.number)
            if order.accepted and not order.called_off:
                order = self._schedule(reader, changes, order, line)
            else:
                _call_off(reader, self.country, changes, order, line)
            stage_orders(changes, [*earlier, order])
            return order

        return editing.update(self.client, _WATCHED, plan)

    def _schedule(self, reader: Any, changes: editing.Changes, order: Order, line: Line) -> Order:
        if line.last_number != order.last_number:
            raise OperatorError(f"the order is for the block up to {order.last_number}, which has changed")
        window = to_wall(order.window)
        if order.direction is Direction.IN:
            _stage_line(reader, changes, line, replace(line, starts_at=window))
        else:
            order = replace(order, earlier_end=line.ends_at)
            _stage_line(reader, changes, line, replace(line, ends_at=min(window, line.ends_at or window)))
        _stage_port(reader, changes, order)
        return order

    def _awaits(self, order: Order, step: Step, *, latest: bool) -> bool:
        if step is Step.PENALTY_PAID:
            return bool(self.timetable.unpaid(order, self.now))
        if step in order.steps:
            return False
        tells_donor = step is Step.DONOR_TOLD and order.direction is Direction.IN
        if latest and (step is Step.KRA_TOLD or tells_donor):
            return True  # even afterwards, since its time decides what is owed
        return any(each.name == step for each in self.timetable.milestones(order, self.now))

    def _moment(self, at: datetime | None, order: Order | None = None) -> datetime:
        if at and at > self.now:
            raise OperatorError(f"{self._local(at)} is in the future")
        if at and order and at < order.requested.replace(second=0, microsecond=0):
            raise OperatorError(f"{self._local(at)} is before the request, of {self._local(order.requested)}")
        return at or self.now

    def _window(self, direction: Direction, requested: datetime, day: date | None) -> datetime:
        earliest = self.timetable.earliest_window(direction, requested)
        try:
            window = self.timetable.window_on(day) if day else earliest
        except ValueError as error:
            raise OperatorError(str(error)) from None
        if window < earliest:
            raise OperatorError(f"the earliest window for this request is {self._local(earliest)}")
        if window <= self.now:
            raise OperatorError(f"the window of {self._local(window)} has passed; choose a later one")
        return window

    def _check(self, reader: Any, order: Order, line: Line) -> None:
        if line.ends_at is not None and line.ends_at < to_wall(order.window):
            raise OperatorError(f"the line {line.number} ends before the window; clear its `ends` first")
        has_started = (line.starts_at or 0) <= to_wall(self.now)
        if order.direction is Direction.OUT and not has_started:
            raise OperatorError(f"the line {line.number} is not yet in service")
        if order.direction is Direction.IN and has_started:
            raise OperatorError(
                f"the line {line.number} is in service here; if its number is still at {order.donor}, "
                f"first run: softswitch lines set {line.number} starts={_NO_DATE_YET}"
            )
        port = remote_directory(reader).ported.lookup(line.number, self.now)
        if port and port.network != order.donor:
            raise OperatorError(f"the ported numbers have {line.number} at {port.network}, not {order.donor}")

    def _local(self, moment: datetime) -> str:
        return f"{self.country.local(moment):%Y-%m-%d %H:%M}"


def _line_to_port(reader: Any, country: Country, direction: Direction, number: str) -> Line:
    try:
        return stored_line(reader, country, number)
    except NoSuchLineError as error:
        if direction is Direction.OUT:
            raise
        raise NoSuchLineError(
            f"{error}. Add it first, out of service: "
            f"softswitch lines set {country.numbering.parse(number)} "
            f"plan=... password=... starts={_NO_DATE_YET}"
        ) from None


def _call_off(reader: Any, country: Country, changes: editing.Changes, order: Order, line: Line) -> None:
    if order.direction is Direction.IN:
        _stage_line(reader, changes, line, _waiting(country, line))
    elif order.accepted and line.ends_at == to_wall(order.window):
        _stage_line(reader, changes, line, replace(line, ends_at=order.earlier_end))
    _stage_port(reader, changes, order)  # even with no acceptance: an import may have brought the move


def _stage_line(reader: Any, changes: editing.Changes, old: Line, new: Line) -> None:
    stage(reader, changes, {new.number: new}, {old.number: old})


def _stage_port(reader: Any, changes: editing.Changes, order: Order) -> None:
    """Adds the order's move, or takes it away if the order is called off."""
    window, holder = int(order.window.timestamp()), holder_of(order.recipient, order.routing_number)
    blocks = {shard: (first, last) for shard, first, last in spans(order.number, order.last_number)}
    for shard, stored in read_shards(reader, list(blocks)):
        ours, runs = (*blocks[shard], window, holder, ORDERED), []
        for first, last, covering in pieces([*unpack(stored), ours]):
            history = {move[2]: move[3] for move in covering if move is not ours}
            if covering[-1] is ours:
                is_there = network_of(history.get(window, "")) == order.recipient
                if order.called_off and is_there:
                    del history[window]
                elif not order.called_off and (order.routing_number or not is_there):
                    history[window] = holder
            runs.append((first, last, history))
        if (text := pack(runs)) != stored:
            changes.put(keys.PORTED, shard, text or None)


def _waiting(country: Country, line: Line) -> Line:
    return replace(line, starts_at=to_wall(datetime.combine(_NO_DATE_YET, time.min, country.zone)))
