"""Which CDRs a reader wants."""

from dataclasses import dataclass, field

from switch.store.cdr.record import Cdr

_NUMBERS = ("line", "caller", "callee")
_CALL_IDS = ("id", "call", "sip_call_id_in", "sip_call_id_out")


@dataclass(frozen=True, slots=True)
class Search:
    # By field, such as line, class or direction.
    equal: dict[str, str] = field(default_factory=dict)
    # Of `started_at`, in its own format, which sorts as text. `until` is the first moment left out.
    since: str = ""
    until: str = ""
    answered: bool | None = None
    number: str = ""  # the line, the caller or the callee
    call_id: str = ""  # a CDR's `id` or `call`, or either leg's SIP Call-ID

    def matches(self, cdr: Cdr) -> bool:
        started_at = cdr.get("started_at", "")
        return (
            all(cdr.get(name) == value for name, value in self.equal.items())
            and self.since <= started_at
            and (not self.until or started_at < self.until)
            and self.answered in (None, bool(cdr.get("answered_at")))
            and (not self.number or self.number in map(cdr.get, _NUMBERS))
            and (not self.call_id or self.call_id in map(cdr.get, _CALL_IDS))
        )
