"""Carriers' addresses as DNS last gave them, on disk, for a start at which DNS is down."""

import asyncio
from collections.abc import Callable
from contextlib import suppress

import msgspec

from switch.carriers.targets import Located, Resolver
from switch.node.data_folder import DataFolder
from switch.store.disk.durable import replace_file

_Known = dict[str, list[Located]]


class RememberingResolver:
    def __init__(self, resolver: Resolver, folder: DataFolder, guard: Callable[..., None]) -> None:
        self._resolver = resolver
        self._folder = folder
        self._guard = guard
        self._path = folder.path / "carrier-addresses.json"
        self._known: _Known = {}
        with suppress(OSError, msgspec.DecodeError):
            self._known = msgspec.json.decode(self._path.read_bytes(), type=_Known)
        self._saved, self._unused = dict(self._known), dict(self._known)

    def locate(
        self, transport: str, name: str, port: int | None, done: Callable[[list[Located]], None]
    ) -> None:
        """The first time, `done` is called twice: a dead DNS server takes long to fail."""
        key = f"{transport}:{name}:{port or ''}"

        def looked_up(found: list[Located]) -> None:
            if found:
                self._known[key] = sorted(found, key=lambda each: each[:2])
            done(found)

        if remembered := self._unused.pop(key, None):
            asyncio.get_running_loop().call_soon(self._guard, done, remembered)
        self._resolver.locate(transport, name, port, looked_up)

    async def keep(self) -> None:
        while True:
            await asyncio.sleep(0.5)
            if self._known != self._saved and not self._folder.is_busy:
                known = dict(self._known)
                with suppress(OSError):  # the line cache reports a disk that fails
                    await asyncio.to_thread(replace_file, self._path, msgspec.json.encode(known))
                    self._saved = known
