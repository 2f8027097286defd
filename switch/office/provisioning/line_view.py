"""A line as support sees it. It holds no secret."""

from datetime import datetime
from decimal import Decimal
from typing import Any

from countries.country import Country
from rating.tariffs import Tariffs
from switch.clock import to_wall
from switch.config.model import Config
from switch.lines.line import Line
from switch.office.provisioning.line_limits import limit_in_force
from switch.office.provisioning.line_rows import PLAIN_COLUMNS, REQUIRED
from switch.office.provisioning.line_settings import FORWARDS
from switch.office.provisioning.lookup import stored_line
from switch.sip.flow import host_port
from switch.store import codec, keys
from switch.store.cdr.record import timestamp
from switch.store.ledger.accounts import account_of


def describe_line(
    client: Any, config: Config, tariffs: Tariffs | None, number: str, now: datetime
) -> dict[str, Any]:
    country = config.country
    line, month = stored_line(client, country, number), country.month_of(now)
    settings = codec.load_settings(client.hget(keys.SETTINGS, line.number) or "{}")
    binding = client.hget(keys.BINDINGS, line.number)
    account = account_of(client, line.number, month, config.rating.charge_decimals)
    return {
        **columns_of(country, tariffs, line, now),
        "plan_in_force": line.plan_in(month),
        "withhold": settings.withhold,
        **{column: settings.forwards.get(kind) for column, kind in FORWARDS.items()},
        "registration": describe_binding(binding, line, now) if binding else None,
        "channels_in_use": client.scard(f"{keys.PREFIX}channels:{line.number}"),
        "month": month,
        **{name: str(getattr(account, name)) for name in ("spent", "live", "carried", "paid", "balance")},
        "allowance_seconds": account.allowance_seconds,
    }


def describe_binding(stored: str, line: Line, now: datetime) -> dict[str, Any] | None:
    """None once it has expired, or a new password has ended it."""
    binding = codec.load_binding(stored)
    if binding.expires <= to_wall(now) or not binding.is_good_for(line):
        return None
    return {
        "address": f"{binding.flow.transport}:{host_port(*binding.address)}",
        "contact": binding.contact,
        "behind_nat": binding.behind_nat,
        "expires": timestamp(binding.expires),
    }


def columns_of(country: Country, tariffs: Tariffs | None, line: Line, now: datetime) -> dict[str, Any]:
    """By the names of lines.csv, in JSON's types."""
    values = {name: getattr(line, name) for name in (*REQUIRED, *PLAIN_COLUMNS)}
    limit = limit_in_force(country, tariffs, line, now)
    return values | {
        "source": line.source and str(line.source),
        "barring": list(line.barring),
        "spending_limit": f"{limit:.2f}" if isinstance(limit, Decimal) else limit,
        "starts": None if line.starts_at is None else timestamp(line.starts_at),
        "ends": None if line.ends_at is None else timestamp(line.ends_at),
    }
