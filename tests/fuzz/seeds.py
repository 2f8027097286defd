"""Where fuzzing starts: a few usual inputs, and the pieces that are put into them."""

SDP = (
    b"v=0\r\no=3617071005 7 7 IN IP4 10.0.0.5\r\ns=3617071005\r\ni=Anna\r\nc=IN IP4 10.0.0.5\r\nt=0 0\r\n"
    b"m=audio 4000 RTP/AVP 8 0 18 101\r\na=rtpmap:101 telephone-event/8000\r\na=fmtp:101 0-15\r\n"
    b"a=ptime:20\r\na=sendrecv\r\na=ssrc:1 cname:3617071005@pbx\r\n"
)
SRTP = SDP.replace(b"RTP/AVP", b"RTP/SAVP") + b"a=crypto:1 AES_CM_128_HMAC_SHA1_80 inline:key\r\n"
FAX = SDP + b"m=image 4002/2 udptl t38\r\nc=IN IP6 2001:db8::5\r\na=T38FaxVersion:0\r\n"
PARTS = (
    b"--b\r\nContent-Type: application/isup\r\n\r\n\x01\xff\r\n"
    b"--b\r\nContent-Type: application/sdp\r\n\r\n" + SDP + b"\r\n--b--\r\n"
)
NESTED = b'--a\r\nContent-Type: multipart/related;\r\n boundary="b"\r\n\r\n' + PARTS + b"--a--\r\n"
CHALLENGE = b'Digest realm="carrier", nonce="a\\"b", opaque="o,p", qop="auth,auth-int", algorithm=SHA-256'
CREDENTIALS = (
    b'Digest username="3617070001", realm="voice.example.net", nonce="$NONCE", uri="sip:x", response="00", '
    b'algorithm=MD5, qop=auth, nc=00000001, cnonce="c"'
)
VIAS = [
    b"SIP/2.0/UDP 10.0.0.5:5062;branch=z9hG4bK1;rport",
    b'SIP / 2.0 / TLS [2001:db8::5] ; received=192.0.2.9;rport=7;note="a;b", SIP/2.0/TCP inner;alias',
]
URIS = [
    b"sip:+3617070001@voice.example.net:5060",
    b"sips:%2A31%23112;npdi:secret@[2001:db8::5]:5061;transport=tls;lr?Subject=x",
    b"tel:+36-1-707-0001;phone-context=+36",
    b"urn:service:sos.fire",
]
ADDRESSES = [
    b'"Kiss, \\"A\\"" <%s>;tag=1;q="0,5"' % URIS[0],
    b"Anna <%s>, %s;expires=60" % (URIS[1], URIS[2]),
]
REASONS = [b'SIP;cause=200;text="a, b", Q.850;cause=16;text="Normal"']
HEADERS = [
    b"Via: " + VIAS[1], b"Contact: *", b"Contact: " + ADDRESSES[1], b"Expires: 0", b"Reason: " + REASONS[0],
    b"Record-Route: <sip:198.51.100.1;lr>, <sip:strict>", b"Route: <sip:x;lr>", b"Path: <sip:edge;lr>",
    b"Supported: timer, 100rel, path", b"Require: 100rel", b"Require: timer", b"RSeq: 1", b"RAck: 1 1 INVITE",
    b"Session-Expires: 90;refresher=uac", b"Session-Expires: 1800;refresher=uas", b"Min-SE: 2000",
    b"Allow: UPDATE, PRACK", b"Privacy: id", b'P-Asserted-Identity: "A" <tel:+3617071001>',
    b"P-Preferred-Identity: <sip:3617071002@pbx>", b"Remote-Party-ID: <sip:3617071003@pbx>;privacy=full",
    b"Diversion: <sip:+3617070001@x>;reason=user-busy;counter=2", b"History-Info: <sip:+3612345678@x>",
    b"WWW-Authenticate: " + CHALLENGE, b"Proxy-Authenticate: " + CHALLENGE, b"Authorization: " + CREDENTIALS,
    b"Event: message-summary;id=1", b"Event: keep-alive", b"Info-Package: dtmf", b"Retry-After: 5 (busy)",
    b"Content-Type: multipart/mixed;boundary=b", b"l: 0",
    b"Max-Forwards: 0", b"Content-Length: 7", b"User-Agent: Adapter/1.0",
]  # fmt: skip
PIECES = [
    *(bytes([each]) for each in b'\r\n\t\0\x0b\x1c\x7f\x85\xa0\xb2\xb5\xdf\xff "<>;,:=@%\\[]?/#*+-.0'),
    b"", b"\r\n", b"\r\n ", b"\r\n\r\n", b";;", b",,", b";tag=", b";rport", b";received=", b";lr", b"::",
    b"%0d%0aInjected:%201", b"\nInjected: 1", b"\rInjected: 1", b"%00", b"%ff", b"\xc3\xa1", b"sip:",
    b"sips:", b"tel:", b"urn:", b"SIP/2.0", b"SIP/7.0", b"112", b"65536", b"4294967295", b"9" * 18, b"9" * 30,
    b"9" * 4400, b"a" * 300, b"0.0.0.0", b"m=", b"o=", b"c=IN IP4 ", b"--b", b"3617071005",
]  # fmt: skip


def template(start, body=b"", *headers, content_type=b"application/sdp"):
    """A message in which `fill` puts a value for each `$NAME`."""
    method = b"$METHOD" if start.startswith(b"SIP/") else start.split()[0]
    lines = [start, b"Via: $VIA", b"From: $FROM", b"To: $TO", b"Call-ID: $ID", b"CSeq: $SEQ " + method]
    lines += [b"Contact: $CONTACT", *headers, *([b"Content-Type: " + content_type] if body else [])]
    return b"\r\n".join([*lines, b"Content-Length: $LENGTH", b"", body])


def fill(message, values):
    for name, value in values.items():
        message = message.replace(f"${name}".encode(), str(value).encode("latin-1"))
    return message.replace(b"$LENGTH", b"%d" % len(message.partition(b"\r\n\r\n")[2]))


def request(method, user=b"x", *more, **options):
    return template(b"%s sip:%s@voice.example.net SIP/2.0" % (method, user), *more, **options)


OUTSIDE_A_CALL = [
    request(b"INVITE", b"06301234567", SDP, b"$LOGIN", b"Supported: timer, 100rel", b"Session-Expires: 90"),
    request(
        b"INVITE",
        b"+3617070002",
        PARTS,
        b"$LOGIN",
        b"Privacy: id",
        content_type=b"multipart/mixed;boundary=b",
    ),
    request(b"INVITE", b"112", SRTP, b"$LOGIN", b"Record-Route: <sip:edge;lr>"),
    request(b"INVITE", b"*72*06301234567%23", SDP, b"$LOGIN"),
    request(b"INVITE", b"0612", FAX, b"$LOGIN"),
    request(b"REGISTER", b"3617070001", b"", b"$LOGIN", b"Expires: 600", b"Path: <sip:edge;lr>"),
    request(b"SUBSCRIBE", b"3617070001", b"", b"$LOGIN", b"Event: message-summary", b"Expires: 60"),
]
INSIDE_A_CALL = [
    request(b"INVITE", b"x", FAX, b"Session-Expires: 90;refresher=uas"),
    request(b"UPDATE", b"x", SDP.replace(b"sendrecv", b"sendonly")),
    request(b"INFO", b"x", b"Signal=5\r\n", b"Info-Package: dtmf", content_type=b"application/dtmf-relay"),
    request(b"PRACK", b"x", SDP, b"RAck: 1 1 INVITE"),
    request(b"BYE", b"x", b"", b"Reason: " + REASONS[0]),
]
RESPONSES = [
    template(b"SIP/2.0 183 Early", SDP, b"Require: 100rel", b"RSeq: 1"),
    template(
        b"SIP/2.0 200 OK", SDP, b"Record-Route: <sip:a;lr>, <sip:b>", b"Session-Expires: 90;refresher=uac"
    ),
    template(b"SIP/2.0 302 Moved").replace(b"$CONTACT", b"<sip:06301234567@x>"),
    template(b"SIP/2.0 407 Who", b"", b"Proxy-Authenticate: " + CHALLENGE),
    template(b"SIP/2.0 422 Brief", b"", b"Min-SE: 2000"),
    template(b"SIP/2.0 486 Busy", b"", b"Reason: " + REASONS[0]),
]
_USUAL = {
    "VIA": VIAS[0].decode(), "FROM": ADDRESSES[0].decode(), "TO": "<sip:112@voice.example.net>",
    "ID": "1@pbx", "SEQ": 1, "METHOD": "INVITE", "CONTACT": "<sip:10.0.0.5>", "LOGIN": "Subject: x",
}  # fmt: skip
MESSAGES = [fill(each, _USUAL) for each in OUTSIDE_A_CALL + INSIDE_A_CALL + RESPONSES]
_BEHIND_A_PROXY = "SIP/2.0/UDP 192.0.2.2;branch=z9hG4bK2,SIP/2.0/TCP 10.0.0.5;rport=7;received=192.0.2.9"
MESSAGES += [fill(request(b"INVITE", b"112"), _USUAL | {"VIA": _BEHIND_A_PROXY})]
