"""The demo's calls. Each scene reports what the phones really saw."""

import asyncio
import time

from switch.calls import causes
from switch.cli.demo.phone import Phone, PhoneCall
from switch.cli.demo.stage import ANNA, BELA, CSILLA, NOMAD, TRUNK, Stage, until
from switch.errors import OperatorError
from switch.sip.message import Request
from switch.sip.uri import parse_uri

_TALK_SECONDS = 0.2


class Scenes:
    def __init__(self, stage: Stage) -> None:
        self._phones = stage.phones
        self._anna, self._bela = stage.phones[ANNA], stage.phones[BELA]
        self._carrier = stage.carrier

    async def play(self) -> None:
        await self._routing()
        await self._clir()
        await self._forwarding()
        await self._full_trunk()
        await self._cutoff()

    async def _routing(self) -> None:
        seen = await self._talk(self._anna, "7070002", self._bela)
        _report("On-net", f"Anna dials 7070002; Béla sees {seen.sender.uri.user}")
        for title, digits in (
            ("Mobile", "06301234567"),
            ("Green number", "0680123456"),
            ("Ported number", "06501234567"),
        ):
            seen = await self._talk(self._anna, digits, self._carrier)
            _report(title, f"Anna dials {digits}; the carrier gets {_called(seen)}")
        seen = await self._talk(self._carrier, "+3617071042", self._phones[TRUNK])
        _report("Incoming", f"the carrier calls into a trunk's range; the PBX gets {_called(seen)}")

    async def _clir(self) -> None:
        await self._key(self._anna, "*31#")
        seen = await self._talk(self._anna, "7070002", self._bela)
        _report("CLIR", f"Anna dials *31#, then Béla; he sees {seen.sender.name}")
        seen = await self._talk(self._anna, "112", self._carrier)
        _report("Emergency", f"Anna, still withheld, dials 112; the carrier sees {seen.sender.uri.user}")
        await self._key(self._anna, "*31*")

    async def _forwarding(self) -> None:
        bela, nomad = self._bela, self._phones[NOMAD]
        await self._key(bela, "*72#06201112233#")
        await self._forwarded("Forward always", "Béla dials *72#06201112233#", "7070002")
        await self._key(bela, "*72*")

        await self._key(bela, "*74#06301112233#")
        bela.on_call = lambda call: None
        await self._forwarded("On no answer", "Béla dials *74#06301112233# and lets it ring", "7070002")

        await self._key(bela, "*75#06701112233#")
        bela.on_call = lambda call: call.hang_up(causes.BUSY)
        await self._forwarded("When busy", "Béla dials *75#06701112233# and is busy", "7070002")
        bela.on_call = PhoneCall.answer

        await self._key(nomad, "*76#0612345678#")
        nomad.register(0)
        await until(lambda: not nomad.registered, "the nomadic line to sign off")
        await self._forwarded("Unregistered", "a 21 line dials *76#0612345678# and signs off", "06213000001")

    async def _forwarded(self, title: str, setting: str, digits: str) -> None:
        seen = await self._talk(self._anna, digits, self._carrier)
        _report(title, f"{setting}; Anna reaches {_called(seen)}")

    async def _full_trunk(self) -> None:
        pbx = self._phones[TRUNK]
        calls = [await self._dial(pbx, "0662123456"), await self._dial(pbx, "0662123457")]
        refused = await self._dial(pbx, "0662123458", expected=486)
        calls.append(await self._dial(pbx, "112"))
        _report("Full trunk", f"2 of 2 channels are in use: a third call gets {refused.status}, 112 gets 200")
        for call in calls:
            call.hang_up()

    async def _cutoff(self) -> None:
        call = await self._dial(self._phones[CSILLA], "06301234567")
        answered = time.monotonic()
        await until(lambda: call.over, "the cutoff")
        lasted = time.monotonic() - answered
        _report("Cutoff", f"Csilla's line allows 2 s, not the usual 3600; BYE comes after {lasted:.1f} s")

    async def _dial(self, phone: Phone, digits: str, expected: int = 200) -> PhoneCall:
        call = phone.dial(digits)
        await until(lambda: call.status, f"an answer from {digits}")
        if call.status != expected:
            raise OperatorError(f"the demo's call to {digits} got {call.status}, not {expected}")
        return call

    async def _talk(self, phone: Phone, digits: str, callee: Phone) -> Request:
        """Returns the INVITE that the far end got."""
        callee.last_invite = None
        call = await self._dial(phone, digits)
        await asyncio.sleep(_TALK_SECONDS)
        call.hang_up()
        await until(lambda: not callee.legs.by_tag, "the far end to be released")
        if callee.last_invite is None:
            raise OperatorError(f"the demo's call to {digits} went to the wrong party")
        return callee.last_invite

    async def _key(self, phone: Phone, code: str) -> None:
        call = await self._dial(phone, code)
        await asyncio.sleep(_TALK_SECONDS)
        call.hang_up()  # the setting is stored before the answer, so the tone need not be heard out


def _report(title: str, text: str) -> None:
    print(f"{title:<15} {text}", flush=True)


def _called(invite: Request) -> str:
    return parse_uri(invite.target).user
