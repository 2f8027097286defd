"""`softswitch audit`."""

import json
from dataclasses import asdict
from typing import Annotated

import typer

from switch.cli.options import ConfigOption, chosen_config
from switch.errors import OperatorError
from switch.files.tariff_files import load_tariffs
from switch.office.archive.audit import audit as run_audit
from switch.office.archive.database import open_archive
from switch.office.archive.findings import Fault, Report
from switch.office.status import store_checks
from switch.store.connection import open_store

app = typer.Typer()


@app.command()
def audit(
    context: typer.Context,
    config: ConfigOption = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print the report as JSON.")] = False,
) -> None:
    """Check the archive's chain, price every CDR again, and reconcile the live totals."""
    chosen = chosen_config(context, config)
    tariffs = load_tariffs(chosen.country, chosen.rating)
    with open_store(chosen) as store, open_archive(chosen) as archive:
        report = run_audit(archive, store.client, tariffs)
        if lost := store_checks.lost(chosen, store.client):
            report.add(Fault.STORE, "the store", lost.cause)
    if as_json:
        print(json.dumps(asdict(report) | {"findings": [each._asdict() for each in report.findings]}))
    else:
        _print(report)
    if report.counts:
        raise OperatorError(
            "the audit found: " + ", ".join(f"{count} {kind}" for kind, count in report.counts.items())
        )


def _print(report: Report) -> None:
    for kind, subject, detail in report.findings:
        print(f"{kind:<10} {subject}: {detail}")
    if unlisted := sum(report.counts.values()) - len(report.findings):
        print(f"and {unlisted} more")
    print(f"archived records: {report.archived}")
    print(f"priced again:     {report.repriced}")
    print(f"months:           {', '.join(report.months) or 'none'}")
    print(f"end of the chain: {report.head_position} {report.head_hash}")
    print(f"findings:         {sum(report.counts.values()) or 'none'}")
