"""The five ways of calling, and a carrier that answers."""

import re
import select
import socket
import ssl
import threading
from contextlib import suppress

from tests.rig.device import DOMAIN, PASSWORD, Device, Packet
from tests.system.faults.phones import MOBILE, Phones
from tests.system.live.ports import free_port
from tests.system.live.waiting import until

WAYS = {
    "line": "3617070001",
    "adapter": "3617070002",  # it calls from a new port each time, and has not registered from there
    "trunk": "3617071000",
    "TLS": "3617070003",
    "door": "3617070004",
}
NEIGHBOUR = "3617070005"
# Every device but the trunk is behind this one address.
HOME = "127.0.0.4"
_ADDRESS = '"1134 Budapest, Minta utca 1."'
LINES = "number,password,source,plan,channels,address\n" + "".join(
    f"+{number},,{{trunk}},digitel-1500,200,{_ADDRESS}\n"
    if number == WAYS["trunk"]
    else f"+{number},{PASSWORD},,digitel-1500,1,{_ADDRESS}\n"
    for number in (*WAYS.values(), NEIGHBOUR)
)
_STEP_SECONDS = 15


class Callers(Phones):
    def __init__(self, site):
        self._peers, self._heard_from, self._streams, self._unread = {}, {}, {}, {}
        self._tls_lock = threading.Lock()  # OpenSSL cannot read and write in two threads at once
        super().__init__(site)
        self.dialled, self.owed_a_cdr = [], []  # Call-IDs
        self._invites = set()
        self._devices = {"trunk": self.pbx}
        self._pinger = self.device("ping")

    def __exit__(self, *_):
        super().__exit__()
        for each in self._streams.values():
            each.close()

    def at(self, target, user, address=None):
        """A UDP device that sends to `target`."""
        device = self.device(user, address)
        self._peers[device.address] = target
        return device

    def ping(self, target):
        self._peers[self._pinger.address] = target
        dialog = self._pinger.dialog(f"sip:{DOMAIN}")
        dialog.request("OPTIONS")
        with suppress(TimeoutError):
            return until(lambda: _final(dialog, "OPTIONS"), "a response", 0.1)
        return None

    def register_all(self):
        self._devices |= {way: self.device(WAYS[way]) for way in ("line", "adapter")}
        self._devices["door"] = self.at(self.site.door, WAYS["door"])
        for way in WAYS.keys() - {"trunk"}:
            status = self.register(self._devices.get(way) or self._caller(way))
            assert status == 200, f"the REGISTER of the {way} got {status}"

    def register(self, device, seconds=3600):
        dialog = device.dialog(f"sip:{DOMAIN}")
        dialog.remote = f"<sip:{device.user}@{DOMAIN}>"
        dialog.request("REGISTER", {"Expires": seconds})
        response = _await_final(dialog, "REGISTER")
        if response.status == 401:
            login = device.credentials(response, "REGISTER", dialog.target)
            dialog.request("REGISTER", login | {"Expires": seconds})
            response = _await_final(dialog, "REGISTER")
        return response.status

    def sign_off(self, way):
        assert self.register(self._devices[way], 0) == 200

    def use_carrier(self, device):
        """The calls that it has had so far are over, though their INVITEs may still be repeated."""
        self.carrier = device
        self._invites |= {each["call-id"] for each in device.seen}

    def call(self, way, number=MOBILE):
        """From the INVITE to the BYE. It raises what went wrong."""
        self.end(*self.begin(self._caller(way), number))

    def begin(self, caller, number=MOBILE):
        """Both ends of a call that the carrier got with the line's identity, and answered."""
        self.carrier.inbox.clear()
        near = caller.dialog(f"sip:{number}@{DOMAIN}")
        self.dialled.append(near.call_id)
        near.request("INVITE", body=caller.sdp)
        outcome = self._outcome(near)
        if isinstance(outcome, Packet) and outcome.status == 407:
            near.request("INVITE", caller.credentials(outcome, "INVITE", near.target), caller.sdp)
            outcome = self._outcome(near)
        assert not isinstance(outcome, Packet), f"{outcome.status} {outcome['reason'] or ''}"
        far, wanted = outcome, "+36" + number[2:] if number == MOBILE else number.lstrip("+")
        far.answer({"Record-Route": far.invite.all("record-route")})
        response = _await_final(near, "INVITE")
        assert response.status == 200, f"{response.status} after the carrier's answer"
        self.owed_a_cdr.append(near.call_id)
        near.request("ACK", cseq=response.cseq)
        _await_request(far, "ACK")
        shown = far.invite["p-asserted-identity"] or ""
        if not (far.invite.uri.startswith(f"sip:{wanted}@") and f"sip:+{caller.user}@" in shown):
            self.end(near, far)
            raise AssertionError(f"the carrier got {far.invite.uri} from {shown}")
        return near, far

    def end(self, near, far):
        near.request("BYE")
        status = _await_final(near, "BYE").status
        assert status == 200, f"{status} to the BYE"
        _await_request(far, "BYE")

    def misdial(self, count):
        """Calls that are refused at once, each with a CDR."""
        dialogs = [self.pbx.dialog(f"sip:0630@{DOMAIN}") for _ in range(count)]
        for dialog in dialogs:
            dialog.request("INVITE", body=self.pbx.sdp)
        for dialog in dialogs:
            if _await_final(dialog, "INVITE").status == 484:
                self.owed_a_cdr.append(dialog.call_id)
            self.dialled.append(dialog.call_id)
        self.pbx.inbox.clear()

    def _outcome(self, near):
        """The caller's final response, or the carrier's dialog."""

        def at_carrier():
            while self.carrier.find("INVITE"):
                far = self.carrier.incoming()
                if far.call_id not in self._invites:
                    self._invites.add(far.call_id)
                    return far
            return None

        return until(lambda: _final(near, "INVITE") or at_carrier(), "the carrier's INVITE", _STEP_SECONDS)

    def _caller(self, way):
        if way == "adapter":
            return self.device(WAYS[way])
        if way == "TLS" and not (way in self._devices and self._devices[way].address in self._streams):
            self._devices[way] = self._connect(WAYS[way])
        return self._devices[way]

    def _connect(self, user):
        plain = socket.create_connection(self.site.tls, _STEP_SECONDS, (HOME, free_port(HOME)))
        stream = self.site.trusted.wrap_socket(plain, server_hostname=DOMAIN)
        stream.setblocking(False)
        device = Device(self, user, *stream.getsockname(), transport="tls")
        self._unread[device.address], self._streams[device.address] = b"", stream
        return device

    # The wire

    def carry(self, transport, source, _, data):
        if transport == "tls":
            with self._tls_lock:
                assert source in self._streams, "the switch closed the connection"
                self._streams[source].sendall(data)
            return
        asker = self._heard_from.get((source, Packet(data)["call-id"])) if data.startswith(b"SIP/") else None
        self._sockets[source].sendto(data, asker or self._peers.get(source, self.switch))

    def _listen(self):
        while self._open:
            streams = {stream: address for address, stream in list(self._streams.items())}
            for ready in select.select([*self._sockets.values(), *streams], [], [], 0.02)[0]:
                if ready in streams:
                    self._read_stream(streams[ready])
                    continue
                data, source = ready.recvfrom(65535)
                if data.strip():
                    self._heard_from[ready.getsockname(), Packet(data)["call-id"]] = source
                self.stations["udp", *ready.getsockname()](data, source)

    def _read_stream(self, address):
        with self._tls_lock:
            try:
                data = self._streams[address].recv(65535)
            except ssl.SSLWantReadError:
                return
            except OSError:
                data = b""
            if not data:
                self._streams.pop(address).close()
        unread = self._unread[address] + data
        while found := re.match(rb"(?s).*?Content-Length: (\d+)\r\n(?:[^\r]+\r\n)*\r\n", unread):
            size = found.end() + int(found[1])
            if len(unread) < size:
                break
            with suppress(AssertionError, OSError):  # its own ACK or 200 may find the connection gone
                self.stations["tls", *address](unread[:size].lstrip(), self.site.tls)
            unread = unread[size:]
        self._unread[address] = unread


def _final(dialog, method):
    for each in list(dialog.device.inbox):
        is_ours = (each["call-id"], each.method) == (dialog.call_id, method) and each.cseq == dialog.cseq
        if is_ours and (each.status or 0) >= 200:
            dialog.device.inbox.remove(each)
            if method == "INVITE" and each.status == 200:
                dialog.remote, dialog.target = each["to"], each["contact"].strip("<>")
            return each
    return None


def _await_final(dialog, method):
    return until(lambda: _final(dialog, method), f"a response to the {method}", _STEP_SECONDS)


def _await_request(dialog, method):
    def has_come():
        return any(each["call-id"] == dialog.call_id for each in dialog.device.find(method))

    until(has_come, f"the carrier's {method}", _STEP_SECONDS)
