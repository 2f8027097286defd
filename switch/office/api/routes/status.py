"""The state of the installation, and repairing it."""

from dataclasses import dataclass
from typing import Any

from switch.office.api import schemas
from switch.office.api.access import guarded_router
from switch.office.api.country_view import CountryView, view_of
from switch.office.api.routes.inputs import Using
from switch.office.backup import refill
from switch.office.pages import Page
from switch.office.status.config_check import check_config
from switch.office.status.remarks import Remark
from switch.office.status.survey import Status, survey
from switch.store.cdr.record import timestamp
from switch.store.retention_clock import accept_clock

router = guarded_router("Status")


@dataclass
class Believed:
    time: str


@router.get("/status")
def show_status(backend: Using) -> Status:
    """Nodes, store, archive, carriers and every fault. The answer is 200 whatever it says."""
    return survey(backend.config, backend.client)


@router.get("/country")
def show_country(backend: Using) -> CountryView:
    """The country in force, and how its amounts, dates and numbers are written."""
    return view_of(backend.config.country)


@router.get("/config/check", response_model=schemas.Page[Remark])
def check(backend: Using) -> Any:
    """Every fault and doubt in this node's files as they are now."""
    return Page(check_config(backend.config_path, backend.client).remarks)


@router.post("/store/refill", name="store refill")
def refill_store(backend: Using) -> refill.Mended:
    """Add what the store lacks, from this node's copy of the lines and from the archive."""
    with backend.archive() as archive:
        return refill.refill(backend.config, backend.client, archive)


@router.post("/store/accept", name="store accept")
def accept_store(backend: Using) -> refill.Mended:
    """Take the store as it is: the nodes forget the lines that it lacks."""
    with backend.archive() as archive:
        return refill.accept(backend.config, backend.client, archive)


@router.post("/clock/accept", name="clock accept")
def accept_time(backend: Using) -> Believed:
    """Believe this node's clock after a jump. CDRs past their retention by it are erased."""
    return Believed(timestamp(accept_clock(backend.client)))
