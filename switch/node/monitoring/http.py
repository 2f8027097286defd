"""The switch's HTTP port, on threads of its own so that no client can hold up a call.

It answers /metrics and the health checks itself, and passes the rest to the back office byte for byte.
"""

import json
import socket
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from io import BufferedIOBase
from pathlib import Path
from socketserver import TCPServer
from typing import Any, NamedTuple

from prometheus_client import CollectorRegistry
from prometheus_client.exposition import choose_encoder

from switch.config.addresses import HostPort
from switch.errors import OperatorError
from switch.store.disk.sockets import api_socket


class Verdict(NamedTuple):
    ok: bool
    faults: list[str]  # there may be some even when it is ok


Check = Callable[[], Verdict]

# Each takes a thread and two descriptors of the process that carries the calls.
MOST_PASSED_ON = 64
_MOST_CONNECTIONS = 512
_BLOCK = 65536
_OFFICE_START_SECONDS = 10
_SILENCE_SECONDS = 900  # everybody's statements are made before their first byte is sent
_LINGER_SECONDS = 2
_HOP_BY_HOP = ("connection", "keep-alive", "upgrade", "expect")


@contextmanager
def serve_http(
    address: HostPort, registry: CollectorRegistry, checks: dict[str, Check], data_dir: Path
) -> Iterator[None]:
    office = api_socket(data_dir)
    places, connections = map(threading.BoundedSemaphore, (MOST_PASSED_ON, _MOST_CONNECTIONS))

    class Handler(_ProxyHandler):
        def do_GET(self) -> None:
            path = self.path.partition("?")[0]
            if path == "/metrics":
                encode, content_type = choose_encoder(self.headers.get("Accept", ""))
                self.answer(200, encode(registry), content_type)
            elif path in checks:
                ok, faults = checks[path]()
                body = "".join(f"{line}\n" for line in faults or ["ok"]).encode(errors="replace")
                self.answer(200 if ok else 503, body, "text/plain; charset=utf-8")
            else:
                self.do_POST()

        def do_POST(self) -> None:
            if not places.acquire(blocking=False):
                self.refuse(503, f"{MOST_PASSED_ON} requests are open already")
            else:
                try:
                    self.pass_on(office)
                finally:
                    places.release()

        do_HEAD = do_GET
        do_PUT = do_PATCH = do_DELETE = do_OPTIONS = do_POST

    class Server(ThreadingHTTPServer):
        address_family = socket.AF_INET6 if ":" in address.host else socket.AF_INET
        request_queue_size = 128
        server_bind = TCPServer.server_bind  # HTTPServer's own waits for a reverse DNS lookup

        def process_request(self, request: Any, client_address: Any) -> None:
            if connections.acquire(blocking=False):
                super().process_request(request, client_address)
            else:
                self.shutdown_request(request)

        def process_request_thread(self, request: Any, client_address: Any) -> None:
            try:
                super().process_request_thread(request, client_address)
            finally:
                connections.release()

    try:
        server = Server(address, Handler)
    except OSError as error:
        raise OperatorError(f"cannot listen for HTTP on {address}: {error.strerror}") from None
    with server:
        threading.Thread(target=server.serve_forever, args=[0.1], name="http", daemon=True).start()
        try:
            yield
        finally:
            server.shutdown()


class _ProxyHandler(BaseHTTPRequestHandler):
    """One request on each connection, so that neither side's framing need be understood."""

    timeout = 10
    disable_nagle_algorithm = True

    def handle(self) -> None:
        with suppress(OSError):  # the client has left, or the back office has
            super().handle()

    def log_message(self, format: str, *args: object) -> None:
        """A line for every scrape would drown the log."""

    def answer(self, status: int, body: bytes, content_type: str) -> None:
        self.send_response(status)
        self.send_header("Content-Type", content_type)
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        if self.command != "HEAD":
            self.wfile.write(body)

    def refuse(self, status: int, cause: str) -> None:
        self.answer(status, json.dumps({"error": cause}).encode(), "application/json")
        self._linger()

    def pass_on(self, office: Path) -> None:
        length = self.headers.get("Content-Length", "0").strip()
        if "Transfer-Encoding" in self.headers or not (length.isdecimal() and len(length) < 16):
            return self.refuse(411, "a body needs a Content-Length")
        if (upstream := _connect(office)) is None:
            return self.refuse(503, "the back office is down or still starting; see the switch's log")
        with upstream:
            kept = [
                f"{name}: {value}" for name, value in self.headers.items() if name.lower() not in _HOP_BY_HOP
            ]
            head = "\r\n".join([self.requestline, *kept, "Connection: close", "", ""])
            if self.headers.get("Expect", "").lower() == "100-continue":
                self.wfile.write(b"HTTP/1.1 100 Continue\r\n\r\n")
            unread = _send_request(upstream, head.encode("latin-1"), self.rfile, int(length))
            self.connection.settimeout(60)
            answered = False
            with suppress(ConnectionResetError):
                while block := upstream.recv(_BLOCK):
                    answered = True
                    self.wfile.write(block)
        if not answered:
            return self.refuse(502, "the back office stopped before it answered")
        return self._linger() if unread else None

    def _linger(self) -> None:
        """Closing with a body unread would reset the connection, and the answer could be lost."""
        self.connection.shutdown(socket.SHUT_WR)
        self.connection.settimeout(_LINGER_SECONDS)
        deadline = time.monotonic() + _LINGER_SECONDS
        while time.monotonic() < deadline and self.connection.recv(_BLOCK):
            pass


def _connect(office: Path) -> socket.socket | None:
    """The back office starts after the switch, and again after a crash."""
    deadline = time.monotonic() + _OFFICE_START_SECONDS
    while time.monotonic() < deadline:
        upstream = socket.socket(socket.AF_UNIX)
        upstream.settimeout(_SILENCE_SECONDS)
        if upstream.connect_ex(str(office)) == 0:
            return upstream
        upstream.close()
        time.sleep(0.1)
    return None


def _send_request(upstream: socket.socket, head: bytes, body: BufferedIOBase, length: int) -> int:
    """Returns how much of the body is left: the back office may answer without it."""
    with suppress(BrokenPipeError, ConnectionResetError):
        upstream.sendall(head)
        while length and (block := body.read1(min(length, _BLOCK))):
            length -= len(block)
            upstream.sendall(block)
    if length:
        with suppress(OSError):
            upstream.shutdown(socket.SHUT_WR)
    return length
