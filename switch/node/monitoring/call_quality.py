"""Whether a call counts as failed, and its set-up time, for the metrics and the quality report."""

from datetime import datetime
from enum import StrEnum

from dialplan.destinations import CallClass
from switch.calls import causes
from switch.calls.charging.attempt import FEATURE_CODE, SERVICE, UNKNOWN, Direction
from switch.clock import SECOND, to_wall
from switch.store.cdr.record import Cdr

SET_UP_WITHIN = 30 * SECOND  # after this a call has failed
# Whether or not the call had been answered, nobody chose to end it.
_FAULTS = frozenset(
    {"peer_lost", "session_expired", "no_ack", "shutdown", "switch_failure", "no_response"}
    | {"no_audio", "audio_lost", "no_relay"}
)
# Q.850: no circuit, network out of order, temporary failure, congestion, channel or resource unavailable.
_CONGESTION = frozenset({"34", "38", "41", "42", "44", "47"})
# Unanswered calls that got as far as ringing or the busy tone. A refusal of our own would flatter the mean.
_REACHED = frozenset({"caller", "callee", "busy", "no_answer"})
_SLOW, _CONGESTED = "slow_setup", "congestion"
FAILURES = (*sorted(_FAULTS), causes.NO_CARRIER.end_reason, causes.STORE_DOWN.end_reason, _CONGESTED, _SLOW)


class Scope(StrEnum):
    ON_NET = "on_net"
    OFF_NET = "off_net"
    INCOMING = "incoming"


def scope_of(cdr: Cdr) -> Scope | None:
    """None for what the targets do not cover."""
    # The later attempts of a forwarded call end as its first does.
    if cdr["id"] != cdr["call"] or cdr["class"] in (FEATURE_CODE, UNKNOWN):
        return None
    if cdr["direction"] == Direction.INCOMING:
        return Scope.INCOMING
    return Scope.ON_NET if cdr["class"] in (CallClass.ON_NET, SERVICE) else Scope.OFF_NET


def setup_ms_of(cdr: Cdr) -> int | None:
    reached = cdr["answered_at"] or cdr["end_reason"] in _REACHED
    return int(cdr["setup_ms"]) if reached and cdr["setup_ms"] else None


def failure_of(cdr: Cdr) -> str | None:
    reason = cdr["end_reason"]
    # A line that calls too often gets a 503 too, but that is its own limit.
    if reason in _FAULTS or (cdr["status"].startswith("5") and reason != causes.TOO_OFTEN.end_reason):
        return reason
    if reason in ("busy", "rejected") and cdr["q850"] in _CONGESTION:
        return _CONGESTED
    return _SLOW if _waited(cdr) > SET_UP_WITHIN else None


def _waited(cdr: Cdr) -> int:
    """With no set-up time, the caller gave up before hearing anything."""
    if cdr["setup_ms"]:
        return int(cdr["setup_ms"])
    started, ended = (to_wall(datetime.fromisoformat(cdr[name])) for name in ("started_at", "ended_at"))
    return ended - started
