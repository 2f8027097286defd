"""A spending notice as an e-mail to the subscriber."""

import logging
import smtplib
from contextlib import closing, suppress
from email.message import EmailMessage
from email.utils import formatdate, parseaddr
from hashlib import sha256
from typing import Any

from switch.config.model import Config
from switch.config.office import MailServer
from switch.config.trust import client_context
from switch.office.notices.outbox import Event
from switch.office.notices.wording import WORDED, subject_and_text
from switch.store import codec, keys

log = logging.getLogger(__name__)

_TIMEOUT_SECONDS = 15


class Mail:
    name = "e-mail"

    def __init__(self, server: MailServer, sender: str, config: Config, client: Any) -> None:
        self._server = server
        self._sender = sender
        self._config = config
        self._client = client

    def carries(self, event: Event) -> bool:
        return event.get("type") in WORDED

    def send(self, event: Event) -> None:
        # Read at each attempt, so that a corrected address gets the notice.
        stored = self._client.hget(keys.LINES, event["line"])
        line = codec.load_line(stored) if stored else None
        if line is None or not line.email:
            log.info("%s has no e-mail address for its %s notice", event["line"], event["type"])
            return
        message = EmailMessage()
        language = line.language or self._config.language
        message["Subject"], text = subject_and_text(self._config, event, line.name, language)
        message["From"], message["To"], message["Date"] = self._sender, line.email, formatdate(usegmt=True)
        # The same on every attempt, so that a mailbox can drop a repeat.
        domain = parseaddr(self._sender)[1].rpartition("@")[2]
        message["Message-ID"] = f"<{sha256(event['id'].encode()).hexdigest()[:32]}@{domain}>"
        message["Auto-Submitted"] = "auto-generated"
        message.set_content(text, cte="quoted-printable")
        self._submit(message)

    def _submit(self, message: EmailMessage) -> None:
        scheme, host, port, username, password = self._server
        session = (
            smtplib.SMTP_SSL(host, port, timeout=_TIMEOUT_SECONDS, context=client_context())
            if scheme == "smtps"
            else smtplib.SMTP(host, port, timeout=_TIMEOUT_SECONDS)
        )
        with closing(session):
            if scheme == "smtp+starttls":
                session.starttls(context=client_context())
            if username:
                session.login(username, password)
            session.send_message(message)
            with suppress(OSError):  # it has been accepted, and must not be sent again
                session.quit()
