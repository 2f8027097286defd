"""Voice messages in the store, so that any node can play them. The audio is A-law."""

from base64 import b64decode, b64encode
from collections.abc import Callable
from dataclasses import dataclass

from switch.lines.line import Line
from switch.lines.numbers import VoiceMessage
from switch.store import codec, keys
from switch.store.link.scripts import Operation, StoreLink
from switch.store.tables.replica import Replica


@dataclass(frozen=True, slots=True)
class Mailboxes:
    link: StoreLink
    replica: Replica
    node: str
    on_change: Callable[[Line], None]

    def deposit(self, line: Line, message: VoiceMessage, audio: bytes, quota: int) -> None:
        entry, recording = codec.dump(message._asdict()), b64encode(audio).decode()
        self._change(line, "deposit", message, entry, recording, quota)

    def mark_heard(self, line: Line, message: VoiceMessage) -> None:
        self._change(line, "hear", message)

    def delete(self, line: Line, message: VoiceMessage) -> None:
        self._change(line, "delete", message)

    def fetch(self, message: VoiceMessage, then: Callable[[bytes | None], None]) -> None:
        def done(audio: str | None) -> None:
            then(b64decode(audio) if audio else None)

        self.link.submit(Operation("recording", (message.id,), done, lambda: then(None)))

    def _change(self, line: Line, action: str, message: VoiceMessage, *details: str | int) -> None:
        def done(mailbox: str | None) -> None:
            if mailbox is not None:
                self.replica.apply(keys.MAILBOXES, [(line.number, mailbox or None)])
                self.on_change(line)

        self.link.submit(Operation("mailbox", (self.node, line.number, action, message.id, *details), done))
