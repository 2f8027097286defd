"""The demo's calls. Each scene reports what the phones really saw."""

import asyncio
import time

from switch.calls import causes
from switch.cli.demo.phone import Phone, PhoneCall
from switch.cli.demo.stage import Stage, until
from switch.errors import OperatorError
from switch.sip.message import Request
from switch.sip.uri import parse_uri

_TALK_SECONDS = 0.2


class Scenes:
    def __init__(self, stage: Stage) -> None:
        self._cast = cast = stage.cast
        self._caller, self._callee, self._limited = (stage.phones[user] for user in cast.users)
        self._caller_name, self._callee_name, self._limited_name = cast.names
        self._nomad = stage.phones[cast.nomad] if cast.nomad else None
        self._pbx = stage.phones[cast.trunk]
        self._carrier = stage.carrier
        self._country = stage.config.country
        self._emergency = next(iter(self._country.numbering.emergency.numbers), None)

    async def play(self) -> None:
        await self._routing()
        await self._clir()
        await self._forwarding()
        await self._full_trunk()
        await self._cutoff()

    async def _routing(self) -> None:
        cast, name = self._cast, self._caller_name
        seen = await self._talk(self._caller, cast.to_callee, self._callee)
        _report("On-net", f"{name} dials {cast.to_callee}; {self._callee_name} sees {seen.sender.uri.user}")
        for title, digits in (
            ("Mobile", cast.mobile),
            ("Green number", cast.green),
            ("Ported number", cast.ported),
        ):
            if digits is None:
                self._leave_out(title, f"separate {title.split()[0].lower()} range")
                continue
            seen = await self._talk(self._caller, digits, self._carrier)
            _report(title, f"{name} dials {digits}; the carrier gets {_called(seen)}")
        seen = await self._talk(self._carrier, cast.extensions[0], self._pbx)
        _report("Incoming", f"the carrier calls into a trunk's range; the PBX gets {_called(seen)}")

    async def _clir(self) -> None:
        name = self._caller_name
        await self._key(self._caller, "*31#")
        seen = await self._talk(self._caller, self._cast.to_callee, self._callee)
        _report("CLIR", f"{name} dials *31#, then {self._callee_name}; he sees {seen.sender.name}")
        if self._emergency:
            seen = await self._talk(self._caller, self._emergency, self._carrier)
            shown = seen.sender.uri.user
            _report("Emergency", f"{name}, still withheld, dials {self._emergency}; the carrier sees {shown}")
        else:
            self._leave_out("Emergency", "emergency number")
        await self._key(self._caller, "*31*")

    async def _forwarding(self) -> None:
        cast, callee, nomad, name = self._cast, self._callee, self._nomad, self._callee_name
        always, no_answer, busy, unregistered = cast.forwards
        await self._key(callee, code := f"*72#{always}#")
        await self._forwarded("Forward always", f"{name} dials {code}", cast.to_callee)
        await self._key(callee, "*72*")

        await self._key(callee, code := f"*74#{no_answer}#")
        callee.on_call = lambda call: None
        await self._forwarded("On no answer", f"{name} dials {code} and lets it ring", cast.to_callee)

        await self._key(callee, code := f"*75#{busy}#")
        callee.on_call = lambda call: call.hang_up(causes.BUSY)
        await self._forwarded("When busy", f"{name} dials {code} and is busy", cast.to_callee)
        callee.on_call = PhoneCall.answer

        if nomad is None:
            self._leave_out("Unregistered", "nomadic range")
            return
        await self._key(nomad, code := f"*76#{unregistered}#")
        nomad.register(0)
        await until(lambda: not nomad.registered, "the nomadic line to sign off")
        digits = self._country.numbering.dialled(f"+{cast.nomad}")
        await self._forwarded("Unregistered", f"{cast.nomad_is} dials {code} and signs off", digits)

    async def _forwarded(self, title: str, setting: str, digits: str) -> None:
        seen = await self._talk(self._caller, digits, self._carrier)
        _report(title, f"{setting}; {self._caller_name} reaches {_called(seen)}")

    async def _full_trunk(self) -> None:
        pbx, (first, second, third) = self._pbx, self._cast.from_trunk
        calls = [await self._dial(pbx, first), await self._dial(pbx, second)]
        refused = await self._dial(pbx, third, expected=486)
        text = f"2 of 2 channels are in use: a third call gets {refused.status}"
        if self._emergency:
            calls.append(await self._dial(pbx, self._emergency))
            text += f", {self._emergency} gets 200"
        _report("Full trunk", text)
        for call in calls:
            call.hang_up()

    async def _cutoff(self) -> None:
        call = await self._dial(self._limited, self._cast.outside[0])
        answered = time.monotonic()
        await until(lambda: call.over, "the cutoff")
        lasted, name = time.monotonic() - answered, self._limited_name
        _report("Cutoff", f"{name}'s line allows 2 s, not the usual 3600; BYE comes after {lasted:.1f} s")

    def _leave_out(self, title: str, lacking: str) -> None:
        _report(title, f"left out: no {lacking} is known for {self._country.name}")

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
