"""The audit: is every record as it was written, rightly priced, and in the live totals?"""

from contextlib import closing
from typing import Any

from rating.tariffs import Tariffs
from switch.office.archive.cross_checks import store_loss
from switch.office.archive.database import Archive
from switch.office.archive.findings import Fault, Report
from switch.office.archive.history import History
from switch.office.archive.reconciliation import months_with_totals, reconcile
from switch.office.archive.verification import compare_with_stream, verify_chain
from switch.store.cdr.months import month_of


def audit(archive: Archive, client: Any, tariffs: Tariffs) -> Report:
    """It changes nothing, and may run while calls go on."""
    report = Report()
    if loss := store_loss(archive, client):
        report.add(Fault.STORE, "the store", loss)
    months = months_with_totals(client)
    with closing(History(archive, client)) as history:
        months.update(month_of(archive.country, cdr) for cdr in history.waiting())
    months |= verify_chain(archive, client, report)
    compare_with_stream(archive, client, report)
    if "" in months:
        report.add(Fault.PRICE, "some CDRs", "they have no readable time, so they belong to no month")
    for month in sorted(months - {""}):
        reconcile(archive, client, tariffs, month, report)
    return report
