"""The records that routes return, for OpenAPI. Lower layers build them, and may add fields."""

from typing import TYPE_CHECKING, Any, Generic, Literal, TypeVar

from pydantic import BaseModel, ConfigDict, Field, create_model

from dialplan.barring import Barring, Status
from switch.calls.charging.attempt import Direction
from switch.lines.line import Kind
from switch.office.api.tokens import Role
from switch.office.archive.export import as_json

_Item = TypeVar("_Item")


class Record(BaseModel):
    model_config = ConfigDict(extra="allow")


class Page(BaseModel, Generic[_Item]):
    items: list[_Item]
    next: str | None = Field(description="The `cursor` of the following page, if there is one.")


class Problem(BaseModel):
    error: str


class Token(Record):
    name: str
    role: Role
    created_at: str


class Change(Record):
    id: str
    at: str
    via: Literal["cli", "api"]
    who: str = Field(description="The system user, or the token's name.")
    action: str
    details: dict[str, Any]


class Line(Record):
    """With every other column of lines.csv but the password."""

    number: str
    range_end: str | None
    kind: Kind
    name: str
    plan: str
    status: Status
    channels: int
    barring: list[Barring]
    spending_limit: str | None = Field(
        description="The one in force. It may be `plan` while the tariff files are unreadable."
    )


class Binding(Record):
    address: str
    contact: str
    behind_nat: bool
    expires: str


class Registration(Binding):
    line: str


class LineState(Line):
    plan_in_force: str
    withhold: bool
    forward_busy: str | None
    forward_no_answer: str | None
    forward_unregistered: str | None
    registration: Binding | None
    channels_in_use: int
    month: str
    spent: str
    live: str
    carried: str
    paid: str
    balance: str = Field(description="What the spending limit is held against.")
    allowance_seconds: int


class Imported(Record):
    added: int
    updated: int
    unchanged: int
    changes: list[str] = Field(description="Of a dry run.")
    warnings: list[str] = Field(description="What was accepted, but should be looked at.")


class LiveCall(Record):
    id: str = Field(description="The `call` of its CDRs.")
    state: Literal["ringing", "answered"]
    line: str
    direction: Direction
    caller: str
    withheld: bool
    dialled: str
    callee: str
    forwarded_to: str | None
    call_class: str = Field(alias="class")
    carrier: str
    started_at: str
    answered_at: str | None


class Trace(Record):
    target: str
    until: str


class SipMessage(Record):
    at: str
    out: bool = Field(description="Sent by the switch.")
    transport: str
    source: str
    destination: str
    text: str


class Step(Record):
    step: str
    line: str
    passed: bool
    result: str
    rule: str


class Explanation(Record):
    steps: list[Step]
    status: int = Field(description="The SIP answer; 200 if the call would get as far as ringing.")
    outcome: str


class PortOrder(Record):
    """With its deadlines and penalties, as `softswitch port show` has them."""

    number: str
    range_end: str | None
    direction: str
    state: str
    donor: str
    recipient: str
    window: str


def _cdr_fields() -> dict[str, Any]:
    blank = as_json({})
    filled = as_json(dict.fromkeys(blank, "1"))
    # By alias, since `schema` and `class` cannot be attributes.
    return {f"cdr_{name}": (type(filled[name]) | type(blank[name]), Field(alias=name)) for name in blank}


if TYPE_CHECKING:
    Cdr = Record
else:
    Cdr = create_model("Cdr", __base__=Record, **_cdr_fields())
