"""The far ends of the switch's sockets. They read and write SIP as plain text, without our parser."""

import hashlib
import itertools
import re
import socket
import ssl
from contextlib import suppress

PATIENCE_SECONDS = 10
DOMAIN = "voice.example.net"
_serial = itertools.count(1)


def header(message, name):
    return re.search(rf"^{name}: (.*)\r$", message, re.MULTILINE)[1]


def family_of(host):
    return socket.AF_INET6 if ":" in host else socket.AF_INET


def bound(host, port=0, kind=socket.SOCK_STREAM):
    made = socket.socket(family_of(host), kind)
    made.settimeout(PATIENCE_SECONDS)
    if kind == socket.SOCK_STREAM:
        made.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        made.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    made.bind((host, port))
    return made


class Peer:
    """One UDP socket, or one TCP or TLS connection."""

    def __init__(self, made, transport, switch=None):
        self.socket, self.transport, self.switch = made, transport, switch
        self.host, self.port = made.getsockname()[:2]
        self._unread = b""

    @property
    def address(self):
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"

    def close(self):
        self.socket.close()

    def send(self, text):
        if self.transport == "udp":
            self.socket.sendto(text.encode(), self.switch)
        else:
            self.socket.sendall(text.encode())

    def receive(self):
        if self.transport == "udp":
            data, self.switch = self.socket.recvfrom(65535)
            return data.decode()
        while True:
            head, blank, rest = self._unread.partition(b"\r\n\r\n")
            if blank and len(rest) >= (length := int(header(head.decode() + "\r", "Content-Length"))):
                self._unread = rest[length:]
                return (head + blank + rest[:length]).decode()
            if not (data := self.socket.recv(65535)):
                raise EOFError("the switch closed the connection")
            self._unread += data

    def expect(self, start):
        """The next message but a 100, which must be this request or response."""
        while (message := self.receive()).startswith("SIP/2.0 100"):
            pass
        assert message.removeprefix("SIP/2.0 ").startswith(str(start)), message
        return message

    def request(self, method, user="", *, sender="3617071000", extra="", within=None, cseq=1):
        """The text of a request. `within` is a response of the dialog, if there is one."""
        serial, uri = next(_serial), f"sip:{user}@{DOMAIN}" if user else f"sip:{DOMAIN}"
        dialog = {"From": f"<sip:{sender}@{DOMAIN}>;tag={serial}", "To": f"<{uri}>", "Call-ID": serial}
        lines = [
            f"{method} {uri} SIP/2.0",
            f"Via: SIP/2.0/{self.transport.upper()} {self.address};branch=z9hG4bK{serial}",
            *(f"{name}: {header(within, name) if within else value}" for name, value in dialog.items()),
            f"CSeq: {cseq} {method}",
            *extra.splitlines(),
        ]
        return self._finish(lines, method == "INVITE")

    def respond(self, request, status):
        copied = [f"{name}: {header(request, name)}" for name in ("Via", "From", "Call-ID", "CSeq", "To")]
        if ";tag=" not in copied[-1]:
            copied[-1] += ";tag=far"
        self.send(
            self._finish([f"SIP/2.0 {status} Reply", *copied], request[:6] == "INVITE" and status == 200)
        )

    def dial(self, number):
        self.send(self.request("INVITE", number))

    def acknowledge(self, response):
        self.send(self.request("ACK", within=response, cseq=header(response, "CSeq").split()[0]))

    def hang_up(self, answer):
        self.send(self.request("BYE", within=answer, cseq=9))
        self.expect(200)

    def _finish(self, lines, with_sdp):
        address = f"IN {'IP6' if ':' in self.host else 'IP4'} {self.host}"
        sdp = f"v=0\r\no=- 1 1 {address}\r\ns=-\r\nc={address}\r\nt=0 0\r\nm=audio 9 RTP/AVP 8\r\n"
        body = sdp if with_sdp else ""
        lines.append(f"Contact: <sip:{self.address};transport={self.transport}>")
        if body:
            lines.append("Content-Type: application/sdp")
        return "\r\n".join([*lines, f"Content-Length: {len(body)}", "", body])


def serving(certificate):
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    certificate.configure_cert(context)
    return context


class Door:
    """A TCP or TLS port that the switch connects to."""

    def __init__(self, host, port, context=None):
        self.socket, self._context = bound(host, port), context
        self.socket.listen()

    def close(self):
        self.socket.close()

    def accept(self):
        made, _ = self.socket.accept()
        made.settimeout(PATIENCE_SECONDS)
        if self._context:
            return Peer(self._context.wrap_socket(made, server_side=True), "tls")
        return Peer(made, "tcp")

    def is_untouched(self):
        self.socket.setblocking(False)
        with suppress(BlockingIOError):
            self.socket.accept()[0].close()
            return False
        self.socket.settimeout(PATIENCE_SECONDS)
        return True


def answer(caller, callee):
    """Takes a call that has been dialled to the talking state. Returns the callee's INVITE and the 200."""
    invite = callee.expect("INVITE")
    callee.respond(invite, 200)
    response = caller.expect(200)
    caller.acknowledge(response)
    callee.expect("ACK")
    return invite, response


def complete(caller, callee):
    """As `answer`, and then the caller hangs up."""
    invite, response = answer(caller, callee)
    caller.hang_up(response)
    callee.respond(callee.expect("BYE"), 200)
    return invite, response


def register(phone, user, password):
    """With RFC 2069's digest, which is the shortest."""
    phone.send(phone.request("REGISTER", user, sender=user))
    nonce = re.search(r'nonce="(\w+)"', phone.expect(401))[1]
    response = _md5(_md5(user, DOMAIN, password), nonce, _md5("REGISTER", "sip:x"))
    fields = f'username="{user}", realm="{DOMAIN}", nonce="{nonce}", uri="sip:x", response="{response}"'
    phone.send(phone.request("REGISTER", user, sender=user, extra=f"Authorization: Digest {fields}"))
    phone.expect(200)


def _md5(*parts):
    return hashlib.md5(":".join(parts).encode()).hexdigest()
