"""The states of a call. It changes state only by this table, and the manual's diagram is drawn from it."""

from enum import StrEnum


class CallState(StrEnum):
    ROUTING = "The number is being classified, screened and routed, or the next callee chosen."
    ADMITTING = "The store is being asked for channels and credit."
    RINGING = "An outgoing leg is being tried."
    SERVICE = "The switch itself answers: a feature code, voicemail or number information."
    ESTABLISHED = "Two parties are connected, and the call is in the store."
    RECOVERING = "This node has taken the call over, and charges no more until the ends respond."
    HANDED_OVER = "The call goes on, but it is another process's now."
    RELEASED = "The call is settled, and its CDRs are written."


class CallEvent(StrEnum):
    ADMIT = "routed"
    RING = "admitted"
    REROUTE = "failover or forwarding"
    SERVE = "a service takes it"
    ANSWER = "answered"
    CONFIRM = "the ends respond"
    HAND_OVER = "shutdown or takeover"
    RELEASE = "release"


# An event that a state's row lacks has come too late, and changes nothing. So a call is settled only once.
TRANSITIONS: dict[CallState, dict[CallEvent, CallState]] = {
    CallState.ROUTING: {
        CallEvent.ADMIT: CallState.ADMITTING,
        CallEvent.RELEASE: CallState.RELEASED,
    },
    CallState.ADMITTING: {
        CallEvent.RING: CallState.RINGING,
        CallEvent.REROUTE: CallState.ROUTING,
        CallEvent.SERVE: CallState.SERVICE,
        CallEvent.RELEASE: CallState.RELEASED,
    },
    CallState.RINGING: {
        CallEvent.ANSWER: CallState.ESTABLISHED,
        CallEvent.REROUTE: CallState.ROUTING,
        CallEvent.SERVE: CallState.SERVICE,
        CallEvent.RELEASE: CallState.RELEASED,
    },
    CallState.SERVICE: {
        CallEvent.RELEASE: CallState.RELEASED,
    },
    CallState.ESTABLISHED: {
        CallEvent.HAND_OVER: CallState.HANDED_OVER,
        CallEvent.RELEASE: CallState.RELEASED,
    },
    CallState.RECOVERING: {
        CallEvent.CONFIRM: CallState.ESTABLISHED,
        CallEvent.HAND_OVER: CallState.HANDED_OVER,
        CallEvent.RELEASE: CallState.RELEASED,
    },
    CallState.HANDED_OVER: {},
    CallState.RELEASED: {},
}
