"""Porting orders as the operator sees them, and what is due, late and owed."""

from collections.abc import Iterable, Iterator
from datetime import datetime
from functools import partial
from typing import Any

from dialplan.port_orders import Order, Timetable


def describe_order(order: Order, timetable: Timetable, now: datetime) -> dict[str, Any]:
    milestones, local = timetable.milestones(order, now), partial(_time, timetable)
    return {
        "number": order.number,
        "range_end": None if order.last_number == order.number else order.last_number,
        "direction": order.direction,
        "state": order.state(now),
        "donor": order.donor,
        "recipient": order.recipient,
        "routing_number": order.routing_number,
        "requested": local(order.requested),
        "window": local(order.window),
        "withdraw_by": local(timetable.withdrawal_deadline(order)),
        "accepted": local(order.accepted),
        "refused": local(order.refused),
        "reason": order.reason,
        "withdrawn": local(order.withdrawn),
        "done": {step: local(at) for step, at in order.steps.items()} or None,
        "due": {each.name: local(each.due) for each in milestones if not each.done} or None,
        "late": [each.name for each in milestones if (each.done or now) > each.due],
        "penalties": [penalty.cause for penalty in timetable.penalties(order, now)],
    }


def outstanding(orders: Iterable[Order], timetable: Timetable, now: datetime) -> list[dict[str, Any]]:
    """Every step that is still to do and every penalty that is still to pay, the oldest first."""
    rows = (
        (
            at,
            {
                "status": status,
                "at": _time(timetable, at),
                "number": order.number,
                "direction": order.direction,
            }
            | rest,
        )
        for order in orders
        for status, at, rest in _outstanding(order, timetable, now)
    )
    return [row for _, row in sorted(rows, key=lambda pair: pair[0])]


def _outstanding(
    order: Order, timetable: Timetable, now: datetime
) -> Iterator[tuple[str, datetime, dict[str, Any]]]:
    for milestone in timetable.milestones(order, now):
        if not milestone.done:
            status = "late" if now > milestone.due else "due"
            yield status, milestone.due, {"what": milestone.name, "by": milestone.party, "forints": None}
    for penalty in timetable.unpaid(order, now):
        yield (
            "owed",
            penalty.since,
            {"what": penalty.cause, "by": penalty.party, "forints": timetable.penalty},
        )


def _time(timetable: Timetable, moment: datetime | None) -> str | None:
    """In the country's time, as the deadlines are."""
    return moment.astimezone(timetable.zone).isoformat(timespec="seconds") if moment else None
