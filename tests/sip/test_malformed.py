"""What is refused, and what is tolerated: docs/reference/malformed.md. Sections are of RFC 4475."""

import pytest

from tests.rig.device import DOMAIN

NUMBER = "06301234567"
FURTHER = b"SIP/2.0/UDP inner.example.net;branch=z9hG4bKx"


def swap(old, new):
    return lambda data: data.replace(old, new, 1)


def after(name, more):
    """Adds to the end of the first such header."""

    def slip(data):
        end = data.index(b"\r\n", data.index(b"\r\n" + name + b":") + 2)
        return data[:end] + more + data[end:]

    return slip


def sloppy(device, slip):
    send = device.send
    device.send = lambda data, wait=True: send(slip(data), wait=wait)
    return device


def each_of(slips):
    return pytest.mark.parametrize("slip", slips.values(), ids=slips)


# Each can be read, so an emergency call is served in spite of it.
UNTIDY = {
    # §3.1.2.1: separators with nothing between them.
    "separators": after(b"Via", b";;,;,,"),
    "separators and no branch": swap(b";branch=", b";;,;,,\r\nSubject: "),
    "empty parameter": swap(b";branch", b";;branch"),
    "blank parameter": swap(b";branch", b"; ;branch"),
    "two last semicolons": after(b"Via", b";;"),
    "nameless parameter": after(b"Via", b";=1"),
    "first comma": swap(b"Via: ", b"Via: ,"),
    "empty value": after(b"Via", b", ," + FURTHER),
    "in a later value": after(b"Via", b"," + FURTHER + b";;,;,,"),
    "in a later header": after(b"Via", b"\r\nv: " + FURTHER + b";;rport"),
    "empty later header": after(b"Via", b"\r\nVia:"),
    "later value that is no Via": after(b"Via", b", ;rport"),
    # §3.1.2.6: a quote that never ends. Here it would swallow the `received` or the tag that we add.
    "open quote in Via": after(b"Via", b';note="a'),
    "open quote in To": after(b"To", b';note="a'),
    # §3.3.8: several values where one belongs.
    "two senders": after(b"From", b", <sip:3617071001@pbx>"),
    "two recipients": after(b"To", b",sip:06309999999@pbx"),
    # §3.1.2.8: blanks inside the Request-URI.
    "space in the URI": swap(b" SIP/2.0\r", b"; user=phone SIP/2.0\r"),
    "tab in the URI": swap(b" SIP/2.0\r", b";\tuser=phone SIP/2.0\r"),
    # RFC 3261 §7.1: spaces part the request line.
    "tab before the version": swap(b" SIP/2.0\r", b"\tSIP/2.0\r"),
}
UNREADABLE = {
    # RFC 3261 §7.1: a method, a Request-URI and a version.
    "no version": swap(b" SIP/2.0\r", b"\r"),
    "another protocol": swap(b" SIP/2.0\r", b" HTTP/1.1\r"),
    "words after the version": swap(b" SIP/2.0\r", b" SIP/2.0 please\r"),
    "no URI": swap(f" sip:{NUMBER}@{DOMAIN} ".encode(), b" "),
}
# §3.1.2.16
OTHER_VERSION = {
    "start line": swap(b" SIP/2.0\r", b" SIP/7.0\r"),
    "Via": swap(b"Via: SIP/2.0", b"Via: SIP/7.0"),
    "both": lambda data: data.replace(b"SIP/2.0", b"SIP/7.0"),
    "no minor number": lambda data: data.replace(b"SIP/2.0", b"SIP/3"),
    "with other faults": lambda data: after(b"Via", b";;")(data).replace(b"SIP/2.0", b"SIP/1.0"),
}
TOLERATED = {
    # §3.1.2.1 forbids these too, but they hide nothing.
    "one last semicolon": after(b"Via", b";"),
    "one last comma": after(b"Via", b","),
    "one last semicolon in each value": after(b"Via", b"; , " + FURTHER + b";"),
    "separators in From": swap(b">;tag", b">;;tag"),
    "separators in Contact": after(b"Contact", b";;;"),
    # RFC 3261 §25.1: a parameter may be a quoted string.
    "separators in quotes": after(b"Via", b';note=";;,\\",,"'),
    "an address in quotes": after(b"From", b';note=", <sip:a@b>"'),
    # §3.1.1.10: any transport. Later hops' addresses are only echoed.
    "unknown transport": swap(b"/UDP", b"/DTLS-1.2"),
    "odd later hop": after(b"Via", b"\r\nVia: SIP/2.0/X-1 2001:db8::1:0;hidden"),
    # §3.1.2.9 and §3.1.2.10
    "more spaces in the request line": swap(b" SIP/2.0\r", b"   SIP/2.0  \r"),
    # §3.1.2.6, §3.1.2.14 and §3.1.2.15
    "open quote in a name": swap(b"From: ", b'From: "Kiss '),
    "blanks inside the brackets": swap(b"To: <", b"To: < "),
    "bare comma in a name": swap(b"From: ", b"From: Kiss, Anna "),
}


def only_status(exchange, slip, method):
    pbx = sloppy(exchange.trunk(), slip)
    pbx.automatic.clear()
    pbx.dialog(f"sip:{NUMBER}@{DOMAIN}").request(method)
    assert (exchange.carrier.inbox, exchange.leftovers()) == ([], {})
    assert exchange.board.endpoint.counts["malformed"] == 1
    (response,) = pbx.inbox
    return response.status


@each_of(UNTIDY | UNREADABLE)
@pytest.mark.parametrize("method", ["INVITE", "OPTIONS"])
def test_a_malformed_request_gets_400(exchange, slip, method):
    assert only_status(exchange, slip, method) == 400


@each_of(OTHER_VERSION)
def test_another_version_gets_505(exchange, slip):
    assert only_status(exchange, slip, "INVITE") == 505


def test_a_request_uri_in_brackets_gets_400(exchange):
    """§3.1.2.7"""
    assert exchange.trunk().dial(f"<sip:{NUMBER}@{DOMAIN}>").refusal().status == 400


@pytest.mark.parametrize(
    "start", ["ACK sip:a @b SIP/2.0", "ACK sip:a@b SIP/7.0", "SIP/2.0 2000 OK", "SIP/7.0 200 OK", "200 OK"]
)
def test_an_ack_or_a_response_is_never_answered(exchange, start):
    """RFC 3261 §17, and §3.1.2.19 for the status code."""
    pbx = sloppy(exchange.trunk(), lambda data: start.encode() + data[data.index(b"\r\n") :])
    pbx.dialog(f"sip:{DOMAIN}").request("ACK" if start.startswith("ACK") else "INVITE")
    assert (pbx.inbox, exchange.board.endpoint.counts["malformed"]) == ([], 1)


def talk(exchange, call):
    exchange.carrier.incoming().answer()
    call.remote = call.device.take(200)["to"]
    call.request("ACK", cseq=1)
    exchange.wait(40)  # without the ACK it would have ended
    call.request("BYE")
    assert exchange.cdr("status", "end_reason") == (200, "caller")


@each_of(TOLERATED)
def test_a_sloppy_spelling_with_one_meaning_makes_a_call(exchange, slip):
    talk(exchange, sloppy(exchange.trunk(), slip).dial(NUMBER))
    assert exchange.board.endpoint.counts["malformed"] == 0


# Added to the To of an ACK, these two would become a part of our tag.
@each_of({name: slip for name, slip in UNTIDY.items() if name not in ("open quote in To", "two recipients")})
def test_an_emergency_call_is_served_from_its_invite_to_its_bye(exchange, slip):
    talk(exchange, sloppy(exchange.trunk(), slip).dial("112"))


@each_of(UNTIDY)
@pytest.mark.parametrize("uri", ["urn:service:sos", f"sip:112@{DOMAIN};long={'x' * 2000}"], ids=len)
def test_an_emergency_invite_is_served_whatever_its_uri(exchange, carrier, slip, uri):
    sloppy(exchange.trunk(), slip).dial(uri)
    assert carrier.take("INVITE")


def test_both_ends_of_an_emergency_call_are_understood_though_to_names_no_emergency(exchange, carrier):
    pbx = sloppy(exchange.trunk(), UNTIDY["separators"])
    call, incoming = exchange.connect(pbx, "112", carrier, {"To": "<sip:operator@pbx>"})
    call.request("INVITE", body=pbx.sdp + "a=sendonly\r\n")
    carrier.respond(carrier.take("INVITE"), 200, body=carrier.sdp)
    call.acknowledge()
    sloppy(carrier, UNTIDY["separators"])
    incoming.hang_up()
    assert exchange.cdr("status", "end_reason") == (200, "callee")


def test_an_emergency_call_with_an_untidy_via_can_be_cancelled(exchange, carrier):
    call = sloppy(exchange.trunk(), UNTIDY["separators"]).dial("112", {"To": "<sip:operator@pbx>"})
    carrier.incoming().reply(180)
    call.cancel()
    assert call.refusal().status == 487


def test_an_untidy_response_is_taken(exchange, anna, carrier):
    exchange.connect(anna, "112", sloppy(carrier, UNTIDY["separators"]))


@pytest.mark.parametrize("lengths", [{"Content-Length": [0, 4]}, {"l": 4}, {"Content-Length": -4}], ids=str)
def test_a_datagram_without_one_clear_length_gets_400(exchange, lengths):
    """§3.3.9 and §3.1.2.3"""
    assert exchange.trunk().dial(NUMBER, lengths).refusal().status == 400
