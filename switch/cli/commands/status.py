"""`softswitch status`."""

import json
from collections.abc import Iterator
from dataclasses import asdict
from typing import Annotated

import typer

from switch.cli.options import ConfigOption, chosen_path
from switch.office.status.survey import CarrierStatus, NodeStatus, Status, survey_by_file

app = typer.Typer()

_MEGABYTE = 1 << 20


@app.command()
def status(
    context: typer.Context,
    config: ConfigOption = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print it as one JSON object.")] = False,
) -> None:
    """Show the state of the whole switch. Exits with 1 if anything would stop an emergency call."""
    found = survey_by_file(chosen_path(context, config))
    if as_json:
        print(json.dumps(asdict(found), ensure_ascii=False))
    else:
        for name, text in _rows(found):
            print(f"{name:<15}{text}")
        _print_faults(found)
    raise typer.Exit(any(each.critical for each in found.faults))


def _rows(found: Status) -> Iterator[tuple[str, str]]:
    at_risk = any(each.critical for each in found.faults)
    yield "emergency", ("AT RISK" if at_risk else "ready") if found.emergency_ready else "NOT READY"
    numbers = " ".join(found.emergency_numbers) or "NONE"
    yield "country", f"{found.country}, {found.currency}, {found.timezone}; emergency numbers {numbers}"
    yield from _listed("nodes", list(map(_node, found.nodes)))
    store, archive = found.store, found.archive
    used = f"{(store.used_bytes or 0) / _MEGABYTE:.0f}"
    memory = f"{used} of {store.max_bytes / _MEGABYTE:.0f} MB" if store.max_bytes else f"{used} MB"
    yield "store", f"{store.server}, {memory}, at {store.place}" if store.up else f"DOWN, at {store.place}"
    waiting = f"{_known(archive.waiting)} waiting"
    archived = f"{archive.records} CDRs, {waiting}, at {archive.place}"
    yield "archive", archived if archive.up else f"DOWN, {waiting}"
    yield from _listed("carriers", list(map(_carrier, found.carriers)))
    yield "relay", found.relay or "none"
    yield "registrations", f"{_known(found.registrations)} of {_known(found.lines)} lines"
    yield "calls", _known(found.calls)


def _node(node: NodeStatus) -> str:
    state = node.not_ready or "ready"
    calls = f"{node.calls} call{'s' * (node.calls != 1)}"
    return f"{node.id} on {node.host or '?'}: {state}, {calls}, {' '.join(node.listen)}"


def _carrier(carrier: CarrierStatus) -> str:
    state = {True: "up", False: "DOWN", None: "not checked"}[carrier.up]
    return f"{carrier.name}: {state}, at {carrier.address}" + ", takes emergency calls" * carrier.emergency


def _listed(name: str, texts: list[str]) -> Iterator[tuple[str, str]]:
    return (("" if index else name, text) for index, text in enumerate(texts or ["none"]))


def _known(count: int | None) -> str:
    return "?" if count is None else str(count)


def _print_faults(found: Status) -> None:
    nodes_by_fault: dict[tuple[bool, str, str], list[str]] = {}
    for each in found.faults:
        nodes = nodes_by_fault.setdefault((each.critical, each.cause, each.remedy), [])
        if each.node:
            nodes.append(each.node)
    for (critical, cause, remedy), nodes in nodes_by_fault.items():
        where = f" (on {', '.join(nodes)})" if nodes and len(found.nodes) > 1 else ""
        print()
        for label, text in (("CRITICAL" if critical else "warning", cause + where), ("  to mend", remedy)):
            # Outside text must not steer the terminal.
            print(f"{label:<15}{''.join(each if each.isprintable() else ' ' for each in text)}")
