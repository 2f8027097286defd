"""SIP traces. A target is a line's number or a call id."""

from typing import Any

from fastapi import Response

from switch.office.api import schemas
from switch.office.api.access import guarded_router
from switch.office.api.routes.inputs import Now, Using
from switch.office.pages import Page
from switch.tracing import traces
from switch.tracing.pcap import to_pcap

router = guarded_router("Traces")


class Pcap(Response):
    media_type = "application/vnd.tcpdump.pcap"


@router.get("/traces", response_model=schemas.Page[schemas.Trace])
def list_traces(backend: Using, now: Now) -> Any:
    """The traces that are on."""
    return Page([trace._asdict() for trace in traces.active_traces(backend.client, now)])


@router.put("/traces/{target}", name="trace on", response_model=schemas.Trace)
def start(backend: Using, now: Now, target: str, minutes: int = traces.DEFAULT_MINUTES) -> Any:
    """Trace a line's calls and registrations, or the rest of a call in progress."""
    return traces.start_trace(backend.client, backend.config.country, target, now, minutes)._asdict()


@router.delete("/traces/{target}", name="trace off", status_code=204)
def stop(backend: Using, now: Now, target: str) -> None:
    traces.stop_trace(backend.client, backend.config.country, target, now)


@router.get("/traces/{target}/messages", response_model=schemas.Page[schemas.SipMessage])
def list_messages(backend: Using, target: str) -> Any:
    """A call's messages, or all those of a line, oldest first."""
    return Page(
        [
            message.as_record()
            for message in traces.all_messages(backend.client, backend.config.country, target)
        ]
    )


@router.get("/traces/{target}/pcap", response_class=Pcap)
def export_pcap(backend: Using, target: str) -> Pcap:
    return Pcap(to_pcap(traces.all_messages(backend.client, backend.config.country, target)))
