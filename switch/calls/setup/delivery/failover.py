"""Whether a carrier's refusal is worth another. docs/reference/carriers.md shows the same table."""

from enum import Enum, auto

from switch.calls import causes
from switch.calls.causes import Cause
from switch.sip.message import Response
from switch.sip.q850 import stated_cause

# Q.850: no route, no circuit, congestion, a failure or a timer, and what this network cannot carry.
NETWORKS_FAULT = frozenset({2, 3, *range(34, 48), 58, 63, 102})
# Q.850: what the called number or its user has decided, with the code that says so (RFC 3398 §7.2.4.1).
CALLEES_DECISION = {1: 404, 17: 486, 18: 480, 19: 480, 20: 480, 21: 403, 22: 410, 28: 484}
# These are about our account with the carrier, though gateways give them cause 21 (RFC 3398 §8.2.6.1).
OUR_ACCOUNT = frozenset({401, 402, 407})
_TIMEOUT, _UNAVAILABLE = 408, 480


class Progress(Enum):
    NONE = auto()
    EARLY_MEDIA = auto()  # a ringing tone, or the carrier's own announcement
    RANG = auto()

    def after(self, status: int, has_audio: bool) -> "Progress":
        if self is Progress.RANG or status < 183:
            return Progress.RANG
        return Progress.EARLY_MEDIA if has_audio else self


def final_cause(response: Response, progress: Progress) -> Cause | None:
    """None to try the next carrier. The first rule that fits decides."""
    status, stated = response.status, stated_cause(response)
    decided = CALLEES_DECISION.get(stated or 0)
    as_it_is = status if status in causes.END_TO_END else None
    if progress is Progress.RANG:
        return causes.refusal(as_it_is or decided or _UNAVAILABLE, response)
    if status in OUR_ACCOUNT or stated in NETWORKS_FAULT:
        return None
    if as_it_is or decided:
        return causes.refusal(as_it_is or decided or status, response)
    if progress is Progress.EARLY_MEDIA and status == _TIMEOUT:
        return causes.refusal(_UNAVAILABLE, response)
    return None
