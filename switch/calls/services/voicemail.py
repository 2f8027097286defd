"""Leaving a message, and listening to one's own."""

from functools import partial

from switch.calls import causes
from switch.calls.lifecycle.scripted import Script
from switch.calls.services.ivr import IvrCall
from switch.clock import SECOND
from switch.lines.line import Line
from switch.lines.numbers import VoiceMessage
from switch.media import speech
from switch.media.g711 import SAMPLE_RATE, Codec, transcode

_SHORTEST_MESSAGE = SAMPLE_RATE  # a second: anything less is somebody hanging up on the beep
_REPEAT, _DELETE = "1", "7"


def take_message(ivr: IvrCall, line: Line, caller: str) -> Script:
    context, receiver = ivr.context, ivr.receiver
    services = context.config.services
    yield ivr.say("voicemail_greeting", "tone:beep")
    receiver.record(services.voicemail_seconds)
    try:
        yield ivr.ask(patience=services.voicemail_seconds * SECOND)
    finally:  # most people end a message by hanging up
        if len(audio := receiver.stop()) >= _SHORTEST_MESSAGE:
            message = VoiceMessage(context.legs.endpoint.token(), caller, context.clock.wall(), heard=False)
            context.mailboxes.deposit(line, message, audio, services.voicemail_messages)
    yield ivr.say("goodbye")
    return causes.COMPLETED


def play_messages(ivr: IvrCall, line: Line) -> Script:
    mailboxes = ivr.context.mailboxes
    messages = sorted(ivr.context.directory.mailbox_of(line), key=lambda message: message.heard)
    yield ivr.say("voicemail_count", *speech.count(len(messages)))
    for message in messages:
        audio = yield partial(mailboxes.fetch, message)
        if audio is None:
            continue
        sender = (
            ["voicemail_from", *speech.digits(ivr.context.country.numbering.dialled(message.caller))]
            if message.caller
            else ["voicemail_anonymous"]
        )
        key = _REPEAT
        while key == _REPEAT:
            key = yield ivr.ask(*sender, transcode(audio, Codec.PCMA, ivr.player.codec), patience=0)
            mailboxes.mark_heard(line, message)
            key = key or (yield ivr.ask("voicemail_menu"))
        if key == _DELETE:
            mailboxes.delete(line, message)
            yield ivr.say("voicemail_deleted")
    yield ivr.say("goodbye")
    return causes.COMPLETED
