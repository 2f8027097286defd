"""What a request may ask that we cannot do, whoever has sent it (RFC 3261 §8.2)."""

from switch.calls.legs.session_timer import MIN_SE, is_too_brief
from switch.sip.grammar import SipSyntaxError, split_value
from switch.sip.message import SDP, Headers, Request
from switch.sip.sdp import session_description
from switch.sip.uri import UnsupportedSchemeError, parse_uri

ALLOW = ("Allow", "INVITE, ACK, CANCEL, BYE, OPTIONS, INFO, PRACK, UPDATE")
EXTENSIONS = ("100rel", "timer")
_KNOWN_METHODS = frozenset({"MESSAGE", "NOTIFY", "PUBLISH", "REFER", "REGISTER", "SUBSCRIBE"})
_KNOWN_EXTENSIONS = (*EXTENSIONS, "path")


def refusal_of(method: str) -> int:
    """For one that is not allowed here (RFC 3261 §8.2.1, §21.5.2)."""
    return 405 if method in _KNOWN_METHODS else 501


def unsupported(request: Request) -> Headers:
    unknown = [each for each in request.items("require") if each.lower() not in _KNOWN_EXTENSIONS]
    return [("Unsupported", ", ".join(unknown))] if unknown else ()


def has_unknown_scheme(request: Request) -> bool:
    try:
        parse_uri(request.target.strip("<>"))
    except SipSyntaxError as error:
        return isinstance(error, UnsupportedSchemeError)
    return False


def accepts_sdp(invite: Request) -> bool:
    """RFC 3261 §20.1: no Accept means SDP, and an empty one means nothing at all."""
    if "accept" not in invite.headers:
        return True
    ranges = map(split_value, invite.items("accept"))
    return any(
        kind.lower() in (SDP, "application/*", "*/*") and parameters.get("q", "1").strip("0.")
        for kind, parameters in ranges
    )


def to_invite(invite: Request) -> tuple[int, Headers] | None:
    """The response that has the caller ask again in another way."""
    if extensions := unsupported(invite):
        return 420, extensions
    if is_too_brief(invite):
        return 422, [MIN_SE]
    if invite.body and not session_description(invite.body) and "multipart/" not in invite.body.media_type:
        return 415, [("Accept", SDP)]
    return None
