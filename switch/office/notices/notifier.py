"""From the event stream to the outbox, and from there to each channel until it gets through."""

import logging
from collections.abc import Callable
from typing import Any

from switch.clock import SECOND
from switch.config.model import Config
from switch.office.notices import outbox
from switch.office.notices.mail import Mail
from switch.office.notices.webhook import Webhook
from switch.store import keys
from switch.store.cdr.group import Group

log = logging.getLogger(__name__)

_BATCH = 200
_HOUR = 3600 * SECOND
_FIRST_RETRY = 5 * SECOND

Channel = Webhook | Mail  # its `send` raises if the event was not accepted


class Notifier:
    def __init__(self, config: Config, client: Any, wall: Callable[[], int]) -> None:
        notices = config.notices
        self.channels: list[Channel] = [Webhook(notices.webhook_url)] if notices.webhook_url else []
        if notices.smtp_url and notices.sender:
            self.channels.append(Mail(notices.smtp_url, notices.sender, config, client))
        self._config = config
        self._client = client
        self._wall = wall
        self._group = Group(client, keys.EVENTS, "notices")

    def collect(self) -> int:
        """Queues a batch of events. Returns how many it took off the stream."""
        if self._group.info() is None:
            self._group.create()
        entries = self._group.take(_BATCH)
        for entry_id, fields in entries:
            event = {"id": entry_id} | fields
            if wanted := [channel.name for channel in self.channels if channel.carries(event)]:
                outbox.enqueue(self._client, event, wanted, self._wall())
        if entries:
            self._client.xack(keys.EVENTS, self._group.name, *(entry_id for entry_id, _ in entries))
        self._group.trim(self._config.archive.stream_entries)
        return len(entries)

    def deliver(self, channel: Channel) -> bool:
        """Tries one delivery. False if none is due."""
        delivery = outbox.claim(self._client, channel.name, self._wall())
        if delivery is None:
            return False
        event = delivery.event
        try:
            channel.send(event)
        # Whatever is wrong with one event or address, the others must go on.
        except Exception as error:
            what = f"the {channel.name} for {event.get('type')} {event['id']} of {event.get('line')}"
            now = self._wall()
            # Tries are at most an hour apart, so their number is a second measure of the time.
            hours = min((now - delivery.queued_at) // _HOUR, delivery.failures)
            if hours < self._config.notices.retry_hours:
                wait = min(_FIRST_RETRY << min(delivery.failures, 20), _HOUR)
                log.warning("%s failed: %s; trying again in %d s", what, error, wait // SECOND)
                outbox.postpone(self._client, channel.name, delivery, now + wait)
                return True
            log.error("%s failed: %s; given up", what, error)
        outbox.remove(self._client, channel.name, delivery)
        return True
