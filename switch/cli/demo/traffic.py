"""Calls that go on while the demo is kept, so that the console has something to show."""

import asyncio
from random import Random
from typing import NoReturn

from switch.cli.demo.phone import Phone, PhoneCall
from switch.cli.demo.stage import ANNA, CSILLA, NOMAD, TRUNK, Stage

_OUTSIDE = (
    "06301234567", "06201112233", "06701234567", "0612345678", "0662123456", "0680123456", "06501234567",
    "00431234567",
)  # fmt: skip
_REGISTER_EVERY_SECONDS = 1200


async def keep_calling(stage: Stage) -> None:
    """Until it is cancelled. Béla stays free, for a softphone to call."""
    rng, phones = Random(), stage.phones

    def pick_up(call: PhoneCall) -> None:
        def answer() -> None:
            if not call.over:
                call.answer()

        stage.clock.after(rng.randrange(1000, 3000), answer)

    stage.carrier.on_call = phones[TRUNK].on_call = pick_up
    async with asyncio.TaskGroup() as group:
        group.create_task(_stay_registered([phone for user, phone in phones.items() if user != TRUNK]))
        for phone, numbers in (
            (phones[ANNA], _OUTSIDE),
            (phones[TRUNK], _OUTSIDE),
            (phones[NOMAD], _OUTSIDE),
            (stage.carrier, ("+3617071042", "+3617071010", f"+{CSILLA}")),
        ):
            group.create_task(_call_again_and_again(phone, numbers, rng))


async def _stay_registered(phones: list[Phone]) -> NoReturn:
    while True:
        for phone in phones:
            phone.register()
        await asyncio.sleep(_REGISTER_EVERY_SECONDS)


async def _call_again_and_again(phone: Phone, numbers: tuple[str, ...], rng: Random) -> NoReturn:
    while True:
        await asyncio.sleep(rng.uniform(0.5, 4))
        call = phone.dial(rng.choice(numbers))
        for _ in range(rng.randrange(8, 45)):
            await asyncio.sleep(1)
            if call.over:
                break
        else:
            call.hang_up()
