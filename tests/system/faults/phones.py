"""The rig's hand-driven devices, on real UDP sockets."""

import select
import socket
import threading
import time
from contextlib import suppress

from tests.rig.device import DOMAIN, PASSWORD, Device
from tests.system.live.ports import free_port
from tests.system.live.waiting import until

ANNA, BELA, SHORT, PBX = "3617070001", "3617070002", "3617070003", "3617071000"
MOBILE = "06301234567"
LINES = f"""\
number,password,source,plan,channels,max_call_seconds
+{ANNA},{PASSWORD},,digitel-250,1,
+{BELA},{PASSWORD},,digitel-250,1,
+{SHORT},{PASSWORD},,digitel-250,1,5
+{PBX},,{{trunk}},digitel-250,20,
"""
QUIET = "[media]\nannouncements = false\n"


class Phones:
    """A carrier and a trunk around an installation, and any other device on request."""

    def __init__(self, site):
        self.site, self.clock, self.stations = site, self, {}
        self.switch = site.sip
        self._sockets, self._open = {}, True
        self._thread = threading.Thread(target=self._listen)
        self.carrier = self.device("carrier", site.carrier)
        self.pbx = self.device(PBX, site.trunk)

    def __enter__(self):
        self._thread.start()
        return self

    def __exit__(self, *_):
        self._open = False
        self._thread.join()
        for each in self._sockets.values():
            each.close()

    def device(self, user, address=None, **options):
        address = address or ("127.0.0.4", free_port("127.0.0.4"))
        made = socket.socket(type=socket.SOCK_DGRAM)
        made.bind(address)
        device = Device(self, user, *address, **options)
        self._sockets[address] = made
        return device

    def registered(self, user, **options):
        device = self.device(user, **options)
        dialog = device.dialog(f"sip:{DOMAIN}")
        dialog.remote = f"<sip:{user}@{DOMAIN}>"
        dialog.request("REGISTER")
        dialog.request("REGISTER", device.credentials(expect(dialog, 401), "REGISTER", dialog.target))
        expect(dialog, 200)
        return device

    def dial(self, number, caller=None):
        caller = caller or self.pbx
        dialog = caller.dialog(f"sip:{number}@{DOMAIN}")
        dialog.invite = dialog.request("INVITE", body=caller.sdp)
        if caller is not self.pbx:
            login = caller.credentials(expect(dialog, 407), "INVITE", dialog.target)
            dialog.invite = dialog.request("INVITE", login, caller.sdp)
        return dialog

    def connect(self, number=MOBILE, caller=None, callee=None):
        """Both ends of an answered call."""
        near, far = self.dial(number, caller), ringing(callee or self.carrier)
        far.answer({"Record-Route": far.invite.all("record-route")})
        near.request("ACK", cseq=expect(near, 200).cseq)
        expect(far, "ACK")
        return near, far

    # What a Device needs of its wire and its clock.

    def carry(self, transport, source, _, data):
        self._sockets[source].sendto(data, self.switch)

    def advance(self):
        pass

    def now(self):
        return time.monotonic()

    def _listen(self):
        while self._open:
            for ready in select.select(list(self._sockets.values()), [], [], 0.02)[0]:
                self.stations["udp", *ready.getsockname()](*ready.recvfrom(65535))


def expect(dialog, wanted, method=None):
    def has_come():
        return any(each["call-id"] == dialog.call_id for each in dialog.device.find(wanted, method))

    with suppress(TimeoutError):  # `take` says what came instead
        until(has_come, wanted, 15)
    return dialog.take(wanted, method)


def ringing(device):
    until(lambda: device.find("INVITE"), f"a call to {device.user}")
    dialog = device.incoming()
    dialog.reply(180)
    return dialog


def hang_up(one, other):
    one.request("BYE")
    expect(one, 200, "BYE")
    expect(other, "BYE")


def reinvite(one, other):
    one.request("INVITE", body=one.device.sdp.replace("4000", str(4000 + 2 * one.cseq + 2)))
    other.device.respond(expect(other, "INVITE"), 200, body=other.device.sdp)
    one.request("ACK", cseq=expect(one, 200, "INVITE").cseq)
    expect(other, "ACK")
