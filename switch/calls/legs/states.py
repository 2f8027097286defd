"""The states of a leg. A leg changes state only by this table, and the manual's diagram is drawn from it."""

from enum import StrEnum


class LegState(StrEnum):
    CALLING = "Our INVITE is out, and no dialog exists yet."
    EARLY = "An early dialog exists: the call is not yet answered."
    CONFIRMED = "The INVITE has had its 2xx."
    CLOSING = "We have hung up, but the BYE must not overtake our 2xx, so it waits for the ACK."
    TERMINATED = "No request reaches the leg any more."


class LegEvent(StrEnum):
    PROGRESS = "101-199"
    RETRY = "INVITE sent again"
    ANSWER = "2xx"
    ABANDON = "CANCEL, failure or timeout"
    DEFER_BYE = "hang-up before the ACK"
    BYE = "BYE"
    HAND_OVER = "left to another node"


# An event that a state's row lacks has come too late, or does not apply, and changes nothing.
TRANSITIONS: dict[LegState, dict[LegEvent, LegState]] = {
    LegState.CALLING: {
        LegEvent.PROGRESS: LegState.EARLY,
        LegEvent.RETRY: LegState.CALLING,
        LegEvent.ANSWER: LegState.CONFIRMED,
        LegEvent.ABANDON: LegState.TERMINATED,
    },
    LegState.EARLY: {
        LegEvent.PROGRESS: LegState.EARLY,
        LegEvent.RETRY: LegState.CALLING,
        LegEvent.ANSWER: LegState.CONFIRMED,
        LegEvent.ABANDON: LegState.TERMINATED,
        LegEvent.HAND_OVER: LegState.TERMINATED,  # with its 2xx still waiting for a PRACK
    },
    LegState.CONFIRMED: {
        LegEvent.DEFER_BYE: LegState.CLOSING,
        LegEvent.BYE: LegState.TERMINATED,
        LegEvent.HAND_OVER: LegState.TERMINATED,
    },
    LegState.CLOSING: {
        LegEvent.DEFER_BYE: LegState.CLOSING,
        LegEvent.BYE: LegState.TERMINATED,
    },
    LegState.TERMINATED: {},
}
