"""Events to a real SMTP server and a real webhook on loopback, on a clock that the test moves."""

import json
import ssl
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from email import message_from_bytes, policy
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest
import trustme
from aiosmtpd.controller import Controller
from aiosmtpd.smtp import AuthResult

from switch.clock import SECOND
from switch.config.loader import load_config
from switch.errors import OperatorError
from switch.lines.line import Line
from switch.office.notices import outbox
from switch.office.notices.notifier import Notifier
from switch.store import codec, keys
from tests.system.live.installation import Installation
from tests.system.live.ports import free_port
from tests.system.live.waiting import until

ANNA, BELA = "+3617070001", "+3617070002"


def event(kind="spending_warning", line=ANNA, identifier=None):
    figures = {"month": "2024-11", "balance": "8004.50", "limit": "10000.00"}
    return {
        "id": identifier or f"{kind}:{line}",
        "type": kind,
        "line": line,
        "at": "2024-11-20T10:00:00Z",
        **figures,
    }


class Mailbox:
    def __init__(self):
        self.messages, self.refused, self.port = [], set(), free_port()

    async def handle_RCPT(self, server, session, envelope, address, options):
        if address in self.refused:
            return "550 no such user"
        envelope.rcpt_tos.append(address)
        return "250 OK"

    async def handle_DATA(self, server, session, envelope):
        self.messages.append(message_from_bytes(envelope.content, policy=policy.default))
        return "250 OK"

    @contextmanager
    def listening(self, **options):
        controller = Controller(self, hostname="127.0.0.1", port=self.port, **options)
        controller.start()
        try:
            yield self
        finally:
            controller.stop()

    def toml(self, start="smtp://"):
        return f'smtp_url = "{start}127.0.0.1:{self.port}"\nsender = "Példa Telekom <billing@example.net>"\n'


@pytest.fixture
def mailbox():
    with Mailbox().listening() as listening:
        yield listening


@pytest.fixture
def hook():
    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            server.posts.append(json.loads(self.rfile.read(int(self.headers["Content-Length"]))))
            server.headers = self.headers
            self.send_response(server.status)
            self.end_headers()

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.posts, server.status = [], 204
        server.toml = f'webhook_url = "http://me:hunter2@127.0.0.1:{server.server_port}/events"\n'
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        yield server
        server.shutdown()


class Office:
    def __init__(self, client, folder):
        self.client, self.path, self.now = client, folder / "softswitch.toml", 1_732_000_000_000
        self.add_line(ANNA, email="anna@example.net", name="Kovács Anna")
        self.add_line(BELA, email="bela@example.net", language="en")

    def add_line(self, number, **fields):
        self.client.hset(keys.LINES, number, codec.dump_line(Line(number, "digitel-250", **fields)))

    def configure(self, toml):
        self.path.write_text(f'[sip]\ndomain = "voice.example.net"\n[notices]\n{toml}', encoding="utf-8")
        self.config = load_config(self.path)

    def emit(self, *events):
        for each in events:
            self.client.xadd(keys.EVENTS, each)

    def work(self, after=0):
        """With a new notifier each time, as after a restart."""
        self.now += after * SECOND
        notifier = Notifier(self.config, self.client, lambda: self.now)
        while notifier.collect():
            pass
        for channel in notifier.channels:
            while notifier.deliver(channel):
                pass


@pytest.fixture
def office(store_client, tmp_path):
    return Office(store_client, tmp_path)


def test_every_event_is_posted_and_the_spending_notices_are_mailed_once(office, hook, mailbox):
    office.configure(hook.toml + mailbox.toml())
    events = [event(), event("spending_limit", BELA), event("payment"), event("emergency_failed")]
    office.emit(*events, events[0])
    office.work()
    office.emit(*events)
    office.work(after=3600)
    assert sorted(hook.posts, key=events.index) == events
    assert hook.headers["Authorization"] == "Basic bWU6aHVudGVyMg=="
    assert hook.headers["Idempotency-Key"] == hook.posts[-1]["id"]

    anna, bela = sorted(mailbox.messages, key=lambda message: message["To"])
    assert (anna["To"], bela["To"]) == ("anna@example.net", "bela@example.net")
    for words in ("Tisztelt Kovács Anna!", "80%-át", "8\u00a0004,50 Ft", "2024. november", "befizeti"):
        assert words in anna.get_content()
    for words in ("restricted", "10,000.00 Ft", "112", "record your payment"):
        assert words in bela.get_content()


def test_retries_back_off_across_restarts_and_do_not_repeat_the_other_channel(office, hook, mailbox, caplog):
    office.configure(hook.toml + mailbox.toml())
    hook.status = 503
    office.emit(event())
    attempts = []
    for seconds in (0, 4, 1, 9, 1):
        office.work(after=seconds)
        attempts.append(len(hook.posts))
    assert attempts == [1, 1, 2, 2, 3]
    hook.status = 200
    office.work(after=20)
    office.work(after=7200)
    assert (len(hook.posts), len(mailbox.messages)) == (4, 1)
    assert "the answer was 503" in caplog.text and "hunter2" not in caplog.text


def test_a_bad_address_blocks_nobody_and_can_be_corrected(office, mailbox):
    office.configure(mailbox.toml())
    mailbox.refused.add("anna@example.net")
    office.add_line("+3617070003")
    office.emit(event(), event(line="+3617070003"), event(line="+3617070009"), event(line=BELA))
    office.work()
    assert [message["To"] for message in mailbox.messages] == ["bela@example.net"]
    office.add_line(ANNA, email="anna@example.org")
    office.work(after=5)
    assert [message["To"] for message in mailbox.messages] == ["bela@example.net", "anna@example.org"]
    assert office.client.keys("softswitch:notices:e-mail*") == []


def test_it_gives_up_in_the_end_and_says_so(office, hook, caplog):
    office.configure(hook.toml + "retry_hours = 1")
    hook.status = 500
    office.emit(event())
    for seconds in (0, 3600, 3600):
        office.work(after=seconds)
    assert len(hook.posts) == 2 and "given up" in caplog.text


def test_a_jump_in_the_clock_neither_gives_a_notice_up_nor_strands_it(office, hook, caplog):
    office.configure(hook.toml)
    hook.status = 500
    office.emit(event())
    years = 3 * 365 * 24 * 3600
    for seconds in (0, years):
        office.work(after=seconds)
    hook.status = 200
    office.work(after=-years)
    assert len(hook.posts) == 3 and "given up" not in caplog.text


def test_a_delivery_that_a_dead_node_held_is_made_after_its_lease(office, hook):
    office.configure(hook.toml)
    outbox.enqueue(office.client, event(), ["webhook"], office.now)
    assert outbox.claim(office.client, "webhook", office.now)
    office.work(after=60)
    assert hook.posts == []
    office.work(after=outbox.LEASE // SECOND)
    assert hook.posts == [event()]


def test_several_nodes_double_nothing_and_the_stream_stays_bounded(office, hook):
    office.configure(hook.toml + "[archive]\nstream_entries = 10")
    office.emit(*(event(identifier=str(number)) for number in range(250)))
    with ThreadPoolExecutor(3) as pool:
        list(pool.map(office.work, [0, 0, 0]))
    assert sorted(int(post["id"]) for post in hook.posts) == list(range(250))
    assert 10 <= office.client.xlen(keys.EVENTS) <= 110


@pytest.mark.filterwarnings("ignore:Session.login_data")
@pytest.mark.parametrize("scheme", ["smtp+starttls", "smtps"])
def test_a_login_goes_only_to_a_server_that_is_trusted(office, tmp_path, monkeypatch, scheme):
    authority, context = trustme.CA(), ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    authority.issue_cert("127.0.0.1").configure_cert(context)
    logins = []

    def check(server, session, envelope, mechanism, login):
        logins.append(tuple(login))
        return AuthResult(success=True)

    tls = (
        {"ssl_context": context, "auth_require_tls": False} if scheme == "smtps" else {"tls_context": context}
    )
    with Mailbox().listening(authenticator=check, **tls) as mailbox:
        office.configure(mailbox.toml(f"{scheme}://me:p%40ss@"))
        office.emit(event())
        office.work()
        assert (logins, mailbox.messages) == ([], [])
        authority.cert_pem.write_to_path(tmp_path / "ca.pem")
        monkeypatch.setenv("SSL_CERT_FILE", str(tmp_path / "ca.pem"))
        office.work(after=5)
    assert (logins, len(mailbox.messages)) == ([(b"me", b"p@ss")], 1)


@pytest.mark.parametrize(
    ("toml", "cause"),
    [
        ('smtp_url = "smtp://127.0.0.1"', "smtp_url and sender go together"),
        ('smtp_url = "smtp://me:secret@127.0.0.1"\nsender = "a@example.net"', "in the clear"),
        ('webhook_url = "127.0.0.1/events"', "webhook_url: expected an http"),
    ],
)
def test_a_bad_setting_is_named(office, toml, cause):
    with pytest.raises(OperatorError, match=cause):
        office.configure(toml)


def test_a_running_switch_delivers(tmp_path, hook, mailbox):
    with (
        Installation(tmp_path, toml="[notices]\n" + hook.toml + mailbox.toml()) as site,
        site.store() as client,
    ):
        Office(client, tmp_path).emit(event("spending_limit"))
        site.start()
        until(lambda: hook.posts and mailbox.messages, "both notices")
        site.stop()
    assert (hook.posts, len(mailbox.messages)) == ([event("spending_limit")], 1)
