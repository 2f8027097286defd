"""What the switch can play to a caller: tones, and the recordings under sounds/."""

import re
import stat
from collections.abc import Callable, Iterable, Sequence
from difflib import get_close_matches
from functools import cache
from itertools import islice
from pathlib import Path
from typing import get_args

from countries.country import Tones
from switch.config.excess import too_large, too_many
from switch.config.section import Language
from switch.errors import OperatorError
from switch.media import tones, wav
from switch.media.g711 import Codec, encode

# docs/reference/limits.md states these.
LARGEST_RECORDING = 10 * 2**20  # over ten minutes
LARGEST_FOLDER = 256 * 2**20
MOST_ENTRIES = 10_000

_SHIPPED = Path(__file__).with_name("sounds")
# The operator may add the name of any network, and of any currency.
_ADDED = re.compile(r"(hu|en)/(network_.+|(currency|cents)_(?!HUF)[A-Z]{3}(_one)?)")
_TONES: dict[str, Callable[[Tones], list[int]]] = {
    "tone:confirmation": lambda _: tones.confirmation(),
    "tone:special": lambda _: tones.special_information(),
    "tone:beep": lambda _: tones.beep(),
    "tone:busy": lambda national: tones.busy(national.busy),
    "tone:ringing": lambda national: tones.period(national.ringing),
}


class Prompts:
    def __init__(self, replacements: Path | None) -> None:
        """Every file is read and checked now, and encoded when it is first played."""
        own, faults = _replacements(replacements)
        if faults:
            raise OperatorError(faults[0])
        self._recordings = _shipped() | own
        self._encoded: dict[tuple[str, str | Tones, Codec], bytes] = {}

    def has(self, name: str, language: str) -> bool:
        return f"{language}/{name}" in self._recordings

    def audio(self, prompts: Iterable[str | bytes], language: str, national: Tones, codec: Codec) -> bytes:
        """Bytes are audio already."""
        return b"".join(
            each if isinstance(each, bytes) else self._encode(each, language, national, codec)
            for each in prompts
        )

    def _encode(self, name: str, language: str, national: Tones, codec: Codec) -> bytes:
        key = name, national if name in _TONES else language, codec
        if key not in self._encoded:
            samples = _TONES[name](national) if name in _TONES else self._recordings[f"{language}/{name}"]
            self._encoded[key] = encode(samples, codec)
        return self._encoded[key]


def recording_faults(folder: Path | None) -> list[str]:
    """One for each bad recording. Empty if `Prompts` takes the folder."""
    return _replacements(folder)[1]


def _replacements(folder: Path | None) -> tuple[dict[str, Sequence[int]], list[str]]:
    if folder is None:
        return {}, []
    if not folder.is_dir():
        return {}, [f"media.sounds_dir: {folder}: no such folder"]
    entries = sorted(islice(folder.rglob("*"), MOST_ENTRIES + 1))
    if len(entries) > MOST_ENTRIES:
        return {}, [f"media.sounds_dir: {folder}: {too_many('files and folders', MOST_ENTRIES)}"]
    recordings, faults, size = {}, [], 0
    for path in (each for each in entries if each.suffix.lower() == ".wav"):
        name = path.relative_to(folder).with_suffix("").as_posix()
        try:
            if name not in _shipped() and not _ADDED.fullmatch(name):
                nearest = get_close_matches(name, _shipped(), 1, 0)[0]
                raise OperatorError(f"{path}: no announcement has this name; the nearest is {nearest}.wav")
            recordings[name] = _read(path)
        except OperatorError as error:
            faults.append(str(error))
            continue
        if (size := size + 2 * len(recordings[name])) > LARGEST_FOLDER:
            return {}, [*faults, f"media.sounds_dir: {folder}: {too_large(LARGEST_FOLDER)}"]
    return recordings, faults


@cache
def _shipped() -> dict[str, Sequence[int]]:
    return {
        f"{language}/{path.stem}": _read(path)
        for language in get_args(Language)
        for path in (_SHIPPED / language).glob("*.wav")
    }


def _read(path: Path) -> Sequence[int]:
    try:
        found = path.stat()
        if not stat.S_ISREG(found.st_mode):
            raise OperatorError(f"{path}: a pipe, a device or a folder, not a file")
        if found.st_size > LARGEST_RECORDING:
            raise OperatorError(f"{path}: {too_large(LARGEST_RECORDING)}")
        return wav.read(path.read_bytes())
    except OSError as error:
        raise OperatorError(f"{path}: {error.strerror}") from None
    except ValueError as error:
        raise OperatorError(f"{path}: {error}; convert it with: sox IN -r 8000 -b 16 -c 1 OUT.wav") from None
