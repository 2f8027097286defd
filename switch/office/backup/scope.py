"""Which keys of the store a backup holds. A key's kind is its name up to the first colon.

A kind that is not named here is copied as it is, so new data is never left out by oversight.
"""

from typing import Any

from switch.store import keys

STAGED = "restoring"
REFILLING = "refilling"
_PASSING = frozenset(
    {
        "attempt", "channels", "forwards", "international", "live", "settled",  # live calls
        "nodes", "owned", "taken", "leaving", "inherited", "batch", "changes",  # running switches
        "clocks", "reports", "clock", "losses", "archiver",
        "traces", "trace", "traced",
        "format", "ported_draft", STAGED, REFILLING,
    }
)  # fmt: skip

# Sums of CDRs, which are wound back to the moment of the backup's last CDR.
TOTALS = ("spend", "allowance")
# Kinds that one transaction changes together. They are read again if that happens during the reading.
TOGETHER = {
    "lines": (
        "lines", "trunks", "subscriptions", "numbers", "ported", "port_orders",
        "carried", "carried_allowance", "revisions", "lines_since",
    ),
    "payments": ("payment-references", "payments", "paid"),
    "fees": ("fee_months", "fees"),
    "notices": ("notices",),
}  # fmt: skip


def name_of(key: str) -> str:
    return key.removeprefix(keys.PREFIX)


def kind_of(key: str) -> str:
    return name_of(key).partition(":")[0]


def lasting_keys(client: Any) -> list[str]:
    found = client.scan_iter(keys.PREFIX + "*", count=1000)
    return sorted({key for key in found if kind_of(key) not in _PASSING})
