"""Plain numbers as Prometheus families.

The signalling loop counts without locks, and a scrape reads from another thread. So a dict is only ever read
through `dict()`, which copies it in one step.
"""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from itertools import accumulate
from typing import Any

from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, HistogramMetricFamily, Metric

_PREFIX = "softswitch_"

# One number; or a number for each value of a label, or for each tuple of values of several.
Values = float | Mapping[Any, float]


def gauge(name: str, text: str, values: Values, *labels: str) -> Metric:
    return _fill(GaugeMetricFamily(_PREFIX + name, text, labels=labels), values)


def counter(name: str, text: str, values: Values, *labels: str) -> Metric:
    return _fill(CounterMetricFamily(_PREFIX + name, text, labels=labels), values)


def from_zero(keys: Iterable[Any]) -> defaultdict[Any, int]:
    """A series that first appears at 1 shows no increase, so a rare event must be seen at 0 before."""
    return defaultdict(int, dict.fromkeys(keys, 0))


def _fill(family: GaugeMetricFamily | CounterMetricFamily, values: Values) -> Metric:
    for key, value in (dict(values) if isinstance(values, Mapping) else {(): values}).items():
        family.add_metric([key] if isinstance(key, str) else key, value)
    return family


class Histogram:
    """With at most one label. The library's takes three locks for each observation."""

    def __init__(self, name: str, text: str, bounds: Sequence[float], *label: str) -> None:
        self._name, self._text, self._bounds, self._label = _PREFIX + name, text, bounds, label
        # The count in each bucket and above the last, then the sum.
        self._series: defaultdict[str, list[float]] = defaultdict(self._empty)

    def observe(self, value: float, label: str = "") -> None:
        series = self._series[label]
        series[bisect_left(self._bounds, value)] += 1
        series[-1] += value

    def family(self, expected: Iterable[str] = ("",)) -> Metric:
        family = HistogramMetricFamily(self._name, self._text, labels=self._label)
        bounds = [*(str(float(bound)) for bound in self._bounds), "+Inf"]
        for label, series in (dict.fromkeys(expected, self._empty()) | dict(self._series)).items():
            *counts, total = series
            buckets = list(zip(bounds, accumulate(counts), strict=True))
            family.add_metric([label] if self._label else [], buckets, total)
        return family

    def _empty(self) -> list[float]:
        return [0] * (len(self._bounds) + 2)
