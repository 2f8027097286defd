"""Q.850 causes, and the Reason header that carries them (RFC 3326, RFC 6432)."""

from functools import lru_cache

from switch.sip import grammar
from switch.sip.message import Message

_INTERWORKING = 127
# RFC 3398 §8.2.6.1, with the usual causes for the codes that it leaves open.
_CAUSES = {
    400: 41, 401: 21, 402: 21, 403: 21, 404: 1, 405: 63, 406: 79, 407: 21, 408: 102, 410: 22, 415: 79,
    433: 24, 480: 18, 481: 41, 482: 25, 483: 25, 484: 28, 486: 17, 487: 16, 488: 88, 500: 41,
    501: 79, 502: 38, 503: 41, 504: 102, 600: 17, 603: 21, 604: 1, 606: 88,
}  # fmt: skip


def cause_for(status: int) -> int:
    return _CAUSES.get(status, _INTERWORKING)


@lru_cache(maxsize=256)
def reason_header(cause: int, text: str) -> tuple[str, str]:
    return "Reason", f"Q.850;cause={cause};text={grammar.quote(text)}"


def stated_cause(message: Message) -> int | None:
    return _stated(message, "Q.850", range(1, 128))


def stated_status(message: Message) -> int | None:
    """The SIP code that made its sender cancel or hang up: 200 if another phone has answered."""
    return _stated(message, "SIP", range(200, 700))


def _stated(message: Message, wanted: str, valid: range) -> int | None:
    for reason in message.items("reason"):
        protocol, parameters = grammar.split_value(reason)
        cause = grammar.integer(parameters.get("cause"))
        if protocol.upper() == wanted and cause and cause in valid:
            return cause
    return None
