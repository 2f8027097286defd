"""Taking up a changed softswitch.toml, or the store's country, in a running switch."""

import asyncio
import logging
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from switch.calls.switchboard import Switchboard
from switch.config.loader import load_config
from switch.config.model import Config
from switch.errors import OperatorError
from switch.faults import Fault, Faults, Kind
from switch.node.operator_files import CertificateFiles, TariffFiles
from switch.node.transport.network import SocketNetwork
from switch.store.country_mark import Mark, MarkCopy, as_stored, other_country

log = logging.getLogger(__name__)

_RELOADED = ("carriers", "tls", "rating", "network", "calls", "services", "limits")


@dataclass(eq=False, repr=False)
class Settings:
    written: Config  # before the store's country is put in
    mark: Mark | None
    board: Switchboard
    network: SocketNetwork
    tariffs: TariffFiles
    certificates: CertificateFiles
    faults: Faults
    _changing: asyncio.Lock = field(default_factory=asyncio.Lock)

    def __post_init__(self) -> None:
        self._report_country()

    async def reload(self, path: Path) -> bool:
        """All or nothing: any bad file leaves every old setting in force."""
        async with self._changing:
            old = self.written
            try:
                config = await asyncio.to_thread(load_config, path)
                written = _applied(old, config)
                applied = await asyncio.to_thread(as_stored, written, self.mark)
                prices = await asyncio.to_thread(self.tariffs.read, applied)
                contexts = await asyncio.to_thread(self.certificates.read, applied)
            except Exception as error:  # whatever it is, the next signal must still be heard
                cause = f"the old settings stay in force: {error}"
                fault = Fault(Kind.CONFIG, cause, "Mend that file, and send SIGHUP again")
                self.faults.set("reload", fault, anew=True)
                return False
            others = (name for name in Config.model_fields if name not in _RELOADED)
            if waiting := [name for name in others if getattr(config, name) != getattr(old, name)]:
                log.warning("changes to %s wait for a restart", ", ".join(waiting))
            self.written = written
            self._use(applied)
            self.tariffs.use(prices)
            self.certificates.use(contexts)
            self.network.connection_limits.limits = config.limits
        self.faults.set("reload", None)
        log.info("the configuration was read again")
        return True

    async def follow(self, mark: Mark | None) -> None:
        """The store's, at every look. With no good tariff for it, only emergency calls are taken."""
        if mark == self.mark:
            return
        async with self._changing:
            applied = await asyncio.to_thread(as_stored, self.written, mark)
            self.mark = mark
            if applied.network != self.board.context.config.network:
                self._use(applied)
                self.tariffs.start()
            self._report_country()
        with suppress(OSError):  # data_dir's own faults tell of that
            await asyncio.wait_for(asyncio.to_thread(MarkCopy(applied.data_dir).write, mark), 1)

    def _use(self, config: Config) -> None:
        self.board.reconfigure(config)
        self.tariffs.config = self.certificates.config = config
        self._report_country()

    def _report_country(self) -> None:
        self.faults.set("country", other_country(self.written, self.mark))


def _applied(old: Config, new: Config) -> Config:
    applied = old.model_copy(update={name: getattr(new, name) for name in _RELOADED})
    try:
        return applied.check_carriers()
    except ValueError as error:
        raise OperatorError(f"{error} until a restart") from None
