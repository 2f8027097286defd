"""What the CDRs of this node add up to. `_count` runs for every attempt, so it only adds to plain numbers."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import product

from prometheus_client.core import Metric
from prometheus_client.registry import Collector

from countries.currency import CHARGE_DECIMALS
from dialplan.destinations import CallClass
from switch.calls import causes
from switch.calls.charging.attempt import Direction
from switch.calls.context import Context
from switch.clock import SECOND
from switch.node.monitoring import call_quality
from switch.node.monitoring.families import Histogram, counter, from_zero
from switch.store.cdr.record import Cdr

# The switch's own rules, as opposed to the callee's state or a fault.
_REFUSALS = (
    causes.UNKNOWN_NUMBER,
    causes.INCOMPLETE_NUMBER,
    causes.BARRED,
    causes.NO_PRICE,
    causes.CODE_NOT_ALLOWED,
    causes.SPENDING_LIMIT,
    causes.NO_CHANNEL,
    causes.FORWARD_LIMIT,
    causes.TOO_MANY_ABROAD,
    causes.TOO_OFTEN,
    causes.ANONYMOUS,
    causes.NO_AUDIO,
    causes.LOOP,
)
_CUTOFFS = (
    causes.MAX_DURATION,
    causes.SPENDING_LIMIT,
    causes.OPERATOR,
    causes.SUSPENDED,
    causes.SERVICE_ENDED,
)


class CallMetrics(Collector):
    def __init__(self, context: Context) -> None:
        self._carriers = context.carriers
        self._calls: defaultdict[tuple[str, ...], int] = defaultdict(int)
        self._charged = from_zero(CallClass)
        self._refusals = from_zero(cause.end_reason for cause in _REFUSALS)
        self._cutoffs = from_zero(cause.end_reason for cause in _CUTOFFS)
        self._judged = from_zero(call_quality.Scope)
        self._failed = from_zero(product(call_quality.Scope, call_quality.FAILURES))
        self._duration = Histogram(
            "call_duration_seconds",
            "Length of answered attempts, by outgoing carrier.",
            (5, 15, 30, 60, 180, 600, 1800, 3600, 7200),
            "carrier",
        )
        self._setup = Histogram(
            "call_setup_seconds",
            "Time to ringing, the busy tone or the answer, by outgoing carrier.",
            (0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2, 4, 8, 12, 20, 30),
            "carrier",
        )
        context.ledger.on_settled = self._count

    def _count(self, cdr: Cdr, charge: int) -> None:
        direction, call_class, carrier = cdr["direction"], cdr["class"], cdr["carrier"]
        reason, answered = cdr["end_reason"], cdr["answered_at"]
        self._calls[direction, call_class, carrier, "true" if answered else "false", reason] += 1
        left_by = "" if direction == Direction.INCOMING else carrier
        if answered:
            self._duration.observe(int(cdr["duration_seconds"]), left_by)
        if charge:
            self._charged[call_class] += charge
        stopped = self._cutoffs if answered else self._refusals
        if reason in stopped:
            stopped[reason] += 1
        if scope := call_quality.scope_of(cdr):
            self._judged[scope] += 1
            if failure := call_quality.failure_of(cdr):
                self._failed[scope, failure] += 1
            if (setup_ms := call_quality.setup_ms_of(cdr)) is not None:
                self._setup.observe(setup_ms / SECOND, left_by)

    def collect(self) -> Iterator[Metric]:
        labels = "direction", "class", "carrier", "answered", "end_reason"
        yield counter("calls", "Attempts that have ended.", self._calls, *labels)
        revenue = {
            call_class: charged / 10**CHARGE_DECIMALS for call_class, charged in dict(self._charged).items()
        }
        yield counter("revenue_forints", "Gross charges, in the store's currency.", revenue, "class")
        yield counter("refusals", "Attempts that a rule of the switch refused.", self._refusals, "reason")
        yield counter("cutoffs", "Answered attempts that the switch ended.", self._cutoffs, "reason")
        yield counter("quality_calls", "Calls that the quality targets cover.", self._judged, "scope")
        text = "Calls that failed, as the targets define it."
        yield counter("quality_failures", text, self._failed, "scope", "reason")
        carriers = ["", *(carrier.name for carrier in self._carriers.carriers)]
        yield self._duration.family(carriers)
        yield self._setup.family(carriers)
