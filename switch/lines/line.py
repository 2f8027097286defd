"""A subscriber's line, as the operator has set it up."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import datetime
from decimal import Decimal
from enum import StrEnum
from typing import Final, Literal

from countries.country import Country
from dialplan.barring import Barring, Status
from dialplan.numbering import NumberingPlan
from switch.config.addresses import SipAddress

AS_PLAN: Final = "plan"


class Kind(StrEnum):
    LINE = "line"
    NOMADIC = "nomadic"
    TRUNK = "trunk"


class Listing(StrEnum):
    NORMAL = "normal"
    HIDDEN = "hidden"  # directory enquiries only
    SECRET = "secret"


@dataclass(frozen=True, slots=True)
class Line:
    number: str
    plan: str
    kind: Kind = Kind.LINE
    range_end: str | None = None
    realm: str = ""  # the one that `secrets` were made for
    secrets: Mapping[str, str] = field(default_factory=dict, repr=False)  # as credentials.py packs them
    digest: str = "MD5"
    source: SipAddress | None = None
    channels: int = 1
    status: Status = Status.ACTIVE
    barring: tuple[Barring, ...] = ()
    spending_limit: Decimal | Literal["plan"] | None = AS_PLAN
    max_call_seconds: int | None = None
    no_answer_seconds: int = 20
    max_forwards: int = 1
    max_international: int | None = None
    reject_anonymous: bool = False
    hide_caller_id: bool = False
    language: str | None = None
    address: str = ""
    name: str = ""
    email: str = ""
    listing: Listing = Listing.NORMAL
    voicemail: bool = False
    subscription: str = ""  # lines that share one get one statement; empty for a line on its own
    other_service: bool = True  # the subscription also has internet or television
    starts_at: int | None = None  # wall clock; the line is in service from here, and until `ends_at`
    ends_at: int | None = None
    added_in: str = ""  # the month of its import
    # Each with the last month that it holds for, oldest first.
    earlier_plans: tuple[tuple[str, str], ...] = ()
    earlier_channels: tuple[tuple[str, int], ...] = ()

    @property
    def username(self) -> str:
        return self.number[1:]

    @property
    def password_id(self) -> str:
        """It changes when the password does."""
        return self.secrets.get("id") or self.secrets.get("MD5", "")[:8]

    @property
    def last_number(self) -> str:
        return self.range_end or self.number

    def area(self, numbering: NumberingPlan) -> str | None:
        """Where it is. A nomadic line could be anywhere."""
        return None if self.kind is Kind.NOMADIC else numbering.area_of(self.number)

    def limit_under(self, plans_limit: Decimal | None) -> Decimal | None:
        return plans_limit if isinstance(self.spending_limit, str) else self.spending_limit

    def holds(self, number: str) -> bool:
        return len(number) == len(self.number) and self.number <= number <= self.last_number

    def has_ended(self, wall: int) -> bool:
        return self.ends_at is not None and self.ends_at <= wall

    def in_service(self, wall: int) -> bool:
        return (self.starts_at or 0) <= wall and not self.has_ended(wall)

    def plan_in(self, month: str) -> str:
        """`plan` is the newest choice, which may not hold until next month."""
        return next((plan for last, plan in self.earlier_plans if month <= last), self.plan)

    def plan_at(self, at: datetime, country: Country) -> str:
        return self.plan_in(country.month_of(at)) if self.earlier_plans else self.plan

    def channels_in(self, month: str) -> int:
        """The most that were licensed in that month."""
        return next((channels for last, channels in self.earlier_channels if month <= last), self.channels)
