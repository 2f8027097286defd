"""The tariffs, certificates and recordings, and what stands in for each when its files are bad."""

import ssl
from collections.abc import Mapping
from contextlib import suppress
from datetime import UTC, date, datetime
from pathlib import Path

from rating.editions import Edition
from rating.tariffs import Tariffs
from switch.config import model
from switch.errors import OperatorError
from switch.faults import Fault, Kind
from switch.files.tariff_files import load_tariffs, tariff_paths
from switch.media.prompts import Prompts
from switch.node.transport.tls import (
    TlsContexts,
    certificate_faults,
    contexts_without_certificate,
    load_contexts,
)
from switch.node.watched_files import WatchedFiles


class TariffFiles(WatchedFiles[Tariffs]):
    name = "tariffs"

    def _paths(self, config: model.Config) -> Mapping[str, Path]:
        return tariff_paths(config.rating.tariffs_dir)

    def _keeps(self, path: Path) -> bool:
        is_hidden = path.name.startswith((".", "~$"))
        return path.suffix.lower() in (".csv", ".xlsx") and not is_hidden and path.is_file()

    def _load(self, config: model.Config) -> Tariffs:
        folder, copy = config.rating.tariffs_dir, self._last_good.find()
        tariffs = _ready_tariffs(config, folder)
        had_files = folder and copy and any(copy.iterdir())
        if had_files and not any(map(self._keeps, self._paths(config).values())):
            # As when a disk is not mounted. The packaged prices would be charged in silence.
            raise OperatorError(
                f"{folder} has lost all its files; for the packaged prices, remove tariffs_dir"
            )
        return tariffs

    def _load_copy(self, folder: Path) -> Tariffs:
        return _ready_tariffs(self.config, folder)

    def _stand_in(self) -> Tariffs:
        """It prices only emergency calls: for any other, these might be the wrong prices."""
        if self.config.country.contract.has_tariff:
            return _ready_tariffs(self.config, None)
        return Tariffs(
            self.config.country, [Edition(date(1970, 1, 1))], [], {}, self.config.rating.charge_decimals
        )

    def _fault(self, cause: str) -> Fault:
        if self.is_missing:
            cause = f"there is no good tariff, so only emergency calls are taken: {cause}"
        else:
            cause = f"the old prices stay in force: {cause}"
        return Fault(Kind.TARIFFS, cause, "Mend or remove that file; it is read again by itself")


class CertificateFiles(WatchedFiles[TlsContexts | None]):
    name = "certificates"

    def lapse(self) -> Fault | None:
        """Of the certificate in use, which may still load."""
        tls, copy = self.config.tls, self._last_good.find()
        with suppress(Exception):
            if tls and _listens_for_tls(self.config):
                in_use = _tls_in(copy) if self.is_stale and copy else tls
                for cause in certificate_faults(in_use, datetime.now(UTC)):
                    return Fault(Kind.CERTIFICATE, cause, "Renew it, or set the clock", stops_emergency=True)
        return None

    def _paths(self, config: model.Config) -> Mapping[str, Path]:
        return {name: path for name, path in config.tls or () if path}

    def _load(self, config: model.Config) -> TlsContexts | None:
        return load_contexts(config.tls) if config.tls else None

    def _load_copy(self, folder: Path) -> TlsContexts:
        return load_contexts(_tls_in(folder))

    def _stand_in(self) -> TlsContexts:
        """With no context at all, the listener would speak in the clear."""
        with suppress(OperatorError):
            return contexts_without_certificate(self.config.tls.ca_file if self.config.tls else None)
        client = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)  # it trusts nobody
        return TlsContexts(ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER), client, client)

    def _fault(self, cause: str) -> Fault:
        state = "no device can connect by TLS" if self.is_missing else "the old certificates stay in use"
        return Fault(
            Kind.CERTIFICATE,
            f"{state}: {cause}",
            "Mend that file; it is read again by itself",
            stops_emergency=self.is_missing and _listens_for_tls(self.config),
        )


class RecordingFiles(WatchedFiles[Prompts]):
    name = "recordings"

    def _paths(self, config: model.Config) -> Mapping[str, Path]:
        folder = config.media.sounds_dir
        found = (folder, *folder.glob("*"), *folder.glob("*/*")) if folder else ()
        return {str(path): path for path in found}

    def _keeps(self, path: Path) -> bool:
        return False

    def _load(self, config: model.Config) -> Prompts:
        return Prompts(config.media.sounds_dir)

    def _stand_in(self) -> Prompts:
        return Prompts(None)

    def _fault(self, cause: str) -> Fault:
        return Fault(
            Kind.RECORDINGS,
            f"the earlier or the shipped recordings are played: {cause}",
            "Mend or remove that file; it is read again by itself",
        )


def _ready_tariffs(config: model.Config, folder: Path | None) -> Tariffs:
    """With the calendar loaded, which would else hold up every call while the first is priced."""
    tariffs = load_tariffs(config.country, config.rating.model_copy(update={"tariffs_dir": folder}))
    tariffs.calendar.is_working_day(datetime.now(config.country.zone).date())
    return tariffs


def _tls_in(copy: Path) -> model.Tls:
    return model.Tls.model_validate({path.name: path.absolute() for path in copy.iterdir()})


def _listens_for_tls(config: model.Config) -> bool:
    return any(each.transport == "tls" for each in config.sip.listen)
