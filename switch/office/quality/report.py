"""The quality of a period, beside the targets."""

from datetime import datetime
from typing import Any, NamedTuple

from countries.country import Country
from switch.clock import SECOND, to_wall
from switch.errors import OperatorError
from switch.office.archive.history import History
from switch.office.quality.availability import Outage, availability
from switch.office.quality.targets import Measure
from switch.office.quality.traffic import count_traffic
from switch.store.cdr.record import timestamp
from switch.store.cdr.search import Search


class QualityReport(NamedTuple):
    since: str
    until: str
    measures: list[Measure]
    failures: dict[str, int]  # failed calls by reason, the commonest first
    outages: list[Outage]

    def as_record(self, country: Country) -> dict[str, Any]:
        return self._asdict() | {
            "measures": [each.as_record(country) for each in self.measures],
            "outages": [
                {"start": timestamp(start * SECOND), "seconds": seconds} for start, seconds in self.outages
            ],
        }


def quality_report(
    history: History, client: Any, since: datetime, until: datetime, now: datetime
) -> QualityReport:
    """Of the calls that started in the period, which ends at `now` at the latest."""
    first, last = to_wall(since), to_wall(min(until, now))
    if first >= last:
        raise OperatorError("the period must start in the past, and before it ends")
    search = Search(since=timestamp(first), until=timestamp(last))
    traffic = count_traffic(history.matching(search))
    uptime, outages = availability(client, first // SECOND, last // SECOND)
    failures = dict(traffic.reasons.most_common())
    return QualityReport(search.since, search.until, [*traffic.measures(), uptime], failures, outages)
