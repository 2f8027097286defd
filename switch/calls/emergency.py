"""What an emergency call adds: the caller's address, the right to call back, and an alarm if it fails."""

import logging
import re
from xml.sax.saxutils import escape

from countries.country import Country
from switch.calls import causes
from switch.calls.causes import Cause
from switch.calls.charging.attempt import Attempt
from switch.calls.context import Context
from switch.calls.legs.callee import Invitation
from switch.clock import SECOND
from switch.lines.line import Kind, Line
from switch.lines.numbers import Callback
from switch.sip.grammar import quote
from switch.sip.message import Attachment, Body
from switch.store.cdr.record import timestamp

log = logging.getLogger(__name__)

_CALLBACK_WINDOW = 1800 * SECOND
# Longer than it takes to notice a misdial: a caller who gives up after this has been let down.
_GAVE_UP_AFTER = 10 * SECOND
_ORDINARY_ENDS = (causes.CALLER.end_reason, causes.CALLEE.end_reason, causes.SHUTDOWN.end_reason)
_LONGEST_ADDRESS, _LONGEST_BRIEF_ADDRESS = 1000, 200  # bytes
_UNSENDABLE = re.compile(r"[\x00-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")  # in a header, UTF-8 or XML
_NOMADIC = "a nomadic line may be used away from this address"
_NO_PASSWORD = "the caller has not proved to be this line"


def as_unverified(invitation: Invitation) -> Invitation:
    return invitation._replace(headers=[*invitation.headers, ("X-Caller-Identity", "unverified")])


def with_location(
    country: Country,
    invitation: Invitation,
    line: Line | None,
    domain: str,
    wall: int,
    *,
    pidf_lo: bool,
    brief: bool,
    unverified: bool,
) -> Invitation:
    """`brief` is for an INVITE that has to fit one datagram."""
    address = _sendable(line.address, _LONGEST_BRIEF_ADDRESS if brief else _LONGEST_ADDRESS) if line else ""
    if not address and not unverified:
        return invitation
    doubt = _NO_PASSWORD if unverified else _NOMADIC if line and line.kind is Kind.NOMADIC else ""
    quoted = quote(address.encode().decode("latin-1"))
    headers = [*invitation.headers, ("X-Service-Address", f"{quoted};verified={'no' if doubt else 'yes'}")]
    if brief or not (pidf_lo and line and address):
        return invitation._replace(headers=headers)
    content_id = f"{line.username}@{domain}"
    document = Body("application/pidf+xml", _pidf_lo(country, address, content_id, wall, doubt))
    described = [("Geolocation", f"<cid:{content_id}>"), ("Geolocation-Routing", "yes")]
    return invitation._replace(headers=headers, attachment=Attachment(content_id, document, described))


def allow_callback(context: Context, attempt: Attempt) -> None:
    """For its carrier, and for those that had the right when it began or have gained it since."""
    line = attempt.line
    allowed = context.directory.may_call_back(line, attempt.started_at) | {attempt.carrier}
    callback = Callback(tuple(sorted(filter(None, allowed))), context.clock.wall() + _CALLBACK_WINDOW)
    context.directory.own_callbacks[line] = callback
    context.ledger.save_callback(line, callback)


def conclude(context: Context, attempt: Attempt, cause: Cause) -> None:
    # A call that gave no right to call back as it began, an unverified one, gives none now.
    if context.directory.may_call_back(attempt.line, attempt.started_at):
        allow_callback(context, attempt)
    if attempt.answered_at is not None:
        if cause.end_reason in _ORDINARY_ENDS:
            context.failed_emergency = None
            return
    elif (
        cause.end_reason == causes.CALLER.end_reason
        and context.clock.wall() - attempt.started_at < _GAVE_UP_AFTER
    ):
        return
    log.error("an emergency call from %s failed: %s", attempt.line, cause.text, extra={"call": attempt.call})
    context.counts["emergency_failures"] += 1
    context.failed_emergency = context.clock.now(), cause.end_reason
    details = {"call": attempt.id, "dialled": attempt.dialled, "carrier": attempt.carrier}
    context.ledger.report(
        attempt.id, "emergency_failed", attempt.line, end_reason=cause.end_reason, **details
    )


def _sendable(address: str, most_bytes: int) -> str:
    """An earlier release stored any text, of any length."""
    return _UNSENDABLE.sub(" ", address[:most_bytes]).encode()[:most_bytes].decode(errors="ignore").strip()


def _pidf_lo(country: Country, address: str, entity: str, wall: int, doubt: str) -> bytes:
    """RFC 4119, with RFC 5139's civic address, in the order of its schema."""
    # The whole text always goes too, so a miss loses nothing.
    match = country.address_pattern and country.address_pattern.fullmatch(address)
    parts = {"country": country.code, **(match.groupdict() if match else {}), "LOC": address}
    order = ("country", "A1", "A2", "A3", "A4", "RD", "HNO", "LOC", "PC")
    civic = "".join(f"<ca:{name}>{escape(parts[name])}</ca:{name}>" for name in order if parts.get(name))
    note = f"<note>Unverified: {doubt}</note>" if doubt else ""
    return (
        '<?xml version="1.0" encoding="UTF-8"?>'
        '<presence xmlns="urn:ietf:params:xml:ns:pidf" xmlns:gp="urn:ietf:params:xml:ns:pidf:geopriv10"'
        f' xmlns:ca="urn:ietf:params:xml:ns:pidf:geopriv10:civicAddr" entity="pres:{entity}">'
        '<tuple id="line"><status><gp:geopriv>'
        f"<gp:location-info><ca:civicAddress>{civic}</ca:civicAddress></gp:location-info><gp:usage-rules/>"
        f"<gp:method>{'Manual' if doubt else 'Wiremap'}</gp:method>"
        f"</gp:geopriv></status>{note}<timestamp>{timestamp(wall)}</timestamp></tuple></presence>"
    ).encode()
