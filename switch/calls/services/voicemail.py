"""Leaving a message, and listening to one's own."""

from functools import partial

from switch.calls.services.ivr import Attendant, Script
from switch.clock import SECOND
from switch.lines.line import Line
from switch.lines.numbers import VoiceMessage
from switch.media import speech
from switch.media.g711 import SAMPLE_RATE, Codec, transcode

_SHORTEST_MESSAGE = SAMPLE_RATE  # a second: anything less is somebody hanging up on the beep
_REPEAT, _DELETE = "1", "7"


def take_message(attendant: Attendant, line: Line, caller: str) -> Script:
    context, microphone = attendant.context, attendant.microphone
    services = context.config.services
    yield attendant.say("voicemail_greeting", "tone:beep")
    microphone.record(services.voicemail_seconds)
    try:
        yield attendant.ask(patience=services.voicemail_seconds * SECOND)
    finally:  # most people end a message by hanging up
        if len(audio := microphone.stop()) >= _SHORTEST_MESSAGE:
            message = VoiceMessage(context.legs.endpoint.token(), caller, context.clock.wall(), heard=False)
            context.mailboxes.deposit(line, message, audio, services.voicemail_messages)
    yield attendant.say("goodbye")


def play_messages(attendant: Attendant, line: Line) -> Script:
    mailboxes = attendant.context.mailboxes
    messages = sorted(attendant.context.directory.mailbox_of(line), key=lambda message: message.heard)
    yield attendant.say("voicemail_count", *speech.count(len(messages)))
    for message in messages:
        audio = yield partial(mailboxes.fetch, message)
        if audio is None:
            continue
        sender = (
            ["voicemail_from", *speech.number(message.caller)] if message.caller else ["voicemail_anonymous"]
        )
        key = _REPEAT
        while key == _REPEAT:
            key = yield attendant.ask(
                *sender, transcode(audio, Codec.PCMA, attendant.player.codec), patience=0
            )
            mailboxes.mark_heard(line, message)
            key = key or (yield attendant.ask("voicemail_menu"))
        if key == _DELETE:
            mailboxes.delete(line, message)
            yield attendant.say("voicemail_deleted")
    yield attendant.say("goodbye")
