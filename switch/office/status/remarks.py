"""What `config check` says."""

from dataclasses import dataclass
from typing import Literal

from switch.faults import Fault


@dataclass(frozen=True, slots=True)
class Remark:
    level: Literal["fault", "doubt"]
    kind: str
    cause: str
    remedy: str = ""


def remarks_of(level: Literal["fault", "doubt"], *faults: Fault | None) -> list[Remark]:
    return [Remark(level, each.kind, each.cause, each.remedy) for each in faults if each]
