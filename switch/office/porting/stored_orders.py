"""Porting orders in the store: for each number, all that it has had, oldest first."""

import json
from dataclasses import asdict
from datetime import datetime
from typing import Any

from dialplan.port_orders import Direction, Order, Reason, Step
from switch.store import codec, keys
from switch.store.tables import editing

PORT_ORDERS = keys.PREFIX + "port_orders"
_TIMES = ("requested", "window", "accepted", "refused", "withdrawn")


def orders_of(client: Any, number: str) -> list[Order]:
    return _load(client.hget(PORT_ORDERS, number) or "[]")


def all_orders(client: Any) -> list[Order]:
    """By their windows."""
    stored = dict(client.hscan_iter(PORT_ORDERS, count=500)).values()
    orders = (order for text in stored for order in _load(text))
    return sorted(orders, key=lambda order: (order.window, order.number))


def stage_orders(changes: editing.Changes, orders: list[Order]) -> None:
    changes.put(PORT_ORDERS, orders[0].number, codec.dump([asdict(order) for order in orders]))


def _load(text: str) -> list[Order]:
    return [_order(values) for values in json.loads(text)]


def _order(values: dict[str, Any]) -> Order:
    values |= {name: datetime.fromisoformat(values[name]) for name in _TIMES if values[name]}
    values["steps"] = {Step(step): datetime.fromisoformat(at) for step, at in values["steps"].items()}
    values["direction"] = Direction(values["direction"])
    values["reason"] = values["reason"] and Reason(values["reason"])
    return Order(**values)
