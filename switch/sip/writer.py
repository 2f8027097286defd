"""Messages to bytes."""

import re

from msgspec import Struct

from switch.sip.flow import Flow
from switch.sip.grammar import closes_its_quotes, format_parameters
from switch.sip.headers import Via
from switch.sip.message import Body, Headers, Request
from switch.sip.q850 import cause_for, reason_header

PHRASES = {
    100: "Trying", 180: "Ringing", 181: "Call Is Being Forwarded", 182: "Queued", 183: "Session Progress",
    200: "OK", 202: "Accepted", 302: "Moved Temporarily",
    400: "Bad Request", 401: "Unauthorized", 402: "Payment Required", 403: "Forbidden", 404: "Not Found",
    405: "Method Not Allowed", 406: "Not Acceptable", 407: "Proxy Authentication Required",
    408: "Request Timeout", 410: "Gone",
    415: "Unsupported Media Type", 416: "Unsupported URI Scheme", 420: "Bad Extension",
    422: "Session Interval Too Small", 423: "Interval Too Brief", 433: "Anonymity Disallowed",
    480: "Temporarily Unavailable", 481: "Call/Transaction Does Not Exist", 482: "Loop Detected",
    483: "Too Many Hops", 484: "Address Incomplete", 486: "Busy Here", 487: "Request Terminated",
    488: "Not Acceptable Here", 489: "Bad Event", 491: "Request Pending",
    500: "Server Internal Error", 501: "Not Implemented", 502: "Bad Gateway", 503: "Service Unavailable",
    504: "Server Time-out", 505: "Version Not Supported", 513: "Message Too Large",
    600: "Busy Everywhere", 603: "Decline", 604: "Does Not Exist Anywhere", 606: "Not Acceptable",
}  # fmt: skip
MAX_FORWARDS = 70
_ECHOED = (("call-id", "\r\nCall-ID: "), ("cseq", "\r\nCSeq: "), ("from", "\r\nFrom: "), ("to", "\r\nTo: "))
_UNUSUAL_VIA = re.compile(r'"|received|rport', re.IGNORECASE)


class Draft(Struct, gc=False):
    """A request that still lacks its Via."""

    method: str
    target: str
    sender: str
    recipient: str
    call_id: str
    cseq: int
    routes: tuple[str, ...] = ()
    headers: Headers = ()
    body: Body | None = None
    max_forwards: int = MAX_FORWARDS


def write_request(draft: Draft, via: str) -> bytes:
    routes = "".join(map("Route: {}\r\n".format, draft.routes)) if draft.routes else ""
    head = (
        f"{draft.method} {draft.target} SIP/2.0\r\nVia: {via}\r\n{routes}"
        f"Max-Forwards: {draft.max_forwards}\r\nFrom: {draft.sender}\r\nTo: {draft.recipient}\r\n"
        f"Call-ID: {draft.call_id}\r\nCSeq: {draft.cseq} {draft.method}\r\n"
    )
    return _finish("", head, 7 + len(draft.routes), draft.headers, draft.body)


def write_response(request: Request, status: int, tag: str, headers: Headers, body: Body | None) -> bytes:
    """Works on a malformed request too, echoing what it has. `tag` is added to To unless empty."""
    echo = request.echo = request.echo or _echo(request)
    received, phrase = request.headers, PHRASES.get(status, "Other")
    if status >= 400 and status not in (401, 407) and all(name != "Reason" for name, _ in headers):
        headers = [*headers, reason_header(cause_for(status), phrase)]
    if "record-route" in received and 100 < status < 300 and request.method in ("INVITE", "SUBSCRIBE"):
        headers = [*(("Record-Route", route) for route in received["record-route"]), *headers]
    tagged = f";tag={tag}" if tag and "to" in received else ""
    return _finish(f"SIP/2.0 {status} {phrase}\r\n{echo}", tagged + "\r\n", 1, headers, body)


def response_flow(request: Request) -> Flow:
    """RFC 3261 §18.2.2 and RFC 3581. A Via that names another host shows a NAT, so rport is assumed."""
    flow, via = request.flow, request.via
    if via.rport or flow.reliable or via.host != flow.host:
        return flow
    return Flow(flow.transport, flow.listener, flow.host, via.port or 5060)


def _echo(request: Request) -> str:
    """To is last, so that its tag can follow."""
    received = request.headers
    echo = f"Via: {_stamp(request.via, request.flow)}"
    if received["via"] != (request.via.text,):
        echo = "\r\nVia: ".join([echo, *request.items("via")[1:]])
    for key, name in _ECHOED:
        if key in received:
            echo += name + received[key][0]
    return echo


def _stamp(via: Via, flow: Flow) -> str:
    if not via.rport and via.host == flow.host:
        return via.text
    before, bare_rport, after = via.text.partition(";rport")
    if bare_rport and after[:1] in ("", ";") and not _UNUSUAL_VIA.search(before + after):
        return f"{before};rport={flow.port}{after};received={flow.host}"
    if not closes_its_quotes(via.text):  # what we added would change its last parameter, such as the branch
        return via.text
    parameters = {**via.parameters, "received": flow.host}
    if via.rport:
        parameters["rport"] = str(flow.port)
    return via.text.partition(";")[0] + format_parameters(parameters)


def _finish(parsed: str, head: str, lines: int, headers: Headers, body: Body | None) -> bytes:
    """`parsed` has been through the parser. `head` is our own, and holds that many lines."""
    for name, value in headers:
        head += f"{name}: {value}\r\n"
    if body:
        head += f"Content-Type: {body.content_type}\r\nContent-Length: {len(body.data)}\r\n\r\n"
        lines += 3
    else:
        head += "Content-Length: 0\r\n\r\n"
        lines += 2
    # The last defence: whatever a value holds, it cannot become a header of its own.
    if not head.count("\n") == head.count("\r") == lines + len(headers):
        raise ValueError("a header value holds a line break")
    data = (parsed + head).encode("latin-1", "replace")
    return data + body.data if body else data
