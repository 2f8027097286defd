"""Calls that go on while the demo is kept, so that the console has something to show."""

import asyncio
from collections.abc import Sequence
from random import Random
from typing import NoReturn

from switch.cli.demo.phone import Phone, PhoneCall
from switch.cli.demo.stage import Stage

_REGISTER_EVERY_SECONDS = 1200


async def keep_calling(stage: Stage) -> None:
    """Until it is cancelled. The scenes' callee stays free, for a softphone to call."""
    rng, phones, cast = Random(), stage.phones, stage.cast

    def pick_up(call: PhoneCall) -> None:
        def answer() -> None:
            if not call.over:
                call.answer()

        stage.clock.after(rng.randrange(1000, 3000), answer)

    caller, _, limited = cast.users
    stage.carrier.on_call = phones[cast.trunk].on_call = pick_up
    async with asyncio.TaskGroup() as group:
        group.create_task(_stay_registered([phone for user, phone in phones.items() if user != cast.trunk]))
        for phone, numbers in (
            *((phones[user], cast.outside) for user in (caller, cast.trunk, cast.nomad) if user),
            (stage.carrier, (*cast.extensions, f"+{limited}")),
        ):
            group.create_task(_call_again_and_again(phone, numbers, rng))


async def _stay_registered(phones: list[Phone]) -> NoReturn:
    while True:
        for phone in phones:
            phone.register()
        await asyncio.sleep(_REGISTER_EVERY_SECONDS)


async def _call_again_and_again(phone: Phone, numbers: Sequence[str], rng: Random) -> NoReturn:
    while True:
        await asyncio.sleep(rng.uniform(0.5, 4))
        call = phone.dial(rng.choice(numbers))
        for _ in range(rng.randrange(8, 45)):
            await asyncio.sleep(1)
            if call.over:
                break
        else:
            call.hang_up()
