"""The targets of the contract that comes with the packaged tariff, and a measurement beside one."""

from collections import Counter
from typing import Any, NamedTuple

from countries.country import Country
from switch.clock import SECOND

COLUMNS = ("measure", "value", "unit", "bound", "target", "met", "samples")


class Target(NamedTuple):
    name: str
    unit: str
    limit: float
    at_least: bool = False


FAILED = Target("failed_calls", "%", 2)
FAILED_ON_NET = Target("failed_on_net", "%", 1.4)
FAILED_OFF_NET = Target("failed_off_net", "%", 2.7)
SETUP_TIME = Target("setup_time", "s", 12)
AVAILABILITY = Target("availability", "%", 98, at_least=True)
SIGNAL_TO_NOISE = Target("signal_to_noise", "dB", 30, at_least=True)
DISTORTION = Target("harmonic_distortion", "%", 3)


class Measure(NamedTuple):
    target: Target
    value: float | None  # None if there was nothing to measure
    samples: int  # calls, or seconds for the availability

    @property
    def met(self) -> bool | None:
        if self.value is None:
            return None
        return self.value >= self.target.limit if self.target.at_least else self.value <= self.target.limit

    def as_record(self, country: Country) -> dict[str, Any]:
        record = {
            "measure": self.target.name,
            "value": None if self.value is None else round(self.value, 3),
            "unit": self.target.unit,
            "bound": "at least" if self.target.at_least else "at most",
            "target": self.target.limit,
            "met": self.met,
            "samples": self.samples,
        }
        return record | dict.fromkeys(("bound", "target", "met")) if missing_in(country) else record


def missing_in(country: Country) -> str | None:
    """What to tell the operator, where the contract does not hold."""
    if country.contract.has_tariff:
        return None
    where = f"{country.name} in {country.currency.code}"
    return f"no quality targets are packaged for {where}, so the measures are not judged"


def failure_ratio(target: Target, failed: int, calls: int) -> Measure:
    return Measure(target, 100 * failed / calls if calls else None, calls)


def setup_time(calls_by_ms: Counter[int]) -> Measure:
    """The mean of the fastest 95% of the calls."""
    calls = calls_by_ms.total()
    wanted = left = -(-calls * 95 // 100)
    total = 0
    for milliseconds, count in sorted(calls_by_ms.items()):
        total += milliseconds * min(count, left)
        left -= min(count, left)
    return Measure(SETUP_TIME, total / wanted / SECOND if calls else None, calls)
