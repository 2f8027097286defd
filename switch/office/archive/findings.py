"""What an audit has looked at and found."""

from dataclasses import dataclass, field
from enum import StrEnum
from typing import NamedTuple

# One wrong price can make millions of findings.
_LISTED_OF_A_KIND = 1000


class Fault(StrEnum):
    CHANGED = "changed"
    MISSING = "missing"
    DOUBLED = "doubled"
    PRICE = "price"
    ALLOWANCE = "allowance"
    TOTAL = "total"
    STORE = "store"


class Finding(NamedTuple):
    kind: Fault
    subject: str
    detail: str


@dataclass(slots=True)
class Report:
    archived: int = 0
    repriced: int = 0
    head_position: int = 0
    head_hash: str = ""
    months: list[str] = field(default_factory=list)
    counts: dict[Fault, int] = field(default_factory=dict)
    findings: list[Finding] = field(default_factory=list)

    def add(self, kind: Fault, subject: str, detail: str) -> None:
        self.counts[kind] = self.counts.get(kind, 0) + 1
        if self.counts[kind] <= _LISTED_OF_A_KIND:
            self.findings.append(Finding(kind, subject, detail))
