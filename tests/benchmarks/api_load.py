"""Call set-up, INVITE in to INVITE out, with the API idle and with CDR searches and statements going.

Run it with `python -m tests.benchmarks.api_load`, on Linux. It exits non-zero if the 99th percentile more
than doubles. Idle and loaded rounds take turns, so that the machine's own noise falls on both.
"""

import argparse
import http.client
import itertools
import json
import multiprocessing
import os
import re
import select
import socket
import struct
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime
from random import Random
from statistics import quantiles

from switch.office.api.tokens import Role, add_token
from switch.store.cdr.archive_progress import archive_lag
from tests.benchmarks.trunk_load import positive
from tests.office.archive.records import record, settle
from tests.system.live.installation import Installation
from tests.system.live.waiting import until

TRUNK = "+3617071000"
MOST_RATIO = 2
SO_TIMESTAMPNS = 35
SDP = "v=0\r\no=- 1 1 IN IP4 127.0.0.1\r\ns=-\r\nc=IN IP4 127.0.0.1\r\nt=0 0\r\nm=audio 9 RTP/AVP 8\r\n"


def parse_arguments():
    parser = argparse.ArgumentParser(prog="python -m tests.benchmarks.api_load", description=__doc__)
    for name, default, meaning in (
        ("rate", 100, "calls a second"),
        ("seconds", 15, "the length of a round"),
        ("rounds", 3, "of each kind"),
        ("lines", 5000, "lines"),
        ("cdrs", 100_000, "in the archive, in the statements' month"),
        ("searchers", 4, "clients that search without a pause"),
    ):
        parser.add_argument(f"--{name}", type=positive, default=default, help=f"{meaning} ({default})")
    return parser.parse_args()


def number_of(index):
    return f"+3613{index:06}"


class Parties:
    """A trunk and a carrier. SIPp times in whole milliseconds, which is as long as a set-up takes."""

    def __init__(self, site):
        self._site, self._serial = site, itertools.count(1_000_000)
        self._trunk, self._carrier = (socket.socket(type=socket.SOCK_DGRAM) for _ in range(2))
        self._trunk.bind(site.trunk)
        self._carrier.bind(site.carrier)
        # The kernel's time of arrival, so that this process's own wait for a core is not counted.
        self._carrier.setsockopt(socket.SOL_SOCKET, SO_TIMESTAMPNS, 1)

    def call(self, rate, seconds):
        """Each set-up, in milliseconds. The calls keep to their times, however slow the switch is."""
        sent, setups, count, start = {}, [], rate * seconds, time.monotonic()
        for index in range(count + 1):
            due = start + (index / rate if index < count else seconds + 1)
            while (left := due - time.monotonic()) > 0:
                for ready in select.select([self._trunk, self._carrier], [], [], left)[0]:
                    if ready is self._trunk:
                        self._acknowledge_and_hang_up()
                    elif (arrival := self._answer()) and arrival[0] in sent:
                        setups.append((arrival[1] - sent.pop(arrival[0])) / 1e6)
            if index < count:
                number = f"+3630{next(self._serial)}"
                invite = self._request("INVITE", 1, number, f"<sip:{number}@127.0.0.1>")
                sent[number] = time.time_ns()
                self._trunk.sendto(invite, self._site.sip)
        if sent:
            sys.exit(f"{len(sent)} calls never reached the carrier\n{self._site.log[-2000:]}")
        return setups

    def _request(self, method, cseq, number, to):
        own = "{}:{}".format(*self._site.trunk)
        headers = [
            f"Via: SIP/2.0/UDP {own};branch=z9hG4bK{number[1:]}{method}", "Max-Forwards: 70",
            f"From: <sip:{TRUNK}@127.0.0.1>;tag=1", f"To: {to}", f"Call-ID: {number}",
            f"CSeq: {cseq} {method}", f"Contact: <sip:{own}>",
        ]  # fmt: skip
        return message(f"{method} sip:{number}@127.0.0.1 SIP/2.0", headers, method == "INVITE")

    def _acknowledge_and_hang_up(self):
        text = self._trunk.recv(65536).decode()
        if text.startswith("SIP/2.0 200") and "CSeq: 1 INVITE" in text:
            number, to = (re.search(rf"\n{name}: (.*)\r", text)[1] for name in ("Call-ID", "To"))
            for method, cseq in (("ACK", 1), ("BYE", 2)):
                self._trunk.sendto(self._request(method, cseq, number, to), self._site.sip)

    def _answer(self):
        """For an INVITE, its number and when it arrived."""
        data, ((_, _, stamp),), _, sender = self._carrier.recvmsg(65536, 64)
        start, *lines = data.decode().split("\r\n")
        if start.startswith("ACK"):
            return None
        copied = [each for each in lines if each.startswith(("Via:", "From:", "To:", "Call-ID:", "CSeq:"))]
        headers = [each + ";tag=2" * (each.startswith("To:") and ";tag=" not in each) for each in copied]
        headers.append("Contact: <sip:{}:{}>".format(*self._site.carrier))
        invited = re.match(r"INVITE sip:(\+\d+)", start)
        self._carrier.sendto(message("SIP/2.0 200 OK", headers, invited), sender)
        seconds, nanoseconds = struct.unpack("ll", stamp)
        return invited and (invited[1], seconds * 10**9 + nanoseconds)


def message(start, headers, with_sdp):
    body, kind = (SDP, ["Content-Type: application/sdp"]) if with_sdp else ("", [])
    return "\r\n".join([start, *headers, *kind, f"Content-Length: {len(body)}", "", body]).encode()


def fetch(address, token, route):
    connection = http.client.HTTPConnection(*address, timeout=600)
    connection.request("GET", f"/api/v1/{route}", headers={"Authorization": f"Bearer {token}"})
    with connection.getresponse() as response:
        body = response.read()
    assert response.status == 200, body
    return body


def use_api(address, token, options, seconds):
    """How many searches and statement runs were made. The run that is going at the end is finished."""
    os.sched_setscheduler(0, os.SCHED_IDLE, os.sched_param(0))  # real clients have other machines' cores
    end, rng = time.monotonic() + seconds, Random()

    def repeat(route):
        return sum(1 for _ in iter(lambda: time.monotonic() < end, False) if fetch(address, token, route()))

    def search():
        number, day = number_of(rng.randrange(options.lines))[1:], rng.randrange(2, 29)
        return "cdrs?" + rng.choice(
            [f"line={number}", f"number={number}", f"class=mobile&until=2024-11-{day:02}"]
        )

    with ThreadPoolExecutor(options.searchers + 1) as pool:
        routes = [lambda: "statements/2024-11?itemised=true", *[search] * options.searchers]
        statements, *searches = pool.map(repeat, routes)
    return sum(searches), statements


def fill_archive(client, options):
    rng = Random(0)
    for start in range(0, options.cdrs, 1000):
        days = (1 + 28 * index // options.cdrs for index in range(start, min(start + 1000, options.cdrs)))
        lines = (number_of(rng.randrange(options.lines)) for _ in itertools.count())
        settle(client, *(record(next(lines), at=f"2024-11-{day:02}T09:00:00") for day in days))
    until(lambda: not archive_lag(client).records, "the archive", 600)


def main():
    options = parse_arguments()
    rows = [f"{number_of(index)},digitel-250,secret,,," for index in range(options.lines)]
    header = "number,plan,password,source,channels,spending_limit"
    lines = "\n".join([header, f"{TRUNK},digitel-1500,,{{trunk}},100000,none", *rows])
    idle, loaded, searches, statements = [], [], 0, 0
    with (
        multiprocessing.Pool(1) as clients,
        tempfile.TemporaryDirectory(prefix="softswitch-") as folder,
        Installation(folder, lines=lines, toml="[archive]\nretention_months = 1200") as site,
    ):
        parties = Parties(site)
        with site.start().store() as client:
            token = add_token(client, "benchmark", Role.READ_ONLY, datetime.now(UTC))
            fill_archive(client, options)
        assert json.loads(fetch(site.http, token, "cdrs"))["items"]
        parties.call(options.rate, 1)
        for _ in range(options.rounds):
            idle += parties.call(options.rate, options.seconds)
            load = clients.apply_async(use_api, (site.http, token, options, options.seconds))
            loaded += parties.call(options.rate, options.seconds)
            searches, statements = map(sum, zip((searches, statements), load.get(), strict=True))
        site.stop()

    print(f"{options.rate} calls/s, {options.lines} lines, {options.cdrs} CDRs")
    print(f"under load: {searches} searches, and {statements} runs of everybody's itemised statements")
    tails = []
    for name, setups in (("idle", idle), ("loaded", loaded)):
        cuts = quantiles(setups, n=100, method="inclusive")
        tails.append(cuts[98])
        print(f"{name:<7}{len(setups):>7} calls   p50 {cuts[49]:6.2f} ms   p99 {cuts[98]:6.2f} ms")
    ratio = tails[1] / tails[0]
    print(
        f"p99 ratio {ratio:.2f}" + (f"  FAILED: must be at most {MOST_RATIO}" if ratio > MOST_RATIO else "")
    )
    return int(ratio > MOST_RATIO)


if __name__ == "__main__":
    sys.exit(main())
