"""Why a call ends: one value gives the SIP status, the Reason header and the CDR's `end_reason`."""

from typing import NamedTuple

from switch.media import speech
from switch.sip.message import Headers, Message, Response
from switch.sip.q850 import cause_for, reason_header, stated_cause, stated_status
from switch.sip.writer import PHRASES
from switch.store.ledger.calls import ABROAD, CREDIT, Claim


class Cause(NamedTuple):
    end_reason: str
    status: int  # for a caller who has had no answer yet
    q850: int
    text: str
    prompts: tuple[str, ...] = ()  # what a person on an analog phone hears instead
    sip_cause: int | None = None  # what the other end gave for its CANCEL or BYE (RFC 3326)

    @property
    def header(self) -> tuple[str, str]:
        return reason_header(self.q850, self.text)

    @property
    def headers(self) -> Headers:
        """For a CANCEL or a BYE. Many phones read only the first, and some go by its text."""
        if self.sip_cause is None:
            return [self.header]
        text = "Call completed elsewhere" if self.sip_cause == 200 else PHRASES.get(self.sip_cause, "Other")
        return [("Reason", f'SIP;cause={self.sip_cause};text="{text}"'), self.header]

    def as_stated_in(self, message: Message) -> "Cause":
        """With the peer's own causes. Its text stays behind: it may name hosts or numbers."""
        if "reason" not in message.headers:
            return self
        status = stated_status(message)
        q850 = stated_cause(message) or (_NOT_SELECTED if status == 200 else self.q850)
        return self._replace(q850=q850, sip_cause=status)

    def because(self, text: str) -> "Cause":
        return self._replace(text=text)


_SIT = "tone:special"
_NOT_SELECTED = 26  # Q.850

CALLER = Cause("caller", 487, 16, "the caller hung up")
CALLEE = Cause("callee", 480, 16, "the called party hung up")
COMPLETED = Cause("completed", 200, 16, "the service is finished")
MAX_DURATION = Cause("max_duration", 480, 102, "the maximum call length was reached")
SPENDING_LIMIT = Cause("spending_limit", 403, 21, "the spending limit is reached", (_SIT, "spending_limit"))
NO_ACK = Cause("no_ack", 408, 102, "the answer was never acknowledged")
NO_PRACK = Cause("no_ack", 500, 102, "a reliable provisional response was never acknowledged")
PEER_LOST = Cause("peer_lost", 408, 102, "one end of the call stopped responding")
DIALOG_GONE = PEER_LOST.because("one end no longer knows the call")
AUDIO_LOST = Cause("audio_lost", 408, 102, "the audio stopped in both directions")
# The same words for both: the other party is not told why.
SUSPENDED = Cause("suspended", 480, 27, "a line in this call has been taken out of service")
SERVICE_ENDED = SUSPENDED._replace(end_reason="service_ended")
ANSWERED_ELSEWHERE = CALLER._replace(q850=_NOT_SELECTED, text="the call was answered elsewhere")
SESSION_EXPIRED = Cause("session_expired", 408, 102, "the session was not refreshed")
SHUTDOWN = Cause("shutdown", 503, 41, "the switch is shutting down")
SWITCH_FAILURE = Cause("switch_failure", 503, 41, "the switch stopped during the call")

UNKNOWN_NUMBER = Cause("unknown_number", 404, 1, "no such number", (_SIT, "number_unknown"))
INCOMPLETE_NUMBER = Cause("incomplete_number", 484, 28, "too few digits", (_SIT, "number_incomplete"))
BARRED = Cause("barred", 403, 52, "the call is barred", (_SIT, "barred"))
NO_PRICE = Cause("no_price", 403, 63, "this destination has no price", (_SIT, "barred"))
CODE_INCOMPLETE = Cause("code_refused", 484, 28, "the feature code is incomplete", (_SIT, "code_refused"))
CODE_NOT_ALLOWED = Cause("code_refused", 403, 29, "the feature code is not allowed", (_SIT, "code_refused"))
BUSY = Cause("busy", 486, 17, "the called line is busy")
NO_CHANNEL = Cause("channel_limit", 486, 34, "no licensed channel is free", ("channel_limit", "tone:busy"))
TOO_MANY_ABROAD = NO_CHANNEL._replace(end_reason="international_limit", text="too many calls abroad at once")
FORWARD_LIMIT = Cause("forward_limit", 486, 17, "the called line is already forwarding a call")
CALLEE_CANNOT_PAY = Cause(
    "spending_limit", 403, 55, "the called line cannot take this call now", (_SIT, "unreachable")
)
NOT_REGISTERED = Cause("not_registered", 480, 20, "the called line is not registered", (_SIT, "unreachable"))
OUT_OF_SERVICE = Cause("out_of_service", 480, 27, "the called line is out of service", (_SIT, "unreachable"))
NO_RESPONSE = Cause("no_response", 480, 18, "the called line does not respond")
NO_ANSWER = Cause("no_answer", 480, 19, "no answer")
ANONYMOUS = Cause(
    "anonymous_refused", 433, 24, "the called line refuses anonymous calls", (_SIT, "anonymous_refused")
)
LOOP = Cause("loop", 482, 25, "forwarding loop")
TOO_MANY_HOPS = Cause("loop", 483, 25, "Max-Forwards is spent")
NO_CARRIER = Cause("no_carrier", 503, 3, "no carrier is reachable for this number")
NO_AUDIO = Cause("no_audio", 488, 88, "the service needs G.711 and a free port")
BAD_OFFER = NO_AUDIO.because("the caller's session description cannot be used")
BAD_ANSWER = NO_AUDIO.because("the called party's session description cannot be used")
NO_RELAY = Cause("no_relay", 503, 41, "a withheld call needs the media relay, which has failed")
OVERLOAD = Cause("overload", 503, 42, "the switch is overloaded")
TOO_OFTEN = Cause("call_rate", 503, 42, "this line is calling too often")
OPERATOR = Cause("operator", 480, 31, "the operator ended the call")
STORE_DOWN = Cause("store_unavailable", 503, 41, "the store is unavailable")
NO_TARIFF = Cause("no_tariff", 503, 41, "the tariff cannot be read")
_CLEARED = OPERATOR.because("the network ended the call")

# What still means the same on the other leg. The rest, such as a challenge, concerns only its own hop.
END_TO_END = frozenset({403, 404, 410, 433, 480, 482, 483, 484, 486, 488, 600, 603, 604, 606})


def rejection(response: Response, otherwise: Cause) -> Cause:
    """A peer's refusal, for the caller."""
    if response.status in END_TO_END:
        return refusal(response.status, response)
    return otherwise.as_stated_in(response)


def refusal(status: int, response: Response) -> Cause:
    """`status` is what the caller gets for that response."""
    if status == NO_ANSWER.status and response.status == 408:
        return NO_ANSWER.as_stated_in(response)
    end_reason = "busy" if status in (486, 600) else "rejected"
    like = {404: UNKNOWN_NUMBER, 604: UNKNOWN_NUMBER, 484: INCOMPLETE_NUMBER, 433: ANONYMOUS}.get(status)
    q850 = stated_cause(response) or cause_for(response.status)
    return Cause(end_reason, status, q850, PHRASES[status], like.prompts if like else ())


def number_changed(new: str, dialled: str) -> Cause:
    return Cause(
        "number_changed",
        410,
        22,
        f"the number has changed to {new}",
        (_SIT, "number_changed", *speech.digits(dialled)),
    )


def out_of_credit(*, own_call: bool) -> Cause:
    """Another subscriber's spending is none of the caller's business."""
    return SPENDING_LIMIT if own_call else CALLEE_CANNOT_PAY


def for_callee(cause: Cause) -> Cause:
    """Nor is anybody's spending the callee's."""
    return _CLEARED if cause.end_reason == SPENDING_LIMIT.end_reason else cause


def not_granted(claim: Claim, *, own_call: bool) -> Cause:
    if claim.role == CREDIT:
        return out_of_credit(own_call=own_call)
    if own_call:
        return TOO_MANY_ABROAD if claim.role == ABROAD else NO_CHANNEL
    return FORWARD_LIMIT
