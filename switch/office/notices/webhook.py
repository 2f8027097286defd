"""An event as an HTTP POST."""

from urllib.parse import quote

import httpx

from switch.config.trust import VERIFY_FLAGS
from switch.office.notices.outbox import Event

_TIMEOUT_SECONDS = 10


class Webhook:
    name = "webhook"

    def __init__(self, url: str) -> None:
        self._url = url
        self._tls = httpx.create_ssl_context()  # slow to make
        self._tls.verify_flags = VERIFY_FLAGS

    def carries(self, event: Event) -> bool:
        return True

    def send(self, event: Event) -> None:
        headers = {"Idempotency-Key": quote(event["id"], safe=":+"), "User-Agent": "softswitch"}
        # Streamed, so that the body of the answer is never waited for.
        with httpx.stream(
            "POST", self._url, json=event, headers=headers, timeout=_TIMEOUT_SECONDS, verify=self._tls
        ) as response:
            if not response.is_success:
                # Not raise_for_status, whose text has the URL and any secret in it.
                raise ConnectionError(f"the answer was {response.status_code}")
