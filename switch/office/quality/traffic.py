"""Failed calls and set-up time, as the CDRs show them."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field

from switch.node.monitoring.call_quality import Scope, failure_of, scope_of, setup_ms_of
from switch.office.quality import targets
from switch.office.quality.targets import Measure, Target
from switch.store.cdr.record import Cdr

_RATIOS = {
    Scope.ON_NET: (targets.FAILED, targets.FAILED_ON_NET),
    Scope.OFF_NET: (targets.FAILED, targets.FAILED_OFF_NET),
    Scope.INCOMING: (targets.FAILED,),
}


@dataclass(slots=True)
class Traffic:
    calls: Counter[Target] = field(default_factory=Counter)
    failed: Counter[Target] = field(default_factory=Counter)
    reasons: Counter[str] = field(default_factory=Counter)
    setup_ms: Counter[int] = field(default_factory=Counter)

    def measures(self) -> list[Measure]:
        ratios = targets.FAILED, targets.FAILED_ON_NET, targets.FAILED_OFF_NET
        return [
            *(targets.failure_ratio(each, self.failed[each], self.calls[each]) for each in ratios),
            targets.setup_time(self.setup_ms),
        ]


def count_traffic(cdrs: Iterable[Cdr]) -> Traffic:
    traffic = Traffic()
    for cdr in cdrs:
        if (scope := scope_of(cdr)) is None:
            continue
        traffic.calls.update(_RATIOS[scope])
        if reason := failure_of(cdr):
            traffic.failed.update(_RATIOS[scope])
            traffic.reasons[reason] += 1
        if (setup_ms := setup_ms_of(cdr)) is not None:
            traffic.setup_ms[setup_ms] += 1
    return traffic
