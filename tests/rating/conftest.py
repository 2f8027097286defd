from collections.abc import Callable
from datetime import datetime
from pathlib import Path

import pytest

from dialplan.destinations import Dialplan
from rating.quote import Quote
from rating.tariffs import Tariffs
from tests.rig.countries import BUDAPEST, HUNGARY, hungarian_tariffs


@pytest.fixture(scope="session")
def packaged() -> Tariffs:
    return hungarian_tariffs()


@pytest.fixture(scope="session")
def quote(packaged: Tariffs) -> Callable[..., Quote]:
    """Quotes a call from a Budapest line at a Budapest time."""

    def quote(plan: str, dialled: str, at: str, tariffs: Tariffs = packaged) -> Quote:
        moment = datetime.fromisoformat(at).replace(tzinfo=BUDAPEST)
        return tariffs.quote(
            plan,
            Dialplan(HUNGARY.numbering, "digi", ("+3650",)).resolve(dialled, "+3614440000", moment),
            moment,
        )

    return quote


@pytest.fixture
def with_files(tmp_path: Path) -> Callable[[dict[str, str]], Tariffs]:
    """Loads the tariffs with these files as the operator's folder."""

    def load(files: dict[str, str]) -> Tariffs:
        for name, text in files.items():
            (tmp_path / name).parent.mkdir(exist_ok=True)
            (tmp_path / name).write_text(text, encoding="utf-8")
        return hungarian_tariffs(tmp_path)

    return load
