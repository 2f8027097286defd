"""Taking up a changed softswitch.toml in a running switch."""

import asyncio
import logging
from pathlib import Path

from switch.calls.switchboard import Switchboard
from switch.config.loader import load_config
from switch.config.model import Config
from switch.errors import OperatorError
from switch.faults import Fault, Faults, Kind
from switch.node.operator_files import CertificateFiles, TariffFiles
from switch.node.transport.network import SocketNetwork

log = logging.getLogger(__name__)

_RELOADED = ("carriers", "tls", "rating", "network", "calls", "services", "limits")


async def reload(
    path: Path,
    board: Switchboard,
    network: SocketNetwork,
    tariffs: TariffFiles,
    certificates: CertificateFiles,
    faults: Faults,
) -> bool:
    """All or nothing: any bad file leaves every old setting in force."""
    old = board.context.config
    try:
        config = await asyncio.to_thread(load_config, path)
        applied = _applied(old, config)
        prices = await asyncio.to_thread(tariffs.read, applied)
        contexts = await asyncio.to_thread(certificates.read, applied)
    except Exception as error:  # whatever it is, the next signal must still be heard
        cause = f"the old settings stay in force: {error}"
        faults.set("reload", Fault(Kind.CONFIG, cause, "Mend that file, and send SIGHUP again"), anew=True)
        return False
    if waiting := [
        name
        for name in Config.model_fields
        if name not in _RELOADED and getattr(config, name) != getattr(old, name)
    ]:
        log.warning("changes to %s wait for a restart", ", ".join(waiting))
    board.reconfigure(applied)
    tariffs.config = certificates.config = applied
    tariffs.use(prices)
    certificates.use(contexts)
    network.connection_limits.limits = config.limits
    faults.set("reload", None)
    log.info("the configuration was read again")
    return True


def _applied(old: Config, new: Config) -> Config:
    applied = old.model_copy(update={name: getattr(new, name) for name in _RELOADED})
    try:
        return applied.check_carriers()
    except ValueError as error:
        raise OperatorError(f"{error} until a restart") from None
