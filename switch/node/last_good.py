"""A copy under data_dir of files that were last read without fault."""

import shutil
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

from switch.store.disk.durable import replace_file, sync_folder


class LastGood:
    def __init__(self, data_dir: Path, name: str) -> None:
        self.path = data_dir / "last-good" / name
        self._older = self.path.with_suffix(".old")  # the copy, between the two steps of its replacement

    def find(self) -> Path | None:
        with suppress(OSError):
            return next((each for each in (self.path, self._older) if each.is_dir()), None)
        return None

    def keep(self, files: Mapping[str, bytes]) -> None:
        if self.path.is_dir() and self._content() == files:
            return
        draft = self.path.with_suffix(".new")
        self.path.parent.mkdir(mode=0o700, exist_ok=True)
        try:
            shutil.rmtree(draft, ignore_errors=True)
            draft.mkdir()
            for name, data in files.items():
                (draft / name).parent.mkdir(exist_ok=True)
                replace_file(draft / name, data)
            sync_folder(draft)
            if self.path.is_dir():
                shutil.rmtree(self._older, ignore_errors=True)
                self.path.rename(self._older)
            draft.rename(self.path)
            sync_folder(self.path.parent)
        finally:
            shutil.rmtree(draft, ignore_errors=True)
        shutil.rmtree(self._older, ignore_errors=True)

    def _content(self) -> dict[str, bytes]:
        found = (path for path in self.path.rglob("*") if path.is_file())
        return {path.relative_to(self.path).as_posix(): path.read_bytes() for path in found}
